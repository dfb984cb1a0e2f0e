"""The bootstrap estimate of optimism: Luus, Neethling and de Wet, section 3."""

import numpy as np

from finpop.core.arrays import FloatArray
from finpop.prediction_error.fits import ErrorEstimate, SampleFits


def bootstrap(fits: SampleFits, multipliers: FloatArray) -> ErrorEstimate:
    """The apparent error, plus the mean gap between a refit's error on the sample and on its own resample."""
    refits = fits.refit(multipliers)
    on_sample = fits.loss_sums(refits) / fits.weights.sum(axis=1, keepdims=True)
    psu_weights = np.array([fits.clusters.psus.totals(weights) for weights in fits.weights])
    optimism = (on_sample - refits.residual_sum / (psu_weights @ multipliers.T)).mean(axis=1)
    return ErrorEstimate(fits.apparent_error() + optimism, (refits.rank < fits.whole.rank).sum(axis=1))

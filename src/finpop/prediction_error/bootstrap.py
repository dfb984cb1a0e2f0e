"""The bootstrap estimate of optimism: Luus, Neethling and de Wet, section 3."""

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.clusters import Clusters
from finpop.core.errors import SampleError
from finpop.prediction_error.fits import ErrorEstimate, SampleFits


def resample_counts(
    clusters: Clusters, draws: IntArray, resamples: int, rng: np.random.Generator
) -> IntArray:
    """How often each PSU is drawn, (resamples, PSUs), with `draws[h]` draws with replacement in stratum h."""
    clusters.require_psus(2, "the two that the bootstrap needs; merge strata")
    if (few := np.flatnonzero(draws < 1)).size:
        raise SampleError(
            f'stratum "{clusters.strata.names[few[0]]}" would get no bootstrap draw; draw more PSUs'
        )
    counts = []
    for size, m in zip(clusters.strata.sizes, draws, strict=True):
        drawn = rng.integers(size, size=(resamples, m)) + size * np.arange(resamples)[:, None]
        counts.append(np.bincount(drawn.ravel(), minlength=resamples * size).reshape(resamples, size))
    return np.concatenate(counts, axis=1)


def rao_wu_multipliers(clusters: Clusters, counts: IntArray, draws: IntArray) -> FloatArray:
    """Rao and Wu's rescaling. Its last factor is n_h / m_h; the paper misprints it as n_h / (n_h - 1)."""
    sizes = clusters.strata.sizes
    root = np.sqrt(draws / (sizes - 1))
    return (1 - root)[clusters.strata.code] + (root * sizes / draws)[clusters.strata.code] * counts


def bootstrap(fits: SampleFits, multipliers: FloatArray) -> ErrorEstimate:
    """The apparent error, plus the mean gap between a refit's error on the sample and on its own resample."""
    refits = fits.refit(multipliers)
    on_sample = fits.loss_sums(refits) / fits.weights.sum(axis=1, keepdims=True)
    psu_weights = np.array([fits.clusters.psus.totals(weights) for weights in fits.weights])
    optimism = (on_sample - refits.residual_sum / (psu_weights @ multipliers.T)).mean(axis=1)
    return ErrorEstimate(fits.apparent_error() + optimism, (refits.rank < fits.whole.rank).sum(axis=1))

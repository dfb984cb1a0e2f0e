"""Leave-one-PSU-out cross-validation, by deleting each PSU's block from one fit per stratum."""

import numpy as np

from finpop.core.arrays import BoolArray, FloatArray, IntArray
from finpop.core.linalg import apply, factorise
from finpop.prediction_error.cross_validation import Fitting, row_shares
from finpop.prediction_error.fits import ErrorEstimate, SampleFits
from finpop.variance.resampling import jackknife_factors, jackknife_gain

# Below this pivot a PSU nearly determines a coefficient alone, and the deletion formula loses accuracy.
_SAFE_PIVOT = 1e-4
_REFITS_AT_ONCE = 200


def _delete_blocks(
    hat: FloatArray, weights: FloatArray, residuals: FloatArray
) -> tuple[FloatArray, BoolArray]:
    """(I - H W)^-1 e for (stack, k, k) blocks H = X G^-1 X', in a symmetric form that allows negative weights."""
    root = np.sqrt(np.abs(weights))
    system = -root[:, :, None] * hat * root[:, None, :]
    diagonal = np.arange(hat.shape[1])
    system[:, diagonal, diagonal] += np.where(weights < 0, -1, 1)
    factors = factorise(system, scale=np.ones(weights.shape))
    size = np.abs(factors.inverse_pivot)
    safe = np.asarray(((size > 0) & (size < 1 / _SAFE_PIVOT)).all(axis=0))
    return residuals + apply(hat, root * factors.solve(root * residuals)), safe


def _by_deletion(
    fits: SampleFits, base: FloatArray, gain: FloatArray
) -> tuple[FloatArray, IntArray, BoolArray]:
    """For a linear model: the (weight sets, n) losses, each PSU's rank, and the PSUs that must be refitted instead."""
    clusters, (sets, n), p = fits.clusters, fits.weights.shape, fits.columns.shape[1]
    gram = fits.grams(base).reshape(-1, p + 1, p + 1)
    factors = factorise(gram[:, :-1, :-1])
    right = np.concatenate([np.broadcast_to(np.eye(p), (len(gram), p, p)), gram[:, :-1, -1:]], axis=2)
    solved = factors.solve_many(right).reshape(sets, -1, p, p + 1)

    # For each row: x' G^-1 and the fitted value, under its stratum's base fit.
    projected = np.empty((sets, n, p + 1))
    for number in range(len(gain)):
        rows = np.flatnonzero(clusters.row_stratum == number)
        projected[:, rows] = fits.columns[rows] @ solved[:, number]
    residuals, weights = fits.response - projected[:, :, -1], fits.weights * gain[clusters.row_stratum]

    refit = clusters.psus.sizes > p  # a block larger than the model is quicker to refit
    for psus, block in clusters.by_size:
        if (size := block.shape[1]) <= p:
            hat = projected[:, block, :-1] @ fits.columns[block].transpose(0, 2, 1)
            flat = (array[:, block].reshape(-1, size) for array in (weights, residuals))
            deleted, safe = _delete_blocks(hat.reshape(-1, size, size), *flat)
            residuals[:, block] = deleted.reshape(sets, -1, size)
            refit[psus] = ~safe.reshape(sets, -1).all(axis=0)

    return residuals**2, factors.kept.sum(axis=1).reshape(sets, -1)[:, clusters.strata.code], refit


def deleted_losses(fits: SampleFits, fitting: Fitting) -> tuple[FloatArray, IntArray]:
    """Each row's (weight sets, n) loss from the fit without its PSU, and the count of deficient fits.

    The rest of that PSU's stratum gains the factor n_h / (n_h - 1).
    """
    clusters = fits.clusters
    clusters.require_psus(2, "the two that leaving one out needs; merge strata")
    stratum, elsewhere = clusters.strata.code, float(fitting == "whole_sample")
    if fits.is_linear:
        gain = jackknife_gain(clusters)
        base = np.where(stratum == np.arange(len(gain))[:, None], gain[:, None], elsewhere)
        losses, rank, refit = _by_deletion(fits, base, gain)
    else:
        losses, refit = np.empty(fits.weights.shape), np.ones(len(stratum), bool)
        rank = np.empty((len(losses), len(stratum)), dtype=np.int64)
    for start in range(0, int(refit.sum()), _REFITS_AT_ONCE):
        psus = np.flatnonzero(refit)[start : start + _REFITS_AT_ONCE]
        refits = fits.refit(jackknife_factors(clusters, psus, elsewhere=elsewhere))
        rank[:, psus] = refits.rank
        for number, psu in enumerate(psus):
            rows = np.flatnonzero(clusters.psus.code == psu)
            losses[:, rows] = fits.losses(refits.coefficients[:, number], rows)
    return losses, (rank < fits.whole.rank).sum(axis=1)


def leave_one_out(
    fits: SampleFits, fitting: Fitting = "whole_sample", *, weighted_test: bool = False
) -> ErrorEstimate:
    losses, deficient = deleted_losses(fits, fitting)
    one_fold = np.zeros(len(fits.clusters.psus), dtype=np.int64)
    error = (
        fits.weighted_mean(losses)
        if weighted_test
        else losses @ row_shares(fits.clusters, one_fold, one_fold == 0)
    )
    return ErrorEstimate(error, deficient)

"""Fay and Herriot's (1979) model of the areas' direct estimates."""

from typing import NamedTuple

import numpy as np

from finpop.core.arrays import BoolArray, FloatArray
from finpop.core.errors import SampleError
from finpop.core.linalg import factorise
from finpop.small_area.likelihood import AreaMeans, Fitting, MixedModelFit, fit_between


class AreaLevel(NamedTuple):
    fit: MixedModelFit
    estimate: FloatArray  # (stack, areas)
    mse: FloatArray


def is_usable(direct: FloatArray, variance: FloatArray) -> BoolArray:
    """A sampling variance of 0 would make a few equal answers the area's exact value.

    So would one that is rounding error beside its estimate, or beside the other areas' variances.
    """
    exists = np.isfinite(direct) & np.isfinite(variance)
    largest = np.where(exists, variance, 0).max(axis=-1, keepdims=True)
    return exists & (variance > 1e-18 * direct**2) & (variance > 1e-12 * largest)


def fay_herriot(x: FloatArray, direct: FloatArray, variance: FloatArray, fitting: Fitting) -> AreaLevel:
    """From (areas, p) covariates and (stack, areas) estimates. An area without a usable one gets the synthetic one.

    The MSE is Prasad and Rao's (1990), with Datta and Lahiri's (2000) terms for REML and for ML.
    """
    usable = is_usable(direct, variance)
    if (usable.sum(axis=1) <= x.shape[1]).any() or not factorise((x.T * usable[:, None]) @ x).kept.all():
        raise SampleError(
            f"{usable.sum(axis=1).min():,} areas with a direct estimate are too few, or vary too little, for "
            f"{x.shape[1]} coefficients; use fewer covariates"
        )
    fit = fit_between(
        AreaMeans(x[None], np.where(usable, direct, 0), np.where(usable, variance, np.inf)), fitting
    )
    estimate = fit.coefficients @ x.T + fit.shrinkage * fit.residuals

    borrowed = 1 - fit.shrinkage
    information = (fit.precision**2).sum(axis=1, keepdims=True)
    mse = fit.between[:, None] * borrowed + borrowed**2 * (fit.leverage + 4 * fit.precision / information)
    if fitting == "ml":  # which underestimates the variance between areas
        mse += borrowed**2 * np.vecdot(fit.precision**2, fit.leverage)[:, None] / information
    return AreaLevel(fit, estimate, mse)

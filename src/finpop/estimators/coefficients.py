"""A linear model's coefficients by survey-weighted least squares."""

from collections.abc import Callable
from functools import partial

import numpy as np

from finpop.core.arrays import FloatArray
from finpop.core.samples import Estimates, Samples
from finpop.estimands.coefficients import survey_least_squares
from finpop.estimands.formula import model_of


def coefficients(samples: Samples, *, formula: str) -> Estimates:
    """Each coefficient with its design-based variance; the truth is the fit to the whole population."""
    model = model_of(samples.known.observed, formula)
    uncentre = np.eye(len(model.names))
    uncentre[0] -= model.shift[:-1]

    def fit(
        values: FloatArray, weights: FloatArray, covariance: Callable[[FloatArray], FloatArray]
    ) -> tuple[FloatArray, FloatArray]:
        beta, spread = survey_least_squares(values[..., :-1], values[..., -1], weights, covariance)
        beta[:, 0] += model.shift[-1]
        return beta @ uncentre.T, np.diagonal(uncentre @ spread @ uncentre.T, axis1=1, axis2=2)

    census, _ = samples.census.population.memo(
        ("census fit", formula),
        lambda: fit(model.values[None], np.ones((1, len(model.values))), lambda _: np.zeros_like(uncentre)),
    )
    beta, variance = fit(
        model.values[samples.units],
        samples.weights,
        partial(samples.design.covariance, samples.units),
    )
    values = {"estimate": beta, "variance": variance, "truth": census.repeat(len(samples), axis=0)}
    return Estimates(values, items=model.names, totals=False)

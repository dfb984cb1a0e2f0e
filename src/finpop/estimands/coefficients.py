"""The coefficients of a weighted linear or logistic model."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from finpop.core.arrays import BoolArray, FloatArray, IntArray
from finpop.core.estimand import Estimand
from finpop.core.linalg import apply, cross_products, factorise, shared_cross_products
from finpop.core.logistic import fit_logistic, probability

# The model separates some 0s from 1s if the units with log odds within this leave a coefficient open.
_EXTREME_LOG_ODDS = 20


@dataclass(frozen=True, eq=False)
class Coefficients(Estimand):
    """The columns are the model's and, last, the response. With an intercept, the others come less their `centre`."""

    centre: FloatArray  # (p,)
    logistic: bool = False

    why_undefined: ClassVar[str] = (
        "the sample cannot tell this term from the others, or a logistic model separates some 0s from 1s"
    )

    def _model(self, rows: IntArray) -> tuple[FloatArray, FloatArray]:
        return np.ascontiguousarray(self.columns[:-1, rows].T), self.columns[-1, rows]

    def _fit(self, rows: IntArray, weights: FloatArray) -> tuple[FloatArray, BoolArray]:
        columns, response = self._model(rows)
        if not self.logistic:
            factors = factorise(shared_cross_products(columns, weights))
            return factors.solve((weights * response) @ columns), factors.kept
        fit = fit_logistic(
            columns, response, weights, np.zeros(columns.shape[1]), partial(shared_cross_products, columns)
        )
        moderate = np.abs(fit.coefficients @ columns.T) <= _EXTREME_LOG_ODDS
        pinned = factorise(shared_cross_products(columns, weights * moderate)).kept
        separated = ~fit.settled | (pinned.sum(axis=1) < fit.kept.sum(axis=1))
        return fit.coefficients, fit.kept & ~separated[:, None]

    def values(self, weights: FloatArray) -> FloatArray:
        found = np.full((len(weights), len(self.centre), self.domains.count), np.nan)
        usable = np.isfinite(weights).all(axis=1)
        for domain, rows in enumerate(self.domains.members):
            if len(rows) and usable.any():
                coefficients, kept = self._fit(rows, weights[np.ix_(usable, rows)])
                coefficients[:, 0] -= coefficients @ self.centre
                found[usable, :, domain] = np.where(kept, coefficients, np.nan)
        return found

    def influence(self, weights: FloatArray, values: FloatArray) -> FloatArray:
        influence = np.zeros((len(self.centre), len(weights)))
        for rows, found in zip(self.domains.members, values.T, strict=True):
            kept, coefficients = np.isfinite(found), np.nan_to_num(found)
            if not kept.any():
                continue
            columns, response = self._model(rows)
            fitted = columns @ coefficients + coefficients @ self.centre
            fitted = probability(fitted) if self.logistic else fitted
            slope = weights[rows] * fitted * (1 - fitted) if self.logistic else weights[rows]
            information = factorise(shared_cross_products(columns, slope[None]), use=kept[None])
            own = information.solve_many((columns.T * (response - fitted))[None])[0]
            own[0] -= self.centre @ own
            influence[:, rows] = own
        return influence


def survey_least_squares(
    columns: FloatArray,
    response: FloatArray,
    weights: FloatArray,
    covariance: Callable[[FloatArray], FloatArray],
) -> tuple[FloatArray, FloatArray]:
    """The (stack, p) coefficients of (stack, n, p) columns, and their linearised (stack, p, p) covariance.

    `covariance` is the design's estimator for (stack, n, p) expanded values. Weights may be negative. A
    coefficient that the rank policy drops is zero, with no variance.
    """
    gram = cross_products(columns, weights)
    factors = factorise(gram)
    coefficients = factors.solve(((weights * response)[:, None, :] @ columns)[:, 0])
    scores = columns * (weights * (response - apply(columns, coefficients)))[:, :, None]
    inverse = factors.solve_many(np.broadcast_to(np.eye(gram.shape[1]), gram.shape))
    return coefficients, inverse @ covariance(scores) @ inverse

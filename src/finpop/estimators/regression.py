"""The regression (model-assisted) estimator of a total, for a stack of samples."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from finpop.arrays import BoolArray, FloatArray, IntArray
from finpop.estimators.basis import Basis
from finpop.linalg import apply, cross_products, factorise


@dataclass(frozen=True)
class Fit:
    total: FloatArray  # (stack,)
    residuals: FloatArray  # (stack, n)
    g_weights: FloatArray  # (stack, n): calibrated weight over design weight
    rank: IntArray  # (stack,)


class Regression:
    """Design-weighted least squares on a basis. The cross-products are formed once, for every submodel."""

    def __init__(self, basis: Basis, units: IntArray, response: FloatArray, weights: FloatArray) -> None:
        """`units`, `response` and `weights` are (stack, n); `units` are rows of the basis."""
        self.basis = basis
        self.weights = weights
        self.level = (weights * response).sum(axis=1) / weights.sum(axis=1)
        self.response = response - self.level[:, None]
        self.columns = basis.values.take(units, axis=0)

    @cached_property
    def gram(self) -> FloatArray:
        """(stack, p + 1, p + 1) weighted cross-products of the columns and, last, the response."""
        joined = np.concatenate([self.columns, self.response[:, :, None]], axis=2)
        return cross_products(joined, self.weights)

    def fit(self, chosen: BoolArray | None = None) -> Fit:
        """Estimate the total from the (stack, variables) chosen, or from all of them.

        James, Xue and Lesser's equation (1). The model has an intercept, so the weighted residuals sum to
        zero and the estimate is the population total of the fitted values.
        """
        use = None if chosen is None else self.basis.columns_of(chosen)
        factors = factorise(self.gram[:, :-1, :-1], use=use)
        totals = np.broadcast_to(self.basis.totals, self.gram[:, :-1, -1].shape)
        solved = factors.solve_many(np.stack([self.gram[:, :-1, -1], totals], axis=2))
        return Fit(
            total=self.basis.population_size * (self.level + solved[:, 0, 0]),
            residuals=self.response - apply(self.columns, solved[:, :, 0]),
            g_weights=apply(self.columns, solved[:, :, 1]),
            rank=factors.kept.sum(axis=1),
        )

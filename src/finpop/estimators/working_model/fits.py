"""The regression (model-assisted) estimator of a total, for a stack of samples."""

from functools import cached_property

import numpy as np

from finpop.core.arrays import BoolArray, FloatArray, IntArray
from finpop.core.linalg import apply, cross_products, factorise
from finpop.estimators.working_model.basis import Basis
from finpop.estimators.working_model.submodels import Elimination, Walk, entering, leaving


class Fit:
    """A fitted model for each sample. Its (stack, n) residuals and g-weights are computed only if they are used."""

    def __init__(self, regression: "Regression", use: BoolArray | None) -> None:
        gram, basis = regression.gram, regression.basis
        # Columns that no sample uses add exact zeros to every sum, so leaving them out changes nothing.
        self._needed = np.arange(len(basis.totals)) if use is None else np.flatnonzero(use.any(axis=0))
        self._regression, needed = regression, self._needed
        matrices = gram[:, :-1, :-1] if len(needed) == len(basis.totals) else gram[:, needed[:, None], needed]
        self._factors = factorise(matrices, use=None if use is None else use[:, needed])
        self._coefficients = self._factors.solve(gram[:, needed, -1])
        self.total: FloatArray = basis.population_size * (regression.level + self._coefficients[:, 0])
        self.rank: IntArray = self._factors.kept.sum(axis=1)

    def _combine(self, coefficients: FloatArray) -> FloatArray:
        columns = self._regression.columns
        padded = np.zeros((len(columns), columns.shape[2]))
        padded[:, self._needed] = coefficients
        return apply(columns, padded)

    @cached_property
    def residuals(self) -> FloatArray:
        return self._regression.response - self._combine(self._coefficients)

    @cached_property
    def g_weights(self) -> FloatArray:
        """Calibrated weight over design weight."""
        totals = self._regression.basis.totals[self._needed]
        return self._combine(self._factors.solve(np.broadcast_to(totals, self._coefficients.shape)))


class Regression:
    """Design-weighted least squares on a basis. The cross-products are formed once, for every submodel."""

    def __init__(self, basis: Basis, units: IntArray, response: FloatArray, weights: FloatArray) -> None:
        """`units`, `response` and `weights` are (stack, n); `units` are rows of the basis."""
        self.basis = basis
        self.weights = weights
        self.level = (weights * response).sum(axis=1) / weights.sum(axis=1)
        self.response = response - self.level[:, None]
        self.columns = basis.at(units)

    @cached_property
    def gram(self) -> FloatArray:
        """(stack, p + 1, p + 1) weighted cross-products of the columns and, last, the response."""
        joined = np.concatenate([self.columns, self.response[:, :, None]], axis=2)
        return cross_products(joined, self.weights)

    @cached_property
    def forward_walk(self) -> Elimination:
        return entering(self.gram, self.basis.widths)

    @cached_property
    def backward_walks(self) -> list[tuple[BoolArray, Walk]]:
        return leaving(self.gram, self.basis.widths)

    def fit(self, chosen: BoolArray | None = None) -> Fit:
        """Estimate the total from the (stack, variables) chosen, or from all of them.

        James, Xue and Lesser's equation (1). The model has an intercept, so the weighted residuals sum to
        zero and the estimate is the population total of the fitted values.
        """
        return Fit(self, None if chosen is None else self.basis.columns_of(chosen))

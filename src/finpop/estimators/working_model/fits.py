"""The regression (model-assisted) estimator of a total, for a stack of samples."""

from collections import deque
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from finpop.core import compiled
from finpop.core.arrays import BoolArray, FloatArray, IntArray
from finpop.core.linalg import RANK_TOLERANCE, cross_products, factorise
from finpop.core.memo import Memo
from finpop.estimators.working_model.basis import Basis

_CACHED_VALUES = 40_000  # so many stay in the processor's cache while their cross-products are formed
_REMEMBERED_FITS = 8


@dataclass(frozen=True)
class RegressionFit:
    """A fitted model for each sample. Its (stack, n) residuals and g-weights are computed only if they are used."""

    regression: "Regression"
    solutions: FloatArray  # (stack, 2, p): the coefficients, and those that give the g-weights
    rank: IntArray

    @property
    def total(self) -> FloatArray:
        return self.regression.basis.population_size * (self.regression.level + self.solutions[:, 0, 0])

    @cached_property
    def _combined(self) -> FloatArray:
        """(stack, 2, n). Two products with a vector take half the time of one with a matrix."""
        return (self.regression.columns[:, None] @ self.solutions[..., None])[..., 0]

    @property
    def residuals(self) -> FloatArray:
        return self.regression.response - self._combined[:, 0]

    @property
    def g_weights(self) -> FloatArray:
        """Calibrated weight over design weight."""
        return self._combined[:, 1]


def _solve(gram: FloatArray, use: BoolArray, totals: FloatArray) -> tuple[FloatArray, IntArray]:
    solutions = np.zeros((len(use), 2, len(totals)))
    if compiled.pays(*gram.shape[:2]):
        from finpop.core.compiled.solving import solve_subsets

        rank = np.zeros(len(use), np.int64)
        solve_subsets(
            gram, np.ascontiguousarray(use), totals, RANK_TOLERANCE, solutions, rank, np.zeros(len(use))
        )
        return solutions, rank
    # Columns that no sample uses add exact zeros to every sum, so leaving them out changes nothing.
    needed = np.flatnonzero(use.any(axis=0))
    if not len(needed):
        return solutions, np.zeros(len(use), np.int64)
    matrices = gram[:, :-1, :-1] if len(needed) == len(totals) else gram[:, needed[:, None], needed]
    factors = factorise(matrices, use=use[:, needed])
    moments = gram[:, needed, -1]
    right = np.stack([moments, np.broadcast_to(totals[needed], moments.shape)], axis=2)
    solutions[:, :, needed] = factors.solve_many(right).transpose(0, 2, 1)
    return solutions, factors.kept.sum(axis=1)


class Regression:
    """Design-weighted least squares on a basis. The cross-products are formed once, for every submodel."""

    def __init__(self, basis: Basis, units: IntArray, response: FloatArray, weights: FloatArray) -> None:
        """`units`, `response` and `weights` are (stack, n); `units` are rows of the basis."""
        self.basis = basis
        self.weights = weights
        self._units = units
        self.level = (weights * response).sum(axis=1) / weights.sum(axis=1)
        self.response = response - self.level[:, None]
        self.memo = Memo()
        self._solved: deque[tuple[BoolArray, FloatArray, IntArray]] = deque(maxlen=_REMEMBERED_FITS)

    @cached_property
    def columns(self) -> FloatArray:
        """(stack, n, p)."""
        return self._joined[:, :, :-1]

    @cached_property
    def _joined(self) -> FloatArray:
        return self.basis.beside(self._units, self.response)

    @cached_property
    def gram(self) -> FloatArray:
        """(stack, p + 1, p + 1) weighted cross-products of the columns and, last, the response."""
        joined = self._joined
        gram = np.empty((len(joined), *[joined.shape[2]] * 2))
        is_even = (self.weights == self.weights[:, :1]).all(axis=1)
        if is_even.any():  # of a matrix times itself, numpy works out only half
            np.matmul(joined.transpose(0, 2, 1), joined, out=gram)
            gram *= self.weights[:, :1, None]
        uneven = np.flatnonzero(~is_even)
        step = max(_CACHED_VALUES // joined[0].size, 1)
        for rows in (uneven[start : start + step] for start in range(0, len(uneven), step)):
            gram[rows] = cross_products(joined[rows], self.weights[rows])
        return gram

    def fit(self, chosen: BoolArray | None = None) -> RegressionFit:
        """Estimate the total from the (stack, variables) chosen, or from all of them.

        James, Xue and Lesser's equation (1). The model has an intercept, so the weighted residuals sum to
        zero and the estimate is the population total of the fitted values.
        """
        everything = np.ones((len(self.gram), len(self.basis.totals)), bool)
        use = everything if chosen is None else self.basis.columns_of(chosen)
        # Searches often end at the same model, which is then solved once.
        repeats = [((use == used).all(axis=1), earlier, ranks) for used, earlier, ranks in self._solved]
        is_new = np.ones(len(use), bool)
        for is_same, _, _ in repeats:
            is_new &= ~is_same
        solutions, rank = _solve(self.gram, use & is_new[:, None], self.basis.totals)
        for is_same, earlier, ranks in repeats:
            solutions[is_same] = earlier[is_same]
            rank[is_same] = ranks[is_same]
        self._solved.append((use, solutions, rank))
        return RegressionFit(self, solutions, rank)

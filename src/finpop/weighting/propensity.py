"""Adjusting for non-response by a logistic model of who responds, fitted with the sample's weights."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
from typing_extensions import override

from finpop.core.arrays import BoolArray, FloatArray
from finpop.core.groups import Groups
from finpop.core.linalg import factorise, shared_cross_products
from finpop.core.logistic import fit_logistic, probability
from finpop.core.memo import Memo
from finpop.core.reweighting import ByChance, Factors
from finpop.weighting.nonresponse import ClassAdjustment


@dataclass(frozen=True, eq=False)
class _Modelled(ByChance):
    responded: BoolArray
    columns: FloatArray  # (n, p), with the intercept
    _memo: Memo = field(default_factory=Memo, kw_only=True)

    def _fit(self, weights: FloatArray) -> FloatArray:
        """(fits, n) response probabilities."""
        start = np.zeros(self.columns.shape[1])
        products = partial(shared_cross_products, self.columns)
        return probability(
            fit_logistic(self.columns, 1.0 * self.responded, weights, start, products).coefficients
            @ self.columns.T
        )

    def _fitted(self, weights: FloatArray) -> FloatArray:
        return self._memo(weights.tobytes(), lambda: self._fit(weights[None])[0])


@dataclass(frozen=True, eq=False)
class PropensityAdjustment(_Modelled):
    """Each respondent's weight is divided by its fitted probability."""

    @override
    def apply(self, weights: FloatArray) -> FloatArray:
        return weights * self.responded / self._fitted(weights)

    @override
    def repeat(self, weights: FloatArray, factors: Factors, before: FloatArray) -> FloatArray:
        return weights * self.responded / self._fit(weights)

    def _explained(self, scores: FloatArray, before: FloatArray) -> FloatArray:
        """What a change in the model's coefficients does to the adjusted totals, on each unit."""
        fitted = self._fitted(before)
        information = shared_cross_products(self.columns, (before * fitted * (1 - fitted))[None])
        slopes = (scores * before * self.responded * (1 - fitted) / fitted) @ self.columns
        return factorise(information).solve_many(slopes.T[None])[0].T @ self.columns.T

    @override
    def scores(self, scores: FloatArray, before: FloatArray, after: FloatArray) -> FloatArray:
        fitted = self._fitted(before)
        return scores * self.responded / fitted - (self.responded - fitted) * self._explained(scores, before)

    @override
    def added_variance(self, scores: FloatArray, before: FloatArray, uncounted: FloatArray) -> FloatArray:
        fitted = self._fitted(before)
        expanded = before * (scores / fitted - self._explained(scores, before))
        return (self.responded * (1 - fitted) * expanded**2) @ uncounted


@dataclass(frozen=True, eq=False)
class PropensityClasses(_Modelled):
    """Classes of equally many units, in the order of their fitted probabilities. Linearisation takes them as given."""

    count: int
    may_be_empty: bool

    def _classes(self, weights: FloatArray) -> ClassAdjustment:
        fitted = self._fitted(weights).round(12)
        present = np.sort(fitted[weights != 0])
        code = np.minimum(np.searchsorted(present, fitted) * self.count // len(present), self.count - 1)
        return ClassAdjustment(self.responded, Groups(np.arange(1, self.count + 1), code), self.may_be_empty)

    @override
    def apply(self, weights: FloatArray) -> FloatArray:
        return self._classes(weights).apply(weights)

    @override
    def scores(self, scores: FloatArray, before: FloatArray, after: FloatArray) -> FloatArray:
        return self._classes(before).scores(scores, before, after)

    @override
    def added_variance(self, scores: FloatArray, before: FloatArray, uncounted: FloatArray) -> FloatArray:
        return self._classes(before).added_variance(scores, before, uncounted)

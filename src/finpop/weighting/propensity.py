"""Adjusting for non-response by a logistic model of who responds, fitted with the sample's weights."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from typing_extensions import override

from finpop.core.arrays import BoolArray, FloatArray
from finpop.core.groups import Groups
from finpop.core.linalg import fitted_by
from finpop.core.logistic import fit_logistic, probability
from finpop.core.memo import Memo
from finpop.core.mixing import GroupedFit, Mixing
from finpop.core.reweighting import Factors, StackableByChance
from finpop.weighting.nonresponse import ClassAdjustment


def _probabilities(columns: FloatArray, responded: BoolArray, weights: FloatArray) -> FloatArray:
    """Of response, under (fits, n) weights."""
    fit = fit_logistic(columns, 1.0 * responded, weights, np.zeros(columns.shape[-1]))
    return probability(fitted_by(columns, fit.coefficients))


@dataclass(frozen=True, eq=False)
class _Modelled(StackableByChance):
    responded: BoolArray
    columns: FloatArray  # (n, p), with the intercept

    by_row = ("responded", "columns")

    @cached_property
    def _memo(self) -> Memo:
        return Memo()

    def _fit(self, weights: FloatArray) -> FloatArray:
        if self.stack is None:
            return _probabilities(self.columns, self.responded, weights[None])[0]
        fitted = np.empty(len(weights))
        for _, rows, is_own in self.stack.padded:
            own = _probabilities(self.columns[rows], self.responded[rows], weights[rows] * is_own)
            fitted[rows[is_own]] = own[is_own]
        return fitted

    def _fitted(self, weights: FloatArray) -> FloatArray:
        return self._memo(weights.tobytes(), lambda: self._fit(weights))


@dataclass(frozen=True, eq=False)
class PropensityAdjustment(_Modelled):
    """Each respondent's weight is divided by its fitted probability."""

    @override
    def apply(self, weights: FloatArray) -> FloatArray:
        return weights * self.responded / self._fitted(weights)

    @override
    def repeat(self, weights: FloatArray, factors: Factors, before: FloatArray) -> FloatArray:
        return weights * self.responded / _probabilities(self.columns, self.responded, weights)

    def _with_model(self, before: FloatArray, own: FloatArray, of_model: FloatArray) -> Mixing:
        """With these factors for a unit's own score, and for what it does to the totals through the coefficients."""
        fitted = self._fitted(before)
        fit = GroupedFit(self.owners(len(before)), before * fitted * (1 - fitted), self.columns)
        return Mixing(own, fit, before * self.responded * (1 - fitted) / fitted, of_model)

    @override
    def mixing(self, before: FloatArray, after: FloatArray) -> Mixing:
        fitted = self._fitted(before)
        return self._with_model(before, self.responded / fitted, fitted - self.responded)

    @override
    def chance(self, before: FloatArray) -> tuple[Mixing, FloatArray]:
        fitted = self._fitted(before)
        return self._with_model(before, before / fitted, -before), self.responded * (1 - fitted)


@dataclass(frozen=True, eq=False)
class PropensityClasses(_Modelled):
    """Classes of equally many units, in the order of their fitted probabilities. Linearisation takes them as given."""

    count: int
    may_be_empty: bool

    def _formed(self, weights: FloatArray) -> ClassAdjustment:
        fitted = self._fitted(weights).round(12)
        code = np.empty(len(weights), np.int64)
        for rows in self.owners(len(weights)).members:
            present = np.sort(fitted[rows[weights[rows] != 0]])
            code[rows] = np.searchsorted(present, fitted[rows]) * self.count // len(present)
        classes = Groups(np.arange(1, self.count + 1), np.minimum(code, self.count - 1))
        return ClassAdjustment(self.responded, classes, self.may_be_empty, stack=self.stack)

    def _classes(self, weights: FloatArray) -> ClassAdjustment:
        return self._memo(("classes", weights.tobytes()), lambda: self._formed(weights))

    @override
    def apply(self, weights: FloatArray) -> FloatArray:
        return self._classes(weights).apply(weights)

    @override
    def mixing(self, before: FloatArray, after: FloatArray) -> Mixing:
        return self._classes(before).mixing(before, after)

    @override
    def chance(self, before: FloatArray) -> tuple[Mixing, FloatArray]:
        return self._classes(before).chance(before)

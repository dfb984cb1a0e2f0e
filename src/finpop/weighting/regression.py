"""The weights behind the regression, ratio and post-stratified estimators, as steps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from typing_extensions import override

from finpop.core.arrays import FloatArray
from finpop.core.domains import Domains
from finpop.core.errors import SampleError
from finpop.core.groups import Groups
from finpop.core.linalg import factorise, residuals, shared_cross_products
from finpop.core.reweighting import Factors, Linearisable, g_weights


@dataclass(frozen=True, eq=False)
class RegressionWeights(Linearisable):
    """Linear calibration under the rank policy: a column that the sample cannot tell apart is left out."""

    columns: FloatArray  # (n, p)
    totals: FloatArray
    precision: FloatArray  # (n,): one over the model's variance of each unit

    def _adjusted(self, weights: FloatArray) -> FloatArray:
        scaled = weights * self.precision
        multipliers = factorise(shared_cross_products(self.columns, scaled)).solve(
            self.totals - weights @ self.columns
        )
        scaled *= multipliers @ self.columns.T
        return np.add(weights, scaled, out=scaled)

    @override
    def apply(self, weights: FloatArray) -> FloatArray:
        return self._adjusted(weights[None])[0]

    @override
    def repeat(self, weights: FloatArray, factors: Factors, before: FloatArray) -> FloatArray:
        return self._adjusted(weights)

    @override
    def scores(self, scores: FloatArray, before: FloatArray, after: FloatArray) -> FloatArray:
        return residuals(scores, self.columns, before * self.precision) * g_weights(before, after)


@dataclass(frozen=True, eq=False)
class RatioWeights(Linearisable):
    """Each group's weights are scaled so that they give its known total of a size."""

    groups: Groups
    size: FloatArray
    totals: FloatArray

    @cached_property
    def _groups(self) -> Domains:
        return Domains(self.groups.code, len(self.groups))

    @override
    def apply(self, weights: FloatArray) -> FloatArray:
        estimated = self.groups.totals(weights * self.size)
        if (empty := np.flatnonzero((estimated == 0) & (self.totals != 0))).size:
            place = (
                f'the post-stratum "{self.groups.names[empty[0]]}"'
                if len(self.groups) > 1
                else "the auxiliary"
            )
            raise SampleError(f"{place} has a total of zero in the sample, but not in the population")
        return self.repeat(weights[None], lambda: np.ones((1, len(weights))), weights)[0]

    @override
    def repeat(self, weights: FloatArray, factors: Factors, before: FloatArray) -> FloatArray:
        estimated = self._groups.summing(self.size[None])(weights)[:, 0]
        adjusted = weights * (self.totals / np.where(estimated == 0, 1, estimated))[:, self.groups.code]
        adjusted[((estimated == 0) & (self.totals != 0)).any(axis=1)] = np.nan
        return adjusted

    @override
    def scores(self, scores: FloatArray, before: FloatArray, after: FloatArray) -> FloatArray:
        estimated = self.groups.totals(before * self.size)
        ratios = self._groups.totals(scores * before) / np.where(estimated == 0, 1, estimated)
        return (scores - self._groups.by_row(ratios) * self.size) * g_weights(before, after)

"""Totals, and ratios of totals. A mean or a proportion is a ratio whose denominator is 1 for every unit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from finpop.core.arrays import FloatArray
from finpop.core.estimand import Estimand


@dataclass(frozen=True, eq=False)
class OfTotals(Estimand):
    """An estimand that any estimator of totals can serve."""

    @cached_property
    def totals(self) -> Callable[[FloatArray], FloatArray]:
        return self.domains.summing(self.columns)


@dataclass(frozen=True, eq=False)
class Total(OfTotals):
    scale: float = 1  # one over a known population size makes it a mean

    def values(self, weights: FloatArray) -> FloatArray:
        return self.totals(weights) * self.scale

    def influence(self, weights: FloatArray, values: FloatArray) -> FloatArray:
        return self.columns * self.scale


@dataclass(frozen=True, eq=False)
class Ratio(OfTotals):
    """Each column's total over the last one's."""

    why_undefined: ClassVar[str] = "its denominator is zero"

    @staticmethod
    def of(totals: FloatArray) -> FloatArray:
        """From (..., columns, domains) totals."""
        below = totals[..., -1:, :]
        return totals[..., :-1, :] / np.where(below == 0, np.nan, below)

    def values(self, weights: FloatArray) -> FloatArray:
        return self.of(self.totals(weights))

    def influence(self, weights: FloatArray, values: FloatArray) -> FloatArray:
        below = self.domains.totals(self.columns[-1:] * weights)
        inverse = self.domains.by_row(1 / np.where(below == 0, np.inf, below))
        return (self.columns[:-1] - self.domains.by_row(np.nan_to_num(values)) * self.columns[-1]) * inverse

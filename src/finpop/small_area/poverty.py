"""A unit's share in an area's mean income or poverty, and its moments if the shifted income is lognormal."""

from dataclasses import dataclass, replace
from math import comb

import numpy as np

from finpop.core.arrays import FloatArray
from finpop.estimands.poverty import shortfalls


@dataclass(frozen=True)
class Contribution:
    """Foster, Greer and Thorbecke's (1984): the relative shortfall from the `line`, to a `power`. Or the income."""

    line: float | None = None
    power: int = 0

    def of(self, income: FloatArray) -> FloatArray:
        if self.line is None:
            return income
        return shortfalls(income, self.line, self.power)

    def mean(self, centre: FloatArray, spread: FloatArray, shift: float) -> FloatArray:
        """If log(income + shift) is normal, with this mean and standard deviation."""
        from scipy.special import ndtr

        if self.line is None:
            return np.exp(centre + spread**2 / 2) - shift
        limit = self.line + shift
        below = centre - np.log(limit)
        standard = -below / spread
        total = ndtr(standard)
        for order in range(1, self.power + 1):
            moment = np.exp(order * below + (order * spread) ** 2 / 2) * ndtr(standard - order * spread)
            total += (-1) ** order * comb(self.power, order) * moment
        return total * (limit / self.line) ** self.power if self.power else total

    def variance(self, centre: FloatArray, spread: FloatArray, shift: float, mean: FloatArray) -> FloatArray:
        if self.line is None:
            return (mean + shift) ** 2 * np.expm1(spread**2)
        square = replace(self, power=2 * self.power).mean(centre, spread, shift) if self.power else mean
        return square - mean**2

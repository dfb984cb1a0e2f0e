"""Foster, Greer and Thorbecke's (1984) measures of poverty, below a line that is given or is estimated too."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from finpop.core.arrays import BoolArray, FloatArray, Positive
from finpop.core.domains import Domains
from finpop.core.errors import FinpopError, option
from finpop.core.estimand import Estimand
from finpop.core.variables import Variables
from finpop.estimands.distribution import Quantile
from finpop.estimands.target import OneOrMore, Scope, Target, listed
from finpop.estimands.totals import Ratio

Index = Literal["rate", "gap", "severity"]
POWERS: dict[Index, int] = {"rate": 0, "gap": 1, "severity": 2}
_RELATIVE = re.compile(r"(\d*\.?\d+) *% +of +(?:the +)?(median|mean)", re.I)
_NUMBER = re.compile(r"(?=.*[1-9])\d*\.?\d+")


def shortfalls(income: FloatArray, line: float, power: int) -> FloatArray:
    """(1 - income / line) ^ power for an income below the line, and otherwise 0."""
    return np.where(np.isnan(income), np.nan, (income < line) * (1 - income / line) ** power)


def _kernel(income: FloatArray, weights: FloatArray, at: float) -> FloatArray:
    """A normal kernel with Silverman's bandwidth. Its weighted mean in any domain is the density there."""
    weights = np.abs(weights)
    spread = np.sqrt(np.average((income - np.average(income, weights=weights)) ** 2, weights=weights))
    low, high = np.quantile(income, [0.25, 0.75], weights=weights, method="inverted_cdf")
    effective_size = weights.sum() ** 2 / (weights @ weights)
    width = 0.9 * (min(spread, (high - low) / 1.34) or spread or 1) * effective_size**-0.2
    return np.exp(-0.5 * ((income - at) / width) ** 2) / (width * np.sqrt(2 * np.pi))


@dataclass(frozen=True, eq=False)
class _WithCommonLine(Estimand):
    """Every row with an income bears on the line, so the columns are not zero outside the domains."""

    @property
    def reach(self) -> Domains:
        return Domains.whole(self.columns.shape[1]) if self.domains.count == 1 else self.domains

    def within(self, domains: Domains) -> Self:
        return replace(self, domains=domains.without(self.domains.code == self.domains.count))

    def _mean_of(self, values: FloatArray) -> Ratio:
        inside = self.domains.code < self.domains.count
        return Ratio(np.stack([values * inside, inside]), self.domains)


@dataclass(frozen=True, eq=False)
class _Linearised(_WithCommonLine):
    """The measure below a fixed line, plus its `slopes` times the move of the mean that the line follows.

    Its columns are the shortfalls, the values whose mean that is, and a 1 for each row that has an income.
    """

    slopes: FloatArray  # (domains,)

    @cached_property
    def _parts(self) -> tuple[Ratio, Ratio]:
        return self._mean_of(self.columns[0]), Ratio(self.columns[1:], Domains.whole(self.columns.shape[1]))

    def values(self, weights: FloatArray) -> FloatArray:
        at_line, mean = self._parts
        return at_line.values(weights) + self.slopes * mean.values(weights)

    def influence(self, weights: FloatArray, values: FloatArray) -> FloatArray:
        at_line, mean = (part.influence(weights, part.values(weights[None])[0]) for part in self._parts)
        return at_line + self.reach.by_row(np.nan_to_num(self.slopes)[None]) * mean


@dataclass(frozen=True, eq=False)
class RelativePoverty(_WithCommonLine):
    """Below a `share` of the whole population's median or mean, with the variance of Deville (1999) and Osier (2009).

    Its columns are the incomes, and a 1 for each row that has one.
    """

    share: float
    of_median: bool
    power: int

    @property
    def spills_over(self) -> bool:
        return True

    @cached_property
    def _median(self) -> Quantile:
        return Quantile(self.columns[:1], Domains(1 - self.columns[1].astype(np.int64), 1))

    def _centre(self, weights: FloatArray) -> float:
        """Where exactly half of the weight lies up to an income, the median is halfway to the next, as in laeken."""
        income, has_income = self.columns
        if self.of_median:
            return float(self._median.at(weights, np.array([[0.5], [0.5 + 1e-10]])).mean())
        return float(weights @ income / (weights @ has_income or np.nan))

    def _at(self, weights: FloatArray) -> FloatArray:
        line = self.share * self._centre(weights)
        if not line > 0:
            return np.full((1, self.domains.count), np.nan)
        return self._mean_of(shortfalls(self.columns[0], line, self.power)).values(weights[None])[0]

    def values(self, weights: FloatArray) -> FloatArray:
        return np.array([self._at(row) for row in weights])

    def smoothed(self, weights: FloatArray, values: FloatArray) -> Estimand:
        income, has_income = self.columns
        centre = self._centre(weights)
        if not centre > 0:
            return _Linearised(np.zeros((3, len(income))), self.domains, np.full(self.domains.count, np.nan))
        line = self.share * centre
        if self.power:
            by_line = self.power * shortfalls(income, line, self.power - 1) * income / line**2
        else:
            by_line = _kernel(income, weights * has_income, line)
        slopes = self.share * self._mean_of(by_line).values(weights[None])[0, 0]
        followed = income
        if self.of_median:  # it falls as the share of incomes up to it rises
            followed = 1.0 * (income <= centre) * has_income
            slopes /= -np.average(_kernel(income, weights * has_income, centre), weights=weights * has_income)
        columns = np.stack([shortfalls(income, line, self.power), followed, has_income])
        return _Linearised(columns, self.domains, slopes)

    def influence(self, weights: FloatArray, values: FloatArray) -> FloatArray:
        return self.smoothed(weights, values).influence(weights, values)

    def notes(self, weights: FloatArray, values: FloatArray) -> Iterator[tuple[BoolArray, str]]:
        yield ~np.isfinite(values), "the poverty line is not positive"
        lacks_incomes = ((self.columns[1] == 0) & (weights != 0)).any()
        yield np.isfinite(values) & lacks_incomes, "its line leaves out the units that have no income"


def _target(scope: Scope, variables: Variables, name: str, line: float | str, power: int) -> Target:
    if variables.is_categorical(name):
        raise FinpopError(f'"{name}" holds categories, and poverty needs incomes')
    income = variables.numbers(name)
    estimand: Estimand
    if not isinstance(line, str) or _NUMBER.fullmatch(line.strip()):
        below = shortfalls(income, float(line), power)
        estimand = Ratio(*scope.complete(np.stack([below, np.ones(len(income))])))
    elif (written := _RELATIVE.fullmatch(line.strip())) and float(written[1]) > 0:
        has_income = ~np.isnan(income)
        columns = np.stack([np.nan_to_num(income), has_income])
        share, of_median = float(written[1]) / 100, written[2].lower() == "median"
        estimand = RelativePoverty(columns, scope.domains.without(~has_income), share, of_median, power)
    else:
        raise FinpopError(
            f'{option("line")} is a positive number, or is written as "60% of median", unlike "{line}"'
        )
    return scope.target(name, estimand, is_mean=True, counts=power == 0)


def poverty(
    variables: Variables,
    *,
    line: Positive | str,
    response: OneOrMore | None = None,
    income: str | None = None,
    index: Index = "rate",
    by: OneOrMore | None = None,
    where: str | None = None,
) -> list[Target]:
    """The mean of `shortfalls`. The incomes are the column `income`, or else the response.

    A line such as "60% of median" is that of the whole population, whatever the domains.
    """
    if not (income or response):
        raise FinpopError(f"name the column of incomes with {option('response')}")
    scope = Scope(variables, by, where)
    return [_target(scope, variables, name, line, POWERS[index]) for name in listed(income or response)]

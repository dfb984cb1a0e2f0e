"""A linear combination of estimands, such as a difference between two domains."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.domains import Domains
from finpop.core.estimand import Estimand
from finpop.estimands.totals import OfTotals


class Summand(NamedTuple):
    factor: float
    estimand: Estimand  # with the combination's domains, or some rows of each
    parts: slice = slice(None)  # of its k values


@dataclass(frozen=True, eq=False)
class Combination(Estimand):
    """Its columns are those of its summands, one after another."""

    summands: Sequence[Summand]

    why_undefined: ClassVar[str] = "one of the groups that it combines has no sampled unit, or no estimate"

    def on(self, rows: IntArray) -> Self:
        summands = [one._replace(estimand=one.estimand.on(rows)) for one in self.summands]
        return replace(super().on(rows), summands=summands)

    def stacked(self, owners: Domains) -> Self:
        summands = [one._replace(estimand=one.estimand.stacked(owners)) for one in self.summands]
        return replace(super().stacked(owners), summands=summands)

    def within(self, domains: Domains) -> Self:
        summands = [one._replace(estimand=one.estimand.within(domains)) for one in self.summands]
        return replace(super().within(domains), summands=summands)

    def values(self, weights: FloatArray) -> FloatArray:
        return np.sum(
            [factor * one.values(weights)[:, parts] for factor, one, parts in self.summands], axis=0
        )

    def influence(self, weights: FloatArray, values: FloatArray) -> FloatArray:
        return np.sum(
            [
                factor * one.influence(weights, one.values(weights[None])[0])[parts]
                for factor, one, parts in self.summands
            ],
            axis=0,
        )


@dataclass(frozen=True, eq=False)
class _CombinationOfTotals(Combination, OfTotals):
    def _each(self, totals: FloatArray) -> Iterator[tuple[float, OfTotals, slice, FloatArray]]:
        """Each summand with its own totals."""
        start = 0
        for factor, one, parts in self.summands:
            assert isinstance(one, OfTotals)
            yield factor, one, parts, totals[..., start : start + len(one.columns), :]
            start += len(one.columns)

    def of(self, totals: FloatArray) -> FloatArray:
        values = [factor * one.of(own)[..., parts, :] for factor, one, parts, own in self._each(totals)]
        return np.sum(values, axis=0)

    def gradient(self, totals: FloatArray) -> FloatArray:
        slopes = [factor * one.gradient(own)[parts] for factor, one, parts, own in self._each(totals)]
        return np.concatenate(slopes, axis=1)


def combination(summands: Sequence[Summand]) -> Combination:
    estimands = [summand.estimand for summand in summands]
    domains = Domains(np.min([one.domains.code for one in estimands], axis=0), estimands[0].domains.count)
    kind = _CombinationOfTotals if isinstance(estimands[0], OfTotals) else Combination
    return kind(np.vstack([one.columns for one in estimands]), domains, summands)


def leaves(estimand: Estimand, factor: float = 1) -> Iterator[tuple[float, Estimand]]:
    """The plain estimands that a combination sums, each with its factor."""
    if isinstance(estimand, Combination):
        for summand in estimand.summands:
            yield from leaves(summand.estimand, factor * summand.factor)
    else:
        yield factor, estimand

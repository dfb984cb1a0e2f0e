"""Stacking the samples of a redrawn population, for strategies that read no redrawn column but the response."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.blocks import stacks
from finpop.core.memo import Memo
from finpop.core.registry.entries import Trait
from finpop.core.sample import Sample
from finpop.core.samples import Estimates, Samples
from finpop.simulation.sources import Block, Source, are_plain
from finpop.study.plan import Case, StrategyPlan


@dataclass(frozen=True, kw_only=True)
class _Stack(Source):
    """Its population has only the columns that every draw shares. Each response is held for one block."""

    replicates: IntArray  # in rising order
    sampled: dict[str, FloatArray]  # (stack, n)
    totals: dict[str, FloatArray]  # (stack,)

    def with_response(self, block: Samples, response: str, **more: Any) -> Samples:
        return replace(block, response=response, y=self.sampled[response], memo=Memo(), **more)

    def truth(self, block: Samples, estimates: Estimates) -> FloatArray:
        return self.totals[block.response][np.searchsorted(self.replicates, block.replicates)]


def _columns_named(option: object) -> set[str]:
    """Any text may be a column's name, or the product `a:b` of two."""
    if isinstance(option, dict):
        return _columns_named([*option, *option.values()])
    if isinstance(option, list | tuple):
        return set().union(*map(_columns_named, option))
    return {option, *option.split(":")} if isinstance(option, str) else set()


def _reads_only_the_response(plan: StrategyPlan, redrawn: set[str]) -> bool:
    method = plan.method
    if method.is_users or plan.variance or Trait.READS_CENSUS in method.traits:
        return False
    return Trait.OF_TOTALS in method.traits and redrawn.isdisjoint(_columns_named(method.options))


def can_be_stacked(cases: Sequence[Case], source: Source, samples: Sequence[Sample]) -> bool:
    if source.shared is None or source.sampler_of or not are_plain(samples):
        return False
    redrawn = set(source.shared.unusable)
    strategies = (plan for case in cases for plan in case.strategies.values())
    has_estimands = any(case.estimands or case.intervals == "t" for case in cases)
    return not has_estimands and all(_reads_only_the_response(plan, redrawn) for plan in strategies)


def stacked_blocks(
    cases: Sequence[Case], source: Source, samples: Sequence[Sample], replicates: range
) -> Iterator[Block]:
    assert source.shared is not None
    responses = {case.response for case in cases}
    for positions, units, weights in stacks(samples):
        stack = _Stack(
            source.shared,
            source.sampler,
            source.stream,
            replicates=positions + replicates.start,
            sampled={name: np.empty(units.shape) for name in responses},
            totals={name: np.empty(len(units)) for name in responses},
        )
        for row, replicate in enumerate(stack.replicates.tolist()):
            population = source.of_replicate(replicate).population
            for name in responses:
                values = population.numbers(name)
                stack.sampled[name][row] = values[units[row]]
                stack.totals[name][row] = values.sum()
        yield stack, stack.block(stack.replicates, units, weights)

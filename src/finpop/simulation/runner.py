"""Running every strategy on every sample, with failures recorded."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from finpop.core.arrays import Array, FloatArray, IntArray
from finpop.core.auxiliaries import KnownFrame
from finpop.core.blocks import attempt, stacks
from finpop.core.designs import Sample, Sampler
from finpop.core.population import Population
from finpop.core.registry.entries import Trait
from finpop.core.samples import Census, Samples, Strategy
from finpop.core.streams import Stream
from finpop.core.weighted import History
from finpop.simulation import progress
from finpop.simulation.collector import Collector
from finpop.simulation.outcomes import Outcomes
from finpop.simulation.targets import ForTargets, StudyTargets
from finpop.study.call import Call
from finpop.study.plan import Case, StrategyPlan


@dataclass(frozen=True)
class Stacked:
    """A block's units and weights, before it has a response. The fields are those of `Samples`."""

    replicates: IntArray
    units: IntArray
    weights: FloatArray
    weight_sets: IntArray | None = None
    failure: Array | None = None
    histories: Sequence[History] | None = None


def with_design_weights(samples: Sequence[Sample], replicates: range) -> Iterator[Stacked]:
    for positions, units, weights in stacks(samples):
        yield Stacked(positions + replicates.start, units, weights)


@dataclass(frozen=True)
class Source:
    """Where one set of samples comes from."""

    population: Population
    sampler: Sampler
    stream: Stream

    def block(self, stacked: Stacked, response: str, *, wants_variance: bool = True) -> Samples:
        return Samples(
            **vars(stacked),
            known=KnownFrame.of(self.population),
            sample_design=self.sampler.design,
            stream=self.stream,
            y=self.population.numbers(response)[stacked.units] if response else np.zeros(stacked.units.shape),
            wants_variance=wants_variance,
        )

    def with_census(self, block: Samples, response: str) -> Samples:
        return replace(block, declared_census=Census(self.population, response, self.sampler))


class _Run(NamedTuple):
    """A strategy on a response. Cases that have one in common compute it once."""

    response: str
    strategy: StrategyPlan
    estimands: tuple[tuple[str, Call], ...]

    @classmethod
    def of(cls, case: Case, strategy: StrategyPlan) -> "_Run":
        """Estimands name their own responses."""
        return cls("" if case.estimands else case.response, strategy, tuple(case.estimands.items()))

    def on(self, population: Population) -> Strategy:
        if not (self.estimands or self.strategy.variance):
            return self.strategy.method
        key = ("targets", self.estimands, self.response)
        return ForTargets(
            self.strategy,
            population.memo(key, lambda: StudyTargets(dict(self.estimands), self.response, population)),
        )


def _run_block(
    stacked: Stacked, source: Source, collectors: dict[_Run, Collector], *, wants_variance: bool
) -> None:
    # Strategies with the same response and weight sets get the same block, and so share its fits.
    blocks: dict[tuple[str, tuple[int, ...]], Samples] = {}
    for run, collector in collectors.items():
        response, strategy, _ = run
        sets = strategy.weight_sets
        if (response, sets) not in blocks:
            whole = source.block(stacked, response, wants_variance=wants_variance)
            blocks[response, sets] = whole.rows(sets) if sets else whole
        block = blocks[response, sets]
        if Trait.READS_CENSUS in strategy.method.traits:
            block = source.with_census(block, response)
        for part, estimates in attempt(run.on(source.population), block):
            collector.add(part, estimates)


def run_cases(
    cases: Sequence[Case], source: Source, blocks: Iterable[Stacked], replicates: range
) -> dict[str, Outcomes]:
    """The outcomes, by name, of cases that share one set of samples."""
    collectors = {
        _Run.of(case, strategy): Collector(len(case.weight_sets), replicates)
        for case in cases
        for strategy in case.strategies.values()
    }
    for stacked in blocks:
        _run_block(stacked, source, collectors, wants_variance=cases[0].wants_variance)
        progress.advance(len(np.unique(stacked.replicates)))

    found: dict[str, Outcomes] = {case.name: {} for case in cases}
    for case in cases:
        for name, strategy in case.strategies.items():
            found[case.name] |= collectors[_Run.of(case, strategy)].outcomes(name, case, source.population)
    return found

"""Running every strategy on every sample, with failures recorded."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from finpop.core.blocks import attempt, unpadded
from finpop.core.call import Call
from finpop.core.errors import SampleError
from finpop.core.population import Population
from finpop.core.registry.entries import Trait
from finpop.core.samples import Census, Estimates, Samples
from finpop.estimands.named import Estimands
from finpop.estimation.analysis import Analysis
from finpop.estimation.stacked import analyse_block
from finpop.simulation import progress
from finpop.simulation.collector import Collector
from finpop.simulation.outcomes import Outcomes
from finpop.simulation.sources import Block, Source
from finpop.study.plan import Case, Intervals, StrategyPlan
from finpop.variance.inference import Confidence


def estimands_of(case: Case, population: Population) -> Estimands:
    return _Run.of(case, StrategyPlan(Call("", {}))).estimands_on(population)


def _frame_for_users(case: Case, population: Population) -> Population:
    """With named samples, it lacks the responses, and any column that one of the samples does not observe."""

    def restricted() -> Population:
        lists = [chain.observes for chain in case.chains.values() if chain.observes is not None]
        unknown = (
            name
            for name in population.columns
            if name in case.responses or any(name not in one for one in lists)
        )
        return population.without(
            {name: f'"{name}" is not known for the whole population' for name in unknown}
        )

    return (
        population.memo(("frame for users", case.name), restricted) if case.has_named_samples else population
    )


def takes_padding(plan: StrategyPlan, case: Case) -> bool:
    """Whether the method does, and nothing stands between it and the block."""
    return Trait.TAKES_PADDING in plan.method.traits and not (
        case.estimands or plan.variance or case.intervals == "t"
    )


@dataclass(frozen=True)
class _Run:
    """A strategy on a response. Cases that have one in common compute it once."""

    response: str
    plan: StrategyPlan
    estimands: tuple[tuple[str, Call], ...]
    quantity: str
    level: float
    intervals: Intervals | None

    @classmethod
    def of(cls, case: Case, plan: StrategyPlan) -> "_Run":
        """Estimands name their own responses."""
        response = "" if case.estimands and Trait.OF_TOTALS in plan.method.traits else case.response
        return cls(response, plan, tuple(case.estimands.items()), case.quantity, case.level, case.intervals)

    def estimands_on(self, population: Population) -> Estimands:
        key = ("estimands", self.estimands, self.response, self.quantity, self._knows_size)
        return population.memo(
            key,
            lambda: Estimands(
                dict(self.estimands), population, self.response, self.quantity, self._knows_size
            ),
        )

    @property
    def _knows_size(self) -> bool:
        return not (self.estimands and Trait.ESTIMATES_SIZE in self.plan.method.traits)

    @cached_property
    def view(self) -> tuple[object, ...]:
        """Strategies with the same view get the same block, and so share its fits."""
        plan = self.plan
        return (
            self.response,
            self._reads_y,
            plan.weight_sets,
            plan.samples[:1],
            self.estimands,
            self._knows_size,
            self.level,
        )

    @property
    def _reads_y(self) -> bool:
        """A user's function may estimate from a sample that does not observe the response."""
        method = self.plan.method
        return bool(self.response) and (Trait.OF_TOTALS in method.traits or not method.is_users)

    def block(self, source: Source, samples: Samples, *, wants_variance: bool) -> Samples:
        plan = self.plan
        block = source.with_response(
            samples,
            self.response if self._reads_y else "",
            estimands=self.estimands_on(source.population),
            wants_variance=wants_variance,
            level=self.level,
        )
        if plan.weight_sets and samples.weight_sets is not None:
            return block.rows(np.flatnonzero(np.isin(samples.weight_sets, plan.weight_sets)))
        try:
            return block.with_sample(samples.named[plan.samples[0]]) if plan.samples else block
        except SampleError as error:
            return replace(block, failure=np.array([str(error)], object))

    @cached_property
    def _analysis(self) -> Analysis:
        plan = self.plan
        is_plain = not (self.estimands or plan.variance)
        return Analysis(
            plan.method,
            plan.step,
            plan.variance,
            plan.samples,
            Confidence(self.level, math.inf if self.intervals == "normal" else None),
            keeps_own_formula=is_plain and self.intervals != "t",
        )

    def __call__(self, block: Samples) -> Estimates:
        return analyse_block(block, self._analysis)


def _results(
    source: Source, samples: Samples, runs: Sequence[tuple[int, _Run]], case: Case
) -> Iterator[tuple[Samples, Estimates, int]]:
    """Each piece of a block with its estimates, and the place of the run that made them."""
    if samples.unpadded_sizes is not None:
        others = [(place, run) for place, run in runs if not takes_padding(run.plan, case)]
        if others:
            for part in unpadded(samples):
                yield from _results(source, part, others, case)
            runs = [(place, run) for place, run in runs if takes_padding(run.plan, case)]
    blocks: dict[tuple[object, ...], Samples] = {}
    for place, run in runs:
        block = blocks.get(run.view)
        if block is None:
            block = blocks[run.view] = run.block(source, samples, wants_variance=case.wants_variance)
        method = run.plan.method
        if Trait.READS_CENSUS in method.traits:
            frame = _frame_for_users(case, source.population) if method.is_users else source.population
            block = replace(block, declared_census=Census(frame, run.response, source.sampler))
        if len(block):
            for part, estimates in attempt(run, block):
                yield part, estimates, place


def run_cases(
    cases: Sequence[Case], source: Source, blocks: Iterable[Block], replicates: range
) -> dict[str, Outcomes]:
    """The outcomes, by name, of cases that share their samples."""
    collectors = {
        _Run.of(case, plan): Collector(len(case.weight_sets), replicates)
        for case in cases
        for plan in case.strategies.values()
    }
    in_order = list(collectors.values())
    runs = list(enumerate(collectors))
    for own_source, samples in blocks:
        for part, estimates, place in _results(own_source, samples, runs, cases[0]):
            values = estimates.values
            if source.redraw and "estimate" in values and "truth" not in values:
                truth = np.full(np.shape(values["estimate"]), own_source.truth(part, estimates))
                estimates = replace(estimates, values=values | {"truth": truth})
            in_order[place].add(part, estimates)
        if samples.weight_sets is None or not samples.weight_sets[0]:  # those of full response come second
            progress.advance(len(set(samples.replicates.tolist())))

    by_case: dict[str, Outcomes] = {case.name: {} for case in cases}
    for case in cases:
        estimands = estimands_of(case, source.population)
        for name, plan in case.strategies.items():
            by_case[case.name] |= collectors[_Run.of(case, plan)].outcomes(name, case, estimands)
    return by_case

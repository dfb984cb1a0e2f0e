"""Running every strategy on every sample, with failures recorded."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from finpop.core.blocks import attempt, unpadded
from finpop.core.call import Call
from finpop.core.errors import FinpopError, SampleError
from finpop.core.population import Population
from finpop.core.registry.entries import Trait
from finpop.core.sample import Sample
from finpop.core.samples import Census, Estimates, Samples
from finpop.core.stack import NotStackableError, UnalikeError
from finpop.estimands.named import Estimands
from finpop.estimation.analysis import Analysis
from finpop.estimation.routes import takes_own_formula
from finpop.estimation.stacked import analyse_block, analyse_stack, why_not_stacked
from finpop.simulation import effort, progress
from finpop.simulation.collector import Collector
from finpop.simulation.outcomes import Outcomes
from finpop.simulation.sources import Block, Source
from finpop.simulation.stacks import Stacked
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
    unasked_resamples: int | None
    name: str = field(default="", compare=False)

    @classmethod
    def of(cls, case: Case, plan: StrategyPlan, name: str = "") -> "_Run":
        """Estimands name their own responses."""
        response = "" if case.estimands and Trait.OF_TOTALS in plan.method.traits else case.response
        return cls(
            response,
            plan,
            tuple(case.estimands.items()),
            case.quantity,
            case.level,
            case.intervals,
            case.unasked_resamples,
            name,
        )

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
            unasked_resamples=self.unasked_resamples,
        )

    def __call__(self, block: Samples) -> Estimates:
        return analyse_block(block, self._analysis)

    def why_not_stacked(self, case: Case) -> str | None:
        """None if it takes stacks, and "" if it needs none, since it takes blocks of samples without steps."""
        if not case.chains and takes_own_formula(self._analysis):
            return ""
        return why_not_stacked(self._analysis) or None

    def on_stack(self, source: Source, stack: Sample, *, wants_variance: bool) -> tuple[Samples, Estimates]:
        assert stack.stack is not None
        units = stack.units[None, stack.rows]
        weights = stack.weights[None, stack.rows]
        block = source.block(np.array(stack.stack.replicates), units, weights, members=[stack])
        block = replace(
            block,
            known=block.known.seen_by(replace(stack, changed=frozenset())),
            response=self.response,
            estimands=self.estimands_on(source.population),
            wants_variance=wants_variance,
            level=self.level,
        )
        return block, analyse_stack(block, self._analysis)


# A piece of a block with its source and its estimates, and the place of the run that made them.
_Result = tuple[Source, Samples, Estimates, int]


def _results(
    source: Source, samples: Samples, runs: Sequence[tuple[int, _Run]], case: Case
) -> Iterator[_Result]:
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
            with effort.spent_on(run.name):
                pieces = list(attempt(run, block))
            yield from ((source, part, estimates, place) for part, estimates in pieces)


def _results_of_stack(stacked: Stacked, runs: Sequence[tuple[int, _Run]], case: Case) -> Iterator[_Result]:
    """A run that fails on a stack, or cannot take it, gets its samples one by one."""
    try:
        with effort.spent_on(effort.STEPS):
            stacks = stacked.stacks
    except UnalikeError as unalike:
        parts = stacked.parts(unalike.kinds)
    else:
        parts = []
    for part in parts:
        yield from _results_of_stack(part, runs, case)
    if parts:
        return
    others = []
    for place, run in runs:
        stack = stacks.get(run.plan.samples[0] if run.plan.samples else "")
        if stack is None or run.why_not_stacked(case) is not None:
            others.append((place, run))
            continue
        try:
            with effort.spent_on(run.name):
                block, estimates = run.on_stack(stacked.source, stack, wants_variance=case.wants_variance)
        except UnalikeError as unalike:
            for part in stacked.parts(unalike.kinds):
                yield from _results_of_stack(part, [(place, run)], case)
        except (NotStackableError, FinpopError) as error:
            if isinstance(error, NotStackableError):
                effort.say_unstacked(run.plan.method.place, str(error))
            others.append((place, run))
        else:
            yield stacked.source, block, estimates, place
    for source, samples in stacked.blocks() if others else ():
        yield from _results(source, samples, others, case)


def needs_stacks(cases: Sequence[Case]) -> bool:
    """For their steps, or for some strategy."""
    runs = ((_Run.of(case, plan), case) for case in cases for plan in case.strategies.values())
    return bool(cases[0].chains) or any(run.why_not_stacked(case) is None for run, case in runs)


def _count_in(block: Block | Stacked) -> int:
    """Of replicates. The weight sets of full response come in a second block, which does not count."""
    if isinstance(block, Stacked):
        return len(block)
    _, samples = block
    return (
        0
        if samples.weight_sets is not None and samples.weight_sets[0]
        else len(set(samples.replicates.tolist()))
    )


def run_cases(
    cases: Sequence[Case], source: Source, blocks: Iterable[Block | Stacked], replicates: range
) -> dict[str, Outcomes]:
    """The outcomes, by name, of cases that share their samples."""
    collectors = {
        _Run.of(case, plan, name): Collector(len(case.weight_sets), replicates)
        for case in cases
        for name, plan in case.strategies.items()
    }
    in_order = list(collectors.values())
    runs = list(enumerate(collectors))
    for _, run in runs:
        if why := run.why_not_stacked(cases[0]):
            effort.say_unstacked(run.plan.method.place, why)
    for block in blocks:
        if isinstance(block, Stacked):
            results = _results_of_stack(block, runs, cases[0])
        else:
            results = _results(*block, runs, cases[0])
        for own_source, part, estimates, place in results:
            values = estimates.values
            if source.redraw and "estimate" in values and "truth" not in values:
                truth = np.full(np.shape(values["estimate"]), own_source.truth(part, estimates))
                estimates = replace(estimates, values=values | {"truth": truth})
            in_order[place].add(part, estimates)
        progress.advance(_count_in(block))

    by_case: dict[str, Outcomes] = {case.name: {} for case in cases}
    for case in cases:
        estimands = estimands_of(case, source.population)
        for name, plan in case.strategies.items():
            by_case[case.name] |= collectors[_Run.of(case, plan)].outcomes(name, case, estimands)
    return by_case

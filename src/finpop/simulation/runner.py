"""Running every strategy on every sample, with failures recorded."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from finpop.core.blocks import attempt, unpadded
from finpop.core.call import calls_in
from finpop.core.errors import FinpopError
from finpop.core.population import Population
from finpop.core.registry.entries import Trait
from finpop.core.samples import Census, Estimates, Samples
from finpop.core.stack import NotStackableError, UnalikeError
from finpop.simulation import effort, progress
from finpop.simulation.collector import Collector
from finpop.simulation.outcomes import Outcomes
from finpop.simulation.sources import Block, Source
from finpop.simulation.stacks import Stacked
from finpop.simulation.strategy_run import StrategyRun, estimands_of, takes_padding
from finpop.study.plan import Case
from finpop.user_functions.r_warnings import WARNED, Warned, counting_warnings

# A piece of a block with its source and its estimates, and the place of the run that made them.
_Result = tuple[Source, Samples, Estimates, int]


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


def _results(
    source: Source, samples: Samples, runs: Sequence[tuple[int, StrategyRun]], case: Case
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


def _results_of_stack(
    stacked: Stacked, runs: Sequence[tuple[int, StrategyRun]], case: Case
) -> Iterator[_Result]:
    """A run that fails on a stack, or cannot take it, gets its samples one by one."""
    try:
        with effort.spent_on(effort.STEPS):
            stacks = stacked.stacks
    except UnalikeError as unalike:
        for part in stacked.parts(unalike.kinds):
            yield from _results_of_stack(part, runs, case)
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
    runs = ((StrategyRun.of(case, plan), case) for case in cases for plan in case.strategies.values())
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


def _results_of_all(
    blocks: Iterable[Block | Stacked], runs: Sequence[tuple[int, StrategyRun]], case: Case
) -> Iterator[_Result]:
    for block in blocks:
        yield from (
            _results_of_stack(block, runs, case)
            if isinstance(block, Stacked)
            else _results(*block, runs, case)
        )
        progress.advance(_count_in(block))


def _warnings_by_replicate(warned: Counter[Warned], run: StrategyRun, case: Case) -> dict[int, str]:
    """Of the R functions among a strategy and the steps before it. Each replicate has the first in the alphabet."""
    calls = [call for call in calls_in((run.plan, case.chains, case.weighting)) if call.is_users]
    own = (one for one in warned if any(map(one.is_from, calls)))
    in_reverse = sorted(own, key=lambda one: one.text, reverse=True)
    return {one.replicate: f"{WARNED}: {one.text}" for one in in_reverse if one.replicate is not None}


def run_cases(
    cases: Sequence[Case], source: Source, blocks: Iterable[Block | Stacked], replicates: range
) -> dict[str, Outcomes]:
    """The outcomes, by name, of cases that share their samples."""
    collectors = {
        StrategyRun.of(case, plan, name): Collector(len(case.weight_sets), replicates)
        for case in cases
        for name, plan in case.strategies.items()
    }
    in_order = list(collectors.values())
    runs = list(enumerate(collectors))
    for _, run in runs:
        if why := run.why_not_stacked(cases[0]):
            effort.say_unstacked(run.plan.method.place, why)
    with counting_warnings() as warned:
        for own_source, part, estimates, place in _results_of_all(blocks, runs, cases[0]):
            values = estimates.values
            if source.redraw and "estimate" in values and "truth" not in values:
                truth = np.full(np.shape(values["estimate"]), own_source.truth(part, estimates))
                estimates = replace(estimates, values=values | {"truth": truth})
            in_order[place].add(part, estimates)
    for run, collector in collectors.items() if warned else ():
        collector.remarks = _warnings_by_replicate(warned, run, cases[0])

    by_case: dict[str, Outcomes] = {case.name: {} for case in cases}
    for case in cases:
        estimands = estimands_of(case, source.population)
        for name, plan in case.strategies.items():
            by_case[case.name] |= collectors[StrategyRun.of(case, plan)].outcomes(name, case, estimands)
    return by_case

"""The stages from population to estimates in one go, with nothing stored."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from finpop.core.population import Population
from finpop.simulation.outcomes import Outcomes, with_truth
from finpop.simulation.runner import blocks, estimate
from finpop.simulation.stages.populations import build_population
from finpop.simulation.stages.sampling import draw
from finpop.simulation.weigher import Weigher
from finpop.study.plan import Case, SamplePlan, sample_sets_of


def run_cases(
    cases: Sequence[Case], plan: SamplePlan, population: Population, replicates: range
) -> dict[str, Outcomes]:
    """The outcomes of cases that share the samples of `plan`."""
    design, weighting = plan.design(population), cases[0].weighting
    drawn = draw(plan, design, replicates)
    diagnostics: Outcomes = {}
    if weighting is None:
        stacked = blocks(plan.stream, population, design, drawn)
    else:
        stacked = Weigher(weighting, plan, population, design).weigh_all(drawn, diagnostics)
    everything = [replace(case, strategies=case.strategies | case.for_truth.strategies) for case in cases]
    found = estimate(everything, population, stacked, replicates)
    return {name: with_truth(outcomes) | diagnostics for name, outcomes in found.items()}


def simulate(
    cases: Sequence[Case], replicates: range, *, further_population: int = 0
) -> Iterator[tuple[Case, Population, Outcomes]]:
    """Run some replicates of each case, on the study's own populations or on a further draw of them."""
    for name, source in {case.samples.population.name: case.samples.population for case in cases}.items():
        population = build_population(
            replace(source, stream=replace(source.stream, population=further_population))
        )
        for plan in sample_sets_of([case for case in cases if case.samples.population.name == name]):
            sharing = [case for case in cases if case.samples.name == plan.name]
            keyed = replace(plan, stream=replace(plan.stream, population=further_population))
            found = run_cases(sharing, keyed, population, replicates)
            yield from ((case, population, found[case.name]) for case in sharing)

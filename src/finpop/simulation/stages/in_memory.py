"""The stages from population to estimates in one go, with nothing stored."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from finpop.simulation.outcomes import Outcomes
from finpop.simulation.plan import Case
from finpop.simulation.population import Population
from finpop.simulation.stages.estimation import blocks, estimate
from finpop.simulation.stages.populations import build_population
from finpop.simulation.stages.sampling import draw


def simulate(
    cases: Sequence[Case], replicates: range, *, further_population: int = 0
) -> Iterator[tuple[Case, Population, Outcomes]]:
    """Run some replicates of each case, on the study's own populations or on a further draw of them."""
    for name, source in {case.samples.population.name: case.samples.population for case in cases}.items():
        population = build_population(
            replace(source, stream=replace(source.stream, population=further_population))
        )
        for plan in {c.samples.name: c.samples for c in cases if c.samples.population.name == name}.values():
            sharing = [case for case in cases if case.samples.name == plan.name]
            keyed = replace(plan, stream=replace(plan.stream, population=further_population))
            design = plan.design(population)
            stacked = blocks(keyed, population, design, draw(keyed, design, replicates))
            found = estimate(sharing, population, stacked, replicates)
            yield from ((case, population, found[case.name]) for case in sharing)

"""The population stage."""

import inspect
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from finpop.core.population import Population
from finpop.simulation.job_files import JobFiles, unless_ready_made
from finpop.study.plan import PopulationPlan


def build_population(plan: PopulationPlan) -> Population:
    """Call the source, with a random generator if it takes one."""
    generated = "rng" in inspect.signature(plan.source.function).parameters
    population = plan.source(*([plan.stream.generator("population")] if generated else []))
    if (plan.is_varied or plan.is_new_each_time) and population.may_be_regenerated:
        population.provenance = replace(population.provenance, evidence="regenerated")
    return population


@unless_ready_made
def write_populations(plans: Sequence[PopulationPlan], files: JobFiles, output: Path) -> None:
    populations = ((plan.name, build_population(plan)) for plan in plans)
    files.folder.write_populations(output, populations, seed=plans[0].stream.seed)

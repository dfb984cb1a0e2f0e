"""The population stage."""

import inspect
from collections.abc import Sequence
from pathlib import Path

from finpop.core.population import Population
from finpop.simulation.folder import StudyFolder
from finpop.study.plan import PopulationPlan


def build_population(plan: PopulationPlan) -> Population:
    """Call the source, with a random generator if it takes one."""
    generated = "rng" in inspect.signature(plan.source.function).parameters
    return plan.source(*([plan.stream.generator("population")] if generated else []))


def write_populations(plans: Sequence[PopulationPlan], folder: StudyFolder, output: Path) -> None:
    assert output == folder.populations
    folder.write_populations(
        ((plan.name, build_population(plan)) for plan in plans), seed=plans[0].stream.seed
    )

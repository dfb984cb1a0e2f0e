"""The population stage."""

import inspect
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from finpop.core.files import whole
from finpop.core.population import Population, Provenance
from finpop.simulation import store
from finpop.simulation.layout import StudyFolder
from finpop.study.plan import PopulationPlan


def build_population(plan: PopulationPlan) -> Population:
    """Call the source, with a random generator if it takes one."""
    generated = "rng" in inspect.signature(plan.source.function).parameters
    return plan.source(*([plan.stream.generator("population")] if generated else []))


def write_populations(plans: Sequence[PopulationPlan], output: Path) -> None:
    with whole(output) as scratch:
        for plan in plans:
            population = build_population(plan)
            about = {"provenance": asdict(population.provenance), "relevant": population.relevant}
            path = scratch / f"{plan.name}.parquet"
            store.write(path, [("units", population.columns)], seed=plan.stream.seed, about=about)


def read_provenance(folder: StudyFolder, plan: PopulationPlan) -> Provenance:
    return Provenance(**store.Reader(folder.population(plan.name)).about["provenance"])


def read_population(folder: StudyFolder, plan: PopulationPlan) -> Population:
    reader = store.Reader(folder.population(plan.name))
    relevant = reader.about["relevant"]
    provenance = Provenance(**reader.about["provenance"])
    return Population(reader.read("units"), provenance, None if relevant is None else tuple(relevant))

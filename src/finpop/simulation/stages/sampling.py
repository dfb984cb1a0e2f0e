"""The sample stage."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.population import Population
from finpop.designs.base import Design
from finpop.simulation import store
from finpop.simulation.layout import StudyFolder
from finpop.simulation.stages.populations import read_population
from finpop.study.plan import SamplePlan


@dataclass(frozen=True)
class Drawn:
    """The samples of some replicates, which may differ in size."""

    replicates: range
    units: list[IntArray]
    weights: list[FloatArray]


def draw(plan: SamplePlan, design: Design, replicates: range) -> Drawn:
    with plan.design.blamed():
        units = design.draw(plan.stream.generators("sample", replicates))
    return Drawn(replicates, units, [design.weights(sample) for sample in units])


def with_populations(
    plans: Sequence[SamplePlan], folder: StudyFolder
) -> Iterator[tuple[SamplePlan, Population]]:
    """Each sample set with its stored population, of which only one is in memory at a time."""
    for name, source in {plan.population.name: plan.population for plan in plans}.items():
        population = read_population(folder, source)
        yield from ((plan, population) for plan in plans if plan.population.name == name)


def write_samples(plans: Sequence[SamplePlan], replicates: range, folder: StudyFolder, output: Path) -> None:
    def sections() -> Iterator[tuple[str, store.Columns]]:
        for plan, population in with_populations(plans, folder):
            drawn = draw(plan, plan.design(population), replicates)
            sizes = [len(units) for units in drawn.units]
            yield (
                plan.name,
                {
                    "samples": store.Labels.runs([plan.name], sum(sizes)),
                    "replicate": np.array(replicates, dtype=np.int32).repeat(sizes),
                    "unit": np.concatenate(drawn.units).astype(np.int32),
                    "weight": np.concatenate(drawn.weights),
                },
            )

    about = {"replicates": [replicates.start, replicates.stop]}
    store.write(output, sections(), seed=plans[0].stream.seed, about=about)


def read_samples(path: Path, plan: SamplePlan) -> Drawn:
    reader = store.Reader(path)
    replicates = range(*reader.about["replicates"])
    columns = reader.read(plan.name, ["replicate", "unit", "weight"])
    cuts = np.searchsorted(columns["replicate"], replicates[1:])
    return Drawn(
        replicates, np.split(columns["unit"].astype(np.int64), cuts), np.split(columns["weight"], cuts)
    )

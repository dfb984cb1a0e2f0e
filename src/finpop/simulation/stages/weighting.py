"""The weight stage."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from finpop.core.population import Population
from finpop.core.samples import Samples
from finpop.designs.base import Design
from finpop.simulation import store
from finpop.simulation.layout import StudyFolder
from finpop.simulation.outcomes import Outcomes, write_outcomes
from finpop.simulation.stages.sampling import read_samples, with_populations
from finpop.simulation.weigher import Weigher, weighted_block
from finpop.study.plan import Case, SamplePlan, sample_sets_of
from finpop.weighting.options import Weighting


def write_weights(
    cases: Sequence[Case], folder: StudyFolder, batch: int, weights: Path, diagnostics: Path
) -> None:
    shape = cases[0].weighting
    assert shape is not None
    by_samples: dict[str, Outcomes] = {}
    failures: dict[str, list[str]] = {}
    replicates = range(*store.Reader(folder.batch("samples", batch)).about["replicates"])

    def sections() -> Iterator[tuple[str, store.Columns]]:
        for plan, population in with_populations(sample_sets_of(cases), folder):
            weigher = Weigher(shape, plan, population, plan.design(population))
            drawn = read_samples(folder.batch("samples", batch), plan)
            for block in weigher.weigh_all(drawn, by_samples.setdefault(plan.name, {})):
                section = f"{plan.name} {block.replicates[0]}"
                if any(block.causes):
                    failures[section] = block.causes.tolist()
                yield (
                    section,
                    {
                        "samples": store.Labels.runs([plan.name], block.n),
                        "replicate": np.full(block.n, block.replicates[0], dtype=np.int32),
                        "unit": block.units[0].astype(np.int32),
                        **dict(zip(shape.columns, block.weights, strict=True)),
                    },
                )

    store.write(weights, sections(), seed=cases[0].samples.stream.seed, about={"failures": failures})
    write_outcomes(
        diagnostics, cases, {case.name: by_samples[case.samples.name] for case in cases}, replicates
    )


def read_weights(
    path: Path,
    shape: Weighting,
    plan: SamplePlan,
    population: Population,
    design: Design,
    replicates: Iterable[int],
) -> Iterator[Samples]:
    reader = store.Reader(path)
    for replicate in replicates:
        section = f"{plan.name} {replicate}"
        units, *weights = reader.read(section, ["unit", *shape.columns]).values()
        failure = np.array(reader.about["failures"].get(section, [""] * len(weights)), dtype=object)
        yield weighted_block(
            plan, population, design, replicate, units.astype(np.int64), np.array(weights), failure
        )

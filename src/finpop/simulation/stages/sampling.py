"""The sample stage."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from finpop.core.designs import Sample
from finpop.simulation import store
from finpop.simulation.folder import StudyFolder
from finpop.simulation.runner import Source
from finpop.study.plan import SampleSet


def sources(plans: Sequence[SampleSet], folder: StudyFolder) -> Iterator[tuple[SampleSet, Source]]:
    """Each sample set with its stored population, of which only one is in memory at a time."""
    for name in dict.fromkeys(plan.population.name for plan in plans):
        population = folder.population(name)
        for plan in plans:
            if plan.population.name == name:
                yield plan, Source(population, plan.design(population), plan.stream)


def draw(plan: SampleSet, source: Source, replicates: range) -> list[Sample]:
    with plan.design.blamed():
        return source.sampler.draw(plan.stream.generators("sample", replicates))


def _columns(name: str, samples: list[Sample], replicates: range) -> store.Columns:
    sizes = [len(sample.units) for sample in samples]
    return {
        "samples": store.Labels.runs([name], sum(sizes)),
        "replicate": np.array(replicates, dtype=np.int32).repeat(sizes),
        "unit": np.concatenate([sample.units for sample in samples]).astype(np.int32),
        "weight": np.concatenate([sample.weights for sample in samples]),
    }


def write_samples(plans: Sequence[SampleSet], replicates: range, folder: StudyFolder, output: Path) -> None:
    sections = (
        (plan.name, _columns(plan.name, draw(plan, source, replicates), replicates))
        for plan, source in sources(plans, folder)
    )
    about = {"replicates": [replicates.start, replicates.stop]}
    folder.write(output, sections, seed=plans[0].stream.seed, about=about)


def replicates_of(batch: store.Stored) -> range:
    return range(*batch.about["replicates"])


def read_samples(batch: store.Stored, name: str) -> list[Sample]:
    columns = batch.read(name, ["replicate", "unit", "weight"])
    cuts = np.searchsorted(columns["replicate"], replicates_of(batch)[1:])
    return list(
        map(Sample, np.split(columns["unit"].astype(np.int64), cuts), np.split(columns["weight"], cuts))
    )

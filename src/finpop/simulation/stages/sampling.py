"""The sample stage."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from finpop.core.designs import Sample
from finpop.core.errors import FinpopError
from finpop.core.population import Population
from finpop.core.registry.entries import Trait
from finpop.simulation import store
from finpop.simulation.folder import StudyFolder
from finpop.simulation.runner import Source
from finpop.study.plan import SampleSet


def source_of(plan: SampleSet, population: Population) -> Source:
    own: Population | None = None

    def redraw(replicate: int) -> Source:
        nonlocal own
        if own is not None:
            own.memo.clear()  # what it keeps refers back to it, which would keep both alive
        own = plan.population.source(plan.population.stream.generator("population", replicate), population)
        return Source(own, plan.design(own), plan.stream)

    is_redrawn = Trait.REDRAWN in plan.population.source.traits
    return Source(population, plan.design(population), plan.stream, redraw=redraw if is_redrawn else None)


def sources(plans: Sequence[SampleSet], folder: StudyFolder) -> Iterator[tuple[SampleSet, Source]]:
    """Each sample set with its stored population, of which only one is in memory at a time."""
    for name in dict.fromkeys(plan.population.name for plan in plans):
        population = folder.population(name)
        yield from ((plan, source_of(plan, population)) for plan in plans if plan.population.name == name)


def draw(plan: SampleSet, source: Source, replicates: range) -> list[Sample]:
    generators = plan.stream.generators("sample", replicates)
    if source.redraw is None:
        with plan.design.blamed():
            return source.sampler.draw(generators)
    samples = []
    for replicate, rng in zip(replicates, generators, strict=True):
        sampler = source.redraw(replicate).sampler
        with plan.design.blamed():
            samples += sampler.draw([rng])
    return samples


def _columns(name: str, samples: list[Sample], replicates: range) -> store.Columns:
    sizes = [len(sample.units) for sample in samples]
    return {
        "samples": store.Labels.runs([name], sum(sizes)),
        "replicate": np.array(replicates, dtype=np.int32).repeat(sizes),
        "unit": np.concatenate([sample.units for sample in samples]).astype(np.int32),
        "weight": np.concatenate([sample.weights for sample in samples]),
    }


def write_samples(plans: Sequence[SampleSet], replicates: range, folder: StudyFolder, output: Path) -> None:
    described: list[str] = []

    def sections() -> Iterator[tuple[str, store.Columns]]:
        for plan, source in sources(plans, folder):
            samples = draw(plan, source, replicates)
            described.extend([plan.name] if any(sample.columns for sample in samples) else [])
            yield plan.name, _columns(plan.name, samples, replicates)

    about = {"replicates": [replicates.start, replicates.stop], "described": described}
    folder.write(output, sections(), seed=plans[0].stream.seed, about=about)


def replicates_of(batch: store.Stored) -> range:
    return range(*batch.about["replicates"])


def read_samples(batch: store.Stored, name: str) -> list[Sample]:
    columns = batch.read(name, ["replicate", "unit", "weight"])
    cuts = np.searchsorted(columns["replicate"], replicates_of(batch)[1:])
    return list(
        map(Sample, np.split(columns["unit"].astype(np.int64), cuts), np.split(columns["weight"], cuts))
    )


def whole_samples(batch: store.Stored, plan: SampleSet, source: Source) -> list[Sample]:
    """With the further columns of a user's design. Those are not stored, so such samples are drawn again."""
    stored = read_samples(batch, plan.name)
    if plan.name not in batch.about.get("described", ()):
        return stored
    again = draw(plan, source, replicates_of(batch))
    if not all(np.array_equal(one.units, other.units) for one, other in zip(stored, again, strict=True)):
        raise FinpopError(
            f"{plan.design.place}: the function gave other samples from the same stream; draw from rng alone"
        )
    return again

"""The weight stage."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from finpop.core.arrays import IntArray
from finpop.core.errors import FinpopError
from finpop.simulation import store
from finpop.simulation.folder import StudyFolder
from finpop.simulation.outcomes import Key, Outcomes, write_outcomes
from finpop.simulation.runner import Source, Stacked
from finpop.simulation.stages.sampling import read_samples, replicates_of, sources
from finpop.study.plan import WEIGHTING, Case, SampleSet, sample_sets_of
from finpop.weighting.options import Weighting
from finpop.weighting.scheme import Scheme
from finpop.weighting.weight_sets import DIAGNOSTICS, WeightSet, histories, weigh


def scheme_of(shape: Weighting, plan: SampleSet, source: Source) -> Scheme:
    try:
        return Scheme(shape, source.population, source.sampler.design)
    except FinpopError as error:
        raise FinpopError(f"{plan.design.place.removesuffix('design')}weighting: {error}") from None


def _columns(
    shape: Weighting, name: str, replicate: int, units: IntArray, sets: list[WeightSet]
) -> store.Columns:
    return {
        "samples": store.Labels.runs([name], len(units)),
        "replicate": np.full(len(units), replicate, dtype=np.int32),
        "unit": units.astype(np.int32),
        **{column: one.weights for column, one in zip(shape.columns, sets, strict=True)},
    }


def _empty_diagnostics(shape: Weighting, count: int) -> Outcomes:
    return {
        Key(WEIGHTING, *names): {"failure": np.empty(count, object)}
        | {name: np.empty(count) for name in DIAGNOSTICS}
        for names in shape.sets
    }


def _fill_in(diagnostics: Outcomes, position: int, sets: list[WeightSet]) -> None:
    for series, one in zip(diagnostics.values(), sets, strict=True):
        series["failure"][position] = one.failure
        for name, value in one.diagnostics.items():
            series[name][position] = value


def write_weights(
    cases: Sequence[Case], folder: StudyFolder, batch: int, weights: Path, diagnostics: Path
) -> None:
    shape, stored = cases[0].weighting, folder.open(folder.batch("samples", batch))
    assert shape is not None
    plans, replicates = sample_sets_of(cases), replicates_of(stored)
    found = {plan.name: _empty_diagnostics(shape, len(replicates)) for plan in plans}
    failures: dict[str, list[str]] = {}

    def sections() -> Iterator[tuple[str, store.Columns]]:
        for plan, source in sources(plans, folder):
            scheme = scheme_of(shape, plan, source)
            for replicate, sample in zip(replicates, read_samples(stored, plan.name), strict=True):
                units, sets = weigh(scheme, sample, plan.stream.generator("response", replicate))
                _fill_in(found[plan.name], replicate - replicates.start, sets)
                section = f"{plan.name} {replicate}"
                if any(one.failure for one in sets):
                    failures[section] = [one.failure for one in sets]
                yield section, _columns(shape, plan.name, replicate, units, sets)

    folder.write(weights, sections(), seed=plans[0].stream.seed, about={"failures": failures})
    write_outcomes(
        folder, diagnostics, cases, {case.name: found[case.samples.name] for case in cases}, replicates
    )


def read_weights(folder: StudyFolder, batch: int, case: Case, source: Source) -> Iterator[Stacked]:
    """Each replicate under all its weight sets."""
    shape, plan, design = case.weighting, case.samples, source.sampler.design
    assert shape is not None
    samples, stored = (folder.open(folder.batch(stage, batch)) for stage in ("samples", "weights"))
    scheme, count = scheme_of(shape, plan, source), len(shape.sets)
    for replicate, sample in zip(replicates_of(samples), read_samples(samples, plan.name), strict=True):
        section, rng = f"{plan.name} {replicate}", plan.stream.generator("response", replicate)
        units, *weights = stored.read(section, ["unit", *shape.columns]).values()
        yield Stacked(
            replicates=np.full(count, replicate),
            units=np.broadcast_to(units.astype(np.int64), (count, len(units))),
            weights=np.array(weights),
            weight_sets=np.arange(count),
            failure=np.array(stored.about["failures"].get(section, [""] * count), dtype=object),
            histories=histories(scheme, design, sample, rng) if design else None,
        )

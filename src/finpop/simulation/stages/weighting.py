"""The weight stage."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from finpop.core.arrays import IntArray
from finpop.core.designs import Sample
from finpop.core.errors import FinpopError
from finpop.core.weighted import Weighted
from finpop.simulation import store
from finpop.simulation.folder import StudyFolder
from finpop.simulation.outcomes import Key, Outcomes, write_outcomes
from finpop.simulation.runner import Source, Stacked
from finpop.simulation.stages.sampling import replicates_of, sources, whole_samples
from finpop.study.plan import WEIGHTING, Case, SampleSet, sample_sets_of
from finpop.weighting.options import Weighting
from finpop.weighting.scheme import Scheme
from finpop.weighting.weight_sets import (
    WeightSet,
    calibrated_histories,
    diagnostics_of,
    histories,
    weigh,
    with_full_response,
)


def scheme_of(shape: Weighting, plan: SampleSet, source: Source) -> Scheme:
    try:
        return Scheme(shape, source.population, source.sampler.design)
    except FinpopError as error:
        place = f"{plan.design.place.removesuffix('design')}weighting"
        raise FinpopError(str(error) if str(error).startswith(place) else f"{place}: {error}") from None


def _replicates(
    shape: Weighting, plan: SampleSet, source: Source, samples: store.Stored
) -> Iterator[tuple[int, Sample, Source, Scheme]]:
    scheme = scheme_of(shape, plan, source)
    for replicate, sample in zip(replicates_of(samples), whole_samples(samples, plan, source), strict=True):
        own = source.of_replicate(replicate, sample)
        yield replicate, sample, own, scheme_of(shape, plan, own) if source.redraw else scheme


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
        | {name: np.full(count, np.nan) for name in diagnostics_of(shape)}
        for names in shape.respondents_sets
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
            for replicate, sample, _, scheme in _replicates(shape, plan, source, stored):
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


def _of_full_response(scheme: Scheme, replicate: int, sample: Sample, source: Source) -> Stacked:
    sets, shape, everyone = with_full_response(scheme, sample), scheme.shape, np.arange(len(sample.units))
    drawn = Weighted(source.design, sample.units, sample.weights) if source.design else None
    return Stacked(
        replicates=np.full(len(sets), replicate),
        units=np.broadcast_to(sample.units, (len(sets), len(everyone))),
        weights=np.array([one.weights for one in sets]),
        weight_sets=np.arange(len(shape.respondents_sets), len(shape.sets)),
        failure=np.array([one.failure for one in sets], dtype=object),
        histories=calibrated_histories(scheme, drawn, everyone) if drawn else None,
        further=sample.columns,
        source=source,
    )


def read_weights(folder: StudyFolder, batch: int, case: Case, source: Source) -> Iterator[Stacked]:
    """Each replicate under all its weight sets: its respondents, and then any sets of full response."""
    shape, plan = case.weighting, case.samples
    assert shape is not None
    samples, stored = (folder.open(folder.batch(stage, batch)) for stage in ("samples", "weights"))
    columns = shape.columns
    for replicate, sample, own, scheme in _replicates(shape, plan, source, samples):
        section, count = f"{plan.name} {replicate}", len(columns)
        units, *weights = stored.read(section, ["unit", *columns]).values()
        made = (
            histories(scheme, own.design, sample, plan.stream.generator("response", replicate))
            if own.design
            else None
        )
        yield Stacked(
            replicates=np.full(count, replicate),
            units=np.broadcast_to(units.astype(np.int64), (count, len(units))),
            weights=np.array(weights),
            weight_sets=np.arange(count),
            failure=np.array(stored.about["failures"].get(section, [""] * count), dtype=object),
            histories=made,
            further={name: values[made[0].positions] for name, values in sample.columns.items()}
            if made and sample.columns
            else None,
            source=own,
        )
        if shape.full_response:
            yield _of_full_response(scheme, replicate, sample, own)

"""The weight stage, for a study with `weighting`. It stores each weight set for the later stages."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from finpop.core.arrays import BoolArray, FloatArray, IntArray
from finpop.core.errors import FinpopError, SampleError
from finpop.core.sample import Sample
from finpop.simulation import store
from finpop.simulation.batch import Batch, digest_of_draw
from finpop.simulation.external import external_table
from finpop.simulation.job_files import JobFiles, unless_ready_made
from finpop.simulation.outcomes import Key, Outcomes, write_outcomes
from finpop.simulation.sources import Block, Source, sources
from finpop.steps.weight_sets import Steps, after_each, diagnostic_names, diagnostics_of, lists_of, responding
from finpop.study.plan import WEIGHTING, Case, SampleSet, sample_sets_of
from finpop.weighting.given import SuppliedWeights
from finpop.weighting.nonresponse import DropNonrespondents
from finpop.weighting.options import Weighting

Outcome = Sample | SampleError


@contextmanager
def _naming_the_section(plan: SampleSet) -> Iterator[None]:
    try:
        yield
    except FinpopError as error:
        place = plan.places["weighting"]
        raise FinpopError(str(error) if str(error).startswith(place) else f"{place}: {error}") from None


def _weighed(plan: SampleSet, sample: Sample, lists: Sequence[Steps]) -> list[Outcome]:
    """The sample after each list, with its weights worked out."""

    def solved(outcome: Outcome) -> Outcome:
        try:
            return outcome.solved() if isinstance(outcome, Sample) else outcome
        except SampleError as error:
            return error.with_traceback(None)

    with _naming_the_section(plan):
        return list(map(solved, after_each(sample, lists)))


def _stacked(drawn: Sample, outcomes: Sequence[Outcome]) -> tuple[IntArray, FloatArray, list[str]]:
    """The respondents, their (sets, respondents) weights, and why any set failed. If all do, every sampled unit."""
    rows = next((one.rows for one in outcomes if isinstance(one, Sample)), drawn.rows)
    units = drawn.units[rows]
    weights = [
        one.weights[rows] if isinstance(one, Sample) else np.full(len(units), np.nan) for one in outcomes
    ]
    return units, np.array(weights), ["" if isinstance(one, Sample) else str(one) for one in outcomes]


def responses(
    shape: Weighting, plan: SampleSet, source: Source, samples: Sequence[Sample], replicates: range
) -> Iterator[BoolArray]:
    """Who responds in each sample."""
    for replicate, sample in zip(replicates, samples, strict=True):
        with _naming_the_section(plan):
            dropping = responding(shape)(source.of_replicate(replicate).whole(sample, replicate)).reweighting
        assert isinstance(dropping, DropNonrespondents)
        yield dropping.kept


def _adjusted_columns(case: Case) -> list[str]:
    """The weights of each external adjustment are stored too, since a variance starts from them."""
    return [f"adjusted_{name}" for name in case.external_adjustments]


def _columns(name: str, replicate: int, units: IntArray, weights: Mapping[str, FloatArray]) -> store.Columns:
    return {
        "samples": store.Labels.runs([name], len(units)),
        "replicate": np.full(len(units), replicate, dtype=np.int32),
        "unit": units.astype(np.int32),
        **weights,
    }


def _empty_diagnostics(shape: Weighting, count: int) -> Outcomes:
    return {
        Key(WEIGHTING, *names): {"failure": np.full(count, "", object)}
        | {name: np.full(count, np.nan) for name in diagnostic_names(shape)}
        for names in shape.respondents_sets
    }


def _fill_in(diagnostics: Outcomes, position: int, outcomes: Sequence[Outcome], shape: Weighting) -> None:
    for series, outcome in zip(diagnostics.values(), outcomes, strict=True):
        values = diagnostics_of(outcome, shape) if isinstance(outcome, Sample) else {"failure": str(outcome)}
        for name, value in values.items():
            series[name][position] = value


@unless_ready_made
def write_weights(
    cases: Sequence[Case], replicates: range, files: JobFiles, weights: Path, diagnostics: Path
) -> None:
    shape = cases[0].weighting
    plans = sample_sets_of(cases)
    assert shape is not None
    batch = Batch(files, replicates, [plan.name for plan in plans])
    scenarios = list(dict.fromkeys(case.scenario for case in cases))
    external = {
        name: external_table(path, replicates, scenarios, ["replicate", "unit", "weight"])
        for name, path in zip(cases[0].external_adjustments, files.inputs["external"], strict=True)
    }
    names = [*shape.columns, *_adjusted_columns(cases[0])]
    lists = lists_of(shape)[: len(shape.columns)]
    by_sample_set = {plan.name: _empty_diagnostics(shape, len(replicates)) for plan in plans}
    failures: dict[str, list[str]] = {}
    drawn: dict[str, str] = {}

    def sections() -> Iterator[tuple[str, store.Columns]]:
        for plan, source in sources(plans, files):
            samples = batch.samples(plan, source)
            drawn[plan.name] = digest_of_draw(source, samples) if files.folder.making else ""
            responded = list(responses(shape, plan, source, samples, replicates)) if external else []
            tables = {
                name: one.weights(plan.scenario, ["weight"], samples, responded)
                for name, one in external.items()
            }
            for position, replicate in enumerate(replicates):
                supplied = {name: values[position][0] for name, values in tables.items()}
                sample = source.of_replicate(replicate).whole(samples[position], replicate, supplied=supplied)
                outcomes = _weighed(plan, sample, lists)
                section = f"{plan.name} {replicate}"
                _fill_in(by_sample_set[plan.name], position, outcomes, shape)
                units, values, causes = _stacked(sample, outcomes)
                if any(causes):
                    failures[section] = causes
                adjusted = [values[0] if all(causes) else one for one in supplied.values()]
                columns = dict(zip(names, [*values, *adjusted], strict=True))
                yield section, _columns(plan.name, replicate, units, columns)

    about = {"failures": failures, "drawn": drawn}
    files.folder.write(weights, sections(), seed=plans[0].stream.seed, about=about)
    by_case = {case.name: by_sample_set[case.samples.name] for case in cases}
    write_outcomes(files.folder, diagnostics, cases, by_case, replicates)


def _block(
    source: Source,
    drawn: Sample,
    first: int,
    outcomes: Sequence[Outcome],
    stacked: tuple[IntArray, FloatArray, list[str]],
) -> Block:
    """One replicate under the weight sets from the `first` on."""
    units, weights, causes = stacked
    return source, source.block(
        np.full(len(outcomes), drawn.origin.replicate),
        np.broadcast_to(units, weights.shape),
        weights,
        weight_sets=first + np.arange(len(outcomes)),
        failure=np.array(causes, dtype=object),
        members=[one if isinstance(one, Sample) else drawn for one in outcomes],
    )


def weighted_blocks(batch: Batch, case: Case, source: Source, samples: Sequence[Sample]) -> Iterator[Block]:
    """Each replicate under all its weight sets: its respondents, and then any sets of full response.

    The stored weights stand in the block. Its members solve for them again only if a variance needs that.
    """
    shape = case.weighting
    plan = case.samples
    assert shape is not None
    count = len(shape.columns)
    lists = lists_of(shape)
    responded = responses(shape, plan, source, samples, batch.replicates)
    stored = batch.weights(plan, [*shape.columns, *_adjusted_columns(case)], samples, responded)
    for replicate, sample, (units, weights, causes) in zip(batch.replicates, samples, stored, strict=True):
        own = source.of_replicate(replicate)
        supplied = dict(zip(case.external_adjustments, weights[count:], strict=True))
        drawn = own.whole(sample, replicate, supplied=supplied)
        outcomes = after_each(drawn, lists[:count])
        if "weights" in batch.files.replaced:
            pairs = zip(outcomes, weights, strict=False)
            outcomes = [
                one.reweighted(SuppliedWeights(final)) if isinstance(one, Sample) else one
                for one, final in pairs
            ]
        for one, final, cause in zip(outcomes, weights, causes, strict=False):
            if isinstance(one, Sample) and one.reweighting and not cause:
                one.reweighting.remember(final)
        yield _block(own, drawn, 0, outcomes, (units, weights[:count], causes[:count]))
        if shape.full_response:
            outcomes = _weighed(plan, drawn, lists[count:])
            yield _block(own, drawn, count, outcomes, _stacked(drawn, outcomes))

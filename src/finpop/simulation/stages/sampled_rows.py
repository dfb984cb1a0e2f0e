"""The populations and a batch's sampled rows as CSV, for a user's rule in any language."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow as pa

from finpop.core.arrays import Array
from finpop.core.errors import FinpopError, SampleError
from finpop.core.files import spreadsheet_text, whole
from finpop.core.population import Population
from finpop.core.registry.entries import Trait
from finpop.core.sample import Sample
from finpop.core.values import ALL, Positions
from finpop.simulation import store
from finpop.simulation.batch import Batch, digest_of_draw
from finpop.simulation.chains import Replicate, drawn_for, sources_for
from finpop.simulation.folder import StudyFolder
from finpop.simulation.job_files import JobFiles
from finpop.simulation.sources import Source, shared_columns, source_of
from finpop.simulation.stages.jobs import Job
from finpop.simulation.stages.weighting import responses, weighted_blocks
from finpop.study.plan import AS_PRINTED, Case, Plan, PopulationPlan

# Of one sample: finpop's own columns, and the sample's values.
Rows = tuple[Mapping[str, Array], Mapping[str, Array]]


def _guarded(values: Array) -> Array:
    if values.dtype.kind not in "OU":
        return values
    distinct, code = np.unique(values.astype(str), return_inverse=True)
    return np.array([spreadsheet_text(text) for text in distinct.tolist()], dtype=object)[code]


def _table(own: Mapping[str, Array], of_population: Mapping[str, Array]) -> pa.Table:
    columns = dict(own)
    for name, values in of_population.items():
        while name in columns:
            name = f"population_{name}"
        columns[spreadsheet_text(name)] = _guarded(values)
    table = store.as_table(columns)
    plain = [
        field.with_type(pa.string()) if pa.types.is_dictionary(field.type) else field
        for field in table.schema
    ]
    return table.cast(pa.schema(plain))


def _write(tables: Iterable[pa.Table], output: Path) -> None:
    """Numbers keep all their digits. A column that a scenario's population lacks is empty there."""
    from pyarrow import csv

    with whole(output) as scratch:
        csv.write_csv(pa.concat_tables(tables, promote_options="permissive"), str(scratch))


def _rows(sample: Sample, weights: Mapping[str, Array], rows: Positions = ALL) -> Rows:
    """With the columns that the sample observes, and those of its own."""
    units = sample.units[rows]
    table = sample.observed
    values = {name: table.column(name)[units] for name in table.columns}
    own = {"replicate": np.full(len(units), sample.origin.replicate), "unit": units}
    return own | dict(weights), values | {name: column[rows] for name, column in sample.columns.items()}


def _drawn(case: Case, batch: Batch, source: Source, samples: Sequence[Sample]) -> Iterator[Rows]:
    responded = (
        responses(case.weighting, case.samples, source, samples, batch.replicates) if case.weighting else None
    )
    for replicate, sample in zip(batch.replicates, samples, strict=True):
        answers = {"responded": next(responded)} if responded else {}
        yield _rows(
            source.of_replicate(replicate).whole(sample, replicate), {"weight": sample.weights} | answers
        )


def _respondents(case: Case, batch: Batch, source: Source, samples: Sequence[Sample]) -> Iterator[Rows]:
    assert case.weighting is not None
    for _, block in weighted_blocks(batch, case, source, samples):
        if block.weight_sets is not None and not block.weight_sets[0]:
            sample = block.sample(0)
            # Where every set failed, all sampled units are stored.
            rows = (
                ALL if block.n == len(sample.units) else block.sample(int((block.causes == "").argmax())).rows
            )
            yield _rows(sample, dict(zip(case.weighting.columns, block.weights, strict=True)), rows)


def _after_steps(
    case: Case, batch: Batch, sources: Mapping[str, Source], drawn: Mapping[str, Sequence[Sample]]
) -> Iterator[Rows]:
    """A sample whose step fails has no rows."""
    for position, number in enumerate(batch.replicates):
        own = {name: samples[position] for name, samples in drawn.items()}
        _, block = Replicate(case, number, sources, own).block({})
        for name in case.chains:
            with suppress(SampleError):
                sample = block.named[name]
                weights = sample.weights[sample.rows]
                labels = {"sample": np.full(len(weights), name, object)} if name else {}
                yield _rows(sample, labels | {"weight": weights}, sample.rows)


def _sampled_rows(case: Case, batch: Batch) -> Iterator[pa.Table]:
    source = source_of(case.samples, batch.files.population(case.samples.population.name))
    sources = sources_for(case, source)
    drawn = drawn_for(case, sources, batch)
    if case.chains:
        parts = _after_steps(case, batch, sources, drawn)
    elif batch.files.inputs.get("weights"):
        samples = drawn[case.samples.name]
        batch.check_weights_belong(case.samples, digest_of_draw(source, samples))
        parts = _respondents(case, batch, source, samples)
    else:
        parts = _drawn(case, batch, source, drawn[case.samples.name])
    for own, values in parts:
        yield _table({"scenario": np.full(len(own["unit"]), case.scenario, object), **own}, values)


def write_rows(
    cases: Sequence[Case], sample_sets: Sequence[str], replicates: range, files: JobFiles, output: Path
) -> None:
    """The respondents with every set of weights if `files` has weights, and otherwise the units as drawn."""
    batch = Batch(files, replicates, sample_sets)
    _write((table for case in cases for table in _sampled_rows(case, batch)), output)


def _frame_columns(
    plan: PopulationPlan, population: Population, *, serves_estimates: bool
) -> Mapping[str, Array]:
    """One frame cannot hold a column that each replicate draws anew. A word in its place makes any arithmetic fail."""
    if Trait.REDRAWN not in plan.source.traits:
        return population.columns
    redrawn = shared_columns(plan, population).unusable
    if serves_estimates and all(name in redrawn for name in population.columns):
        raise FinpopError(
            f"{plan.source.place}: with redraw, each replicate has another population, so frame_rows.csv would be "
            "wrong for a rule that supplies estimates; write the method as file.R:function or file.py:function, "
            "which gets each replicate's own frame"
        )
    word = np.full(population.rows, "redrawn", object)
    return {name: word if name in redrawn else values for name, values in population.columns.items()}


def write_frame(
    scenarios: Sequence[tuple[str, Mapping[str, str], PopulationPlan, bool]], files: JobFiles, output: Path
) -> None:
    """Each scenario has its name, its place on the grid's axes, its population, and whether a rule gives estimates."""
    tables = []
    for scenario, axes, plan, serves_estimates in scenarios:
        population = files.population(plan.name)
        labels = {"scenario": scenario, **axes}
        own = {column: np.full(population.rows, label, object) for column, label in labels.items()}
        columns = _frame_columns(plan, population, serves_estimates=serves_estimates)
        tables.append(_table(own | {"unit": np.arange(population.rows)}, columns))
    _write(tables, output)


def export_jobs(plan: Plan, folder: StudyFolder) -> Iterator[Job]:
    cases = [case for case in plan.without_strategies if case.reading == AS_PRINTED]
    populations = {"populations": [folder.populations]}
    scenarios = [
        (case.scenario, case.axes, case.samples.population, bool(plan.external_strategies)) for case in cases
    ]
    yield Job(
        "export_frame",
        write_frame,
        (scenarios,),
        populations,
        [folder.path / "frame_rows.csv"],
        optional=True,
    )
    for number, replicates in enumerate(plan.batches, start=1):
        settings = (cases, [one.name for one in plan.sample_sets], replicates)
        inputs = populations | {"samples": [folder.batch("samples", number)]}
        if cases[0].weighting:
            drawn = folder.batch_csv("drawn_rows", number)
            yield Job("export_drawn_rows", write_rows, settings, inputs, [drawn], optional=True)
            inputs = inputs | {"weights": [folder.batch("weights", number)]}
        yield Job(
            "export_rows", write_rows, settings, inputs, [folder.batch_csv("rows", number)], optional=True
        )

"""A batch's sampled rows as CSV, for a user's rule in any language."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from finpop.core.arrays import Array
from finpop.core.files import spreadsheet_text, whole
from finpop.simulation import store
from finpop.simulation.folder import StudyFolder
from finpop.simulation.stages.jobs import Job
from finpop.simulation.stages.sampling import replicates_of, source_of, whole_samples
from finpop.simulation.stages.weighting import scheme_of
from finpop.study.plan import AS_PRINTED, Case, Plan


def _sampled(case: Case, folder: StudyFolder, batch: int) -> dict[str, Array]:
    """The replicate, the unit and the weights of each sampled unit or, under a weighting, of each respondent."""
    samples, name = folder.open(folder.batch("samples", batch)), case.samples.name
    if case.weighting is None:
        return samples.read(name, ["replicate", "unit", "weight"])
    stored, names = (
        folder.open(folder.batch("weights", batch)),
        ["replicate", "unit", *case.weighting.columns],
    )
    parts = [stored.read(f"{name} {replicate}", names) for replicate in replicates_of(samples)]
    return {name: np.concatenate([part[name] for part in parts]) for name in names}


def _guarded(values: Array) -> Array:
    if values.dtype.kind not in "OU":
        return values
    distinct, code = np.unique(values, return_inverse=True)
    return np.array([spreadsheet_text(text) for text in distinct], dtype=object)[code]


def _values(case: Case, folder: StudyFolder, batch: int, sampled: dict[str, Array]) -> dict[str, Array]:
    """The sampled rows' columns: the population's, as each replicate has them, and those of a user's design."""
    source, samples = (
        source_of(case.samples, folder.population(case.samples.population.name)),
        folder.open(folder.batch("samples", batch)),
    )
    if not (source.redraw or case.samples.name in samples.about.get("described", ())):
        return {name: values[sampled["unit"]] for name, values in source.population.columns.items()}
    parts = []
    for replicate, sample in zip(
        replicates_of(samples), whole_samples(samples, case.samples, source), strict=True
    ):
        own, units = source.of_replicate(replicate), sampled["unit"][sampled["replicate"] == replicate]
        kept: Array | slice = slice(None)
        if case.weighting and len(units) < len(sample.units):
            kept = scheme_of(case.weighting, case.samples, own).nonresponse(
                sample, source.stream.generator("response", replicate)
            )[0]
        further = {name: values[kept] for name, values in (sample.columns or {}).items()}
        parts.append({name: values[units] for name, values in own.population.columns.items()} | further)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _table(case: Case, folder: StudyFolder, batch: int) -> pa.Table:
    sampled = _sampled(case, folder, batch)
    columns = {"scenario": np.full(len(sampled["unit"]), case.scenario, object), **sampled}
    for name, values in _values(case, folder, batch, sampled).items():
        while name in columns:
            name = f"population_{name}"
        columns[spreadsheet_text(name)] = _guarded(values)
    return store.as_table(columns)


def _tables(cases: Sequence[Case], folder: StudyFolder, batch: int) -> Iterator[pa.Table]:
    for case in cases:
        table = _table(case, folder, batch)
        plain = [
            field.with_type(pa.string()) if pa.types.is_dictionary(field.type) else field
            for field in table.schema
        ]
        yield table.cast(pa.schema(plain))


def write_rows(cases: Sequence[Case], folder: StudyFolder, batch: int, output: Path) -> None:
    """Numbers keep all their digits. A column that a scenario's population lacks is empty there."""
    from pyarrow import csv

    with whole(output) as scratch:
        csv.write_csv(
            pa.concat_tables(_tables(cases, folder, batch), promote_options="permissive"), str(scratch)
        )


def row_jobs(plan: Plan, folder: StudyFolder) -> Iterator[Job]:
    cases = [case for case in plan.without_strategies if case.reading == AS_PRINTED]
    stages = ["samples", "weights"] if cases[0].weighting else ["samples"]
    for number in range(1, len(plan.batches) + 1):
        inputs = [folder.populations, *(folder.batch(stage, number) for stage in stages)]
        output = folder.path / "rows" / f"batch-{number:04d}.csv"
        yield Job("export_rows", write_rows, (cases, folder, number), inputs, [output], optional=True)

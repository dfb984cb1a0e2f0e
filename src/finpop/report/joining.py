"""The summary with types and labels, and the table that joins a study's estimates to its samples."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from finpop.core.files import csv_lines, whole, write_csv
from finpop.core.typeset import with_dollars
from finpop.simulation.job_files import JobFiles
from finpop.study.dimensions import OWN_DIMENSIONS
from finpop.study.plan import Plan
from finpop.study.wording import Wording

_TYPES = {"value": float, "mcse": float, "replicates": int, "failed": int}
_WHOLE = re.compile(r"-?(0|[1-9]\d{0,17})")
_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?")


def _type_of_axis(labels: Sequence[str]) -> type:
    """A code such as 010 is no number."""
    if all(map(_WHOLE.fullmatch, labels)):
        return int
    return float if all(map(_NUMBER.fullmatch, labels)) else str


def write_typed_summary(files: JobFiles, axes: Sequence[str], wording: Wording, output: Path) -> None:
    """The columns of summary.csv, and then a reader's label for each dimension."""
    header, *lines = csv_lines(files.folder.read_text(files.path("summary")))
    texts = {name: [line[place] for line in lines] for place, name in enumerate(header)}
    columns = {}
    for name, own in texts.items():
        kind = _type_of_axis(own) if name in axes else _TYPES.get(name, str)
        values = own if kind is str else [kind(text) if text else None for text in own]
        columns[name] = pa.array(values, {str: pa.string(), int: pa.int64(), float: pa.float64()}[kind])
    for name in filter(texts.__contains__, dict.fromkeys(["scenario", *OWN_DIMENSIONS, *axes])):
        labels = {text: with_dollars(wording.label(name, text)) for text in set(texts[name])}
        columns.setdefault(f"{name}_label", pa.array([labels[text] for text in texts[name]], pa.string()))
    with whole(output) as scratch:
        pq.write_table(pa.table(columns), scratch)


def scenario_rows(plan: Plan) -> list[dict[str, str]]:
    """One for each set of samples that a scenario draws under a reading."""
    return [
        {f"axis {axis}": label for axis, label in case.axes.items()}
        | {"scenario": case.scenario, "reading": case.reading, "samples": samples.name}
        for case in plan.cases
        for samples in case.sample_sets
    ]


def write_scenarios(rows: Sequence[Mapping[str, str]], axes: Sequence[str], output: Path) -> None:
    """On an axis with fractions 1 is written as 1.0, so that no reader takes the column for whole numbers."""
    columns = {name: [row[name] for row in rows] for name in ("scenario", "reading", "samples")}
    for axis in axes:
        labels = [row[f"axis {axis}"] for row in rows]
        has_fractions = _type_of_axis(labels) is float
        name = f"{axis}_axis" if axis in columns else axis
        columns[name] = [repr(float(label)) for label in labels] if has_fractions else labels
    records = (dict(zip(columns, line, strict=True)) for line in zip(*columns.values(), strict=True))
    write_csv(output, list(columns), records)

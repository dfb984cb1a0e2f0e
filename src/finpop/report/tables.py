"""Writing a study's tables as CSV, Markdown and LaTeX, and the other files that an author takes from it."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from finpop.audit.cells import DIFFERS
from finpop.audit.digits import rounded, supported_digits, with_error, without_rounding_error
from finpop.audit.findings import Findings, read_findings
from finpop.core.files import write_csv, write_text
from finpop.core.registry.measures import measure_named
from finpop.report.for_authors import ForAuthors
from finpop.report.latex_tables import RoundedTable, as_bare_tabular, as_latex
from finpop.report.markup import markdown, one_line
from finpop.simulation.job_files import JobFiles
from finpop.study.plan import AS_PRINTED

Table = dict[str, Any]
Cell = dict[str, Any]


def rebuilt_text(cell: Cell) -> str:
    """Our value, with its Monte Carlo error in brackets."""
    return with_error(cell["value"], cell["mcse"], cell["digits"])


def _value_and_rest(cell: Cell | None, *, has_errors: bool) -> tuple[str, str]:
    if cell is None:
        return "", ""
    value, _, error = rebuilt_text(cell).partition(" ")
    printed = f"[{cell['published']}]" if cell.get("verdict") == DIFFERS else ""
    return value, f"{error * has_errors} {printed}".strip()


def _largest_errors(cells: Sequence[Cell], findings: Findings) -> str:
    """Measures have their own scales, so each has its own."""
    largest: dict[str, float] = {}
    for cell in cells:
        if math.isfinite(cell["value"]) and without_rounding_error(cell["value"], cell["mcse"]) > 0:
            measure = cell.get("measure", "")
            largest[measure] = max(largest.get(measure, 0), cell["mcse"])
    texts = [
        rounded(error, supported_digits(0, error))
        + f" for {findings['wording'].get(measure, measure_named(measure).heading)}"
        * (len(largest) > 1 and bool(measure))
        for measure, error in largest.items()
    ]
    return f"The largest Monte Carlo standard error is {'; '.join(texts)}." if texts else ""


def _nested_order(labels: Sequence[Sequence[str]]) -> list[int]:
    """The positions in an order that brings together those with the same outer labels."""
    first: dict[tuple[str, ...], int] = {}
    keys = [
        [first.setdefault(tuple(own[: depth + 1]), position) for depth in range(len(own))]
        for position, own in enumerate(labels)
    ]
    return sorted(range(len(labels)), key=keys.__getitem__)


def rounded_table(table: Table, findings: Findings, errors: str = "brackets") -> RoundedTable:
    cells = [cell for line in table["cells"] for cell in line if cell]
    has_errors = (table["errors"] or errors) == "brackets"
    notes = [table["answer"]]
    if table["verdict"] and table["label"].startswith("Table "):
        notes.append(f"This is our rebuild of {table['label']} of {findings['paper'] or 'the paper'}.")
    if not has_errors:
        notes.append(_largest_errors(cells, findings))
    elif any("(" in rebuilt_text(cell) for cell in cells):
        notes.append("Monte Carlo standard errors are in round brackets.")
    if any(cell.get("verdict") == DIFFERS for cell in cells):
        notes.append("Where the paper's value differs from ours, it follows in square brackets.")
    reading = table["reading"]
    is_main = reading == AS_PRINTED
    rows = _nested_order(table["row_labels"])
    columns = _nested_order([heading.split(" / ") for heading in table["column_labels"]])
    if any("published" in cell for cell in cells):  # the paper's own order stays
        rows, columns = sorted(rows), sorted(columns)
    return RoundedTable(
        caption=table["title"] + ("" if is_main else f" (reading: {findings['wording'][reading]})"),
        label=":".join(["tab", findings["study"], table["name"], *([] if is_main else [reading])]),
        label_headings=table["header_labels"],
        headings=[table["column_labels"][column] for column in columns],
        labels=[table["row_labels"][row] for row in rows],
        cells=[
            [_value_and_rest(table["cells"][row][column], has_errors=has_errors) for column in columns]
            for row in rows
        ],
        notes=list(filter(None, [*notes, *table["notes"]])),
    )


def as_markdown(table: RoundedTable) -> str:
    lines = [[*map(markdown, [*table.label_headings, *table.headings])]]
    lines.append(["---"] * len(table.label_headings) + ["---:"] * len(table.headings))
    for labels, cells in zip(table.labels, table.cells, strict=True):
        lines.append([*map(markdown, [*labels, *map(" ".join, cells)])])
    grid = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    return "\n\n".join([f"**{markdown(table.caption)}**", grid, *map(markdown, table.notes)]) + "\n"


def _write_values(path: Path, table: Table) -> None:
    header = [*table["row_headers"], *table["columns"], "note"]
    note = one_line(" ".join([table["answer"], *table["notes"]]))
    pairs = zip(table["rows"], table["cells"], strict=True)
    lines = ([*row, *(cell and cell["value"] for cell in cells), note] for row, cells in pairs)
    write_csv(path, header, (dict(zip(header, line, strict=True)) for line in lines))


def _stem(name: str, reading: str) -> str:
    return name if reading == AS_PRINTED else f"{name}.{reading}"


def table_files(names: Iterable[str], readings: Sequence[str]) -> list[str]:
    stems = [_stem(name, reading) for name in names for reading in readings]
    return [f"{stem}.{kind}" for stem in stems for kind in ("csv", "md", "tex", "bare.tex")]


def write_tables(for_authors: ForAuthors, files: JobFiles, folder: Path) -> None:
    findings = read_findings(files.path("findings"))
    typesetting = for_authors.typesetting
    for table in findings["tables"]:
        stem = _stem(table["name"], table["reading"])
        text = rounded_table(table, findings, typesetting.errors)
        _write_values(folder / f"{stem}.csv", table)
        write_text(folder / f"{stem}.md", as_markdown(text))
        write_text(folder / f"{stem}.tex", as_latex(text, typesetting.table_width))
        write_text(folder / f"{stem}.bare.tex", as_bare_tabular(text, typesetting.table_width))
    # A user's copy of the rule may have its outputs in any folder.
    for_authors.write(findings, files, folder.parent if folder.name == "tables" else folder)

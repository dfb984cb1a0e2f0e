"""Writing a study's tables as CSV, Markdown and LaTeX."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from finpop.audit.cells import DIFFERS
from finpop.audit.digits import with_error
from finpop.audit.findings import Findings, read_findings
from finpop.core.files import write_csv, write_text
from finpop.report.markup import latex, markdown, one_line
from finpop.simulation.job_files import JobFiles
from finpop.study.plan import AS_PRINTED

Table = dict[str, Any]


def rebuilt_text(cell: dict[str, Any]) -> str:
    """Our value, with its Monte Carlo error in brackets."""
    return with_error(cell["value"], cell["mcse"], cell["digits"])


def _cell_text(cell: dict[str, Any] | None) -> str:
    if cell is None:
        return ""
    return rebuilt_text(cell) + (f" [paper: {cell['published']}]" if cell.get("verdict") == DIFFERS else "")


def _parts(table: Table, findings: Findings) -> tuple[str, list[list[str]], list[str]]:
    reading = "" if table["reading"] == AS_PRINTED else f" (reading: {findings['wording'][table['reading']]})"
    lines = [[*table["header_labels"], *table["column_labels"]]]
    lines += [
        [*row, *map(_cell_text, cells)]
        for row, cells in zip(table["row_labels"], table["cells"], strict=True)
    ]
    key = "Monte Carlo standard errors are in brackets."
    if findings["paper"]:
        key = "Values are rebuilt, with Monte Carlo standard errors in brackets."
    if any(cell and cell.get("verdict") == DIFFERS for line in table["cells"] for cell in line):
        key += " The paper's value follows each one that differs from it."
    return (
        f"{table['label']}{reading}. {table['title']}",
        lines,
        list(filter(None, [table["answer"], key, *table["notes"]])),
    )


def as_markdown(table: Table, findings: Findings) -> str:
    caption, lines, notes = _parts(table, findings)
    header, *body = (" | ".join(map(markdown, line)) for line in lines)
    rule = " | ".join(["---"] * len(table["row_headers"]) + ["---:"] * len(table["columns"]))
    grid = "\n".join(f"| {line} |" for line in [header, rule, *body])
    return "\n\n".join([f"**{markdown(caption)}**", grid, *map(markdown, notes)]) + "\n"


def as_latex(table: Table, findings: Findings) -> str:
    """A `table` environment that needs no package."""
    caption, lines, notes = _parts(table, findings)
    header, *body = (" & ".join(map(latex, line)) + r" \\" for line in lines)
    alignment = "l" * len(table["row_headers"]) + "r" * len(table["columns"])
    grid = [
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\hline",
        header,
        r"\hline",
        *body,
        r"\hline",
        r"\end{tabular}",
    ]
    footer = rf"\par {latex(' '.join(notes))}"
    return "\n".join(
        [r"\begin{table}\footnotesize", rf"\caption{{{latex(caption)}}}", *grid, footer, "\\end{table}\n"]
    )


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
    return [f"{stem}.{kind}" for stem in stems for kind in ("csv", "md", "tex")]


def write_tables(files: JobFiles, folder: Path) -> None:
    findings = read_findings(files.path("findings"))
    for table in findings["tables"]:
        stem = _stem(table["name"], table["reading"])
        _write_values(folder / f"{stem}.csv", table)
        write_text(folder / f"{stem}.md", as_markdown(table, findings))
        write_text(folder / f"{stem}.tex", as_latex(table, findings))

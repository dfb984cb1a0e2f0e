"""Filling a table's cells from the summary, each beside its published value and verdict."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from finpop.audit.cells import INCONCLUSIVE
from finpop.audit.digits import supported_digits
from finpop.audit.judged import Judged
from finpop.audit.limits import Limit
from finpop.audit.patterns import TableLayout
from finpop.audit.published_cells import ComputedTable, Content, PublishedCells
from finpop.audit.review import review_table
from finpop.audit.table_verdicts import largest_gap_text
from finpop.audit.words import counted
from finpop.simulation.results import StudyResults
from finpop.study.dimensions import OWN_DIMENSIONS, Row, grouped
from finpop.study.exhibits import PublishedTable, TablePlan, exhibit_label
from finpop.study.set_up import listing

_ONE_POPULATION = (
    "This method did not run on further populations, so its error leaves out how much populations vary."
)

Cell = dict[str, Any]


@dataclass
class FilledTable:
    """One table under one reading."""

    name: str
    label: str
    title: str
    reading: str
    row_headers: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    rows: list[tuple[str, ...]] = field(default_factory=list)
    cells: list[list[Cell | None]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)  # those of the notes that limit our own numbers
    shifted: list[str] = field(default_factory=list)  # the rows and columns that are, as a whole
    errors: str | None = None  # where its Monte Carlo errors go, if not as in the study's other tables
    answer: str = ""  # a sentence that sums the table up
    # The three kinds of heading as a reader sees them. The CSV files have the identifiers.
    header_labels: list[str] = field(default_factory=list)
    column_labels: list[str] = field(default_factory=list)
    row_labels: list[list[str]] = field(default_factory=list)
    # Only a printed table has these.
    verdict: str = ""
    grounds: str = ""
    patterns: list[str] = field(default_factory=list)
    misprints: list[str] = field(default_factory=list)
    limited_by: str = ""
    replicates_needed: int | None = None
    explains: dict[str, int] = field(default_factory=dict)  # as in `Review`
    unexplained: int = 0  # how many other cells differ
    largest_unexplained: str = ""  # the one of those with the largest gap, in a sentence
    not_rebuilt: int = 0  # how many printed numbers the study leaves out


def cell_of(value: float, mcse: float, digits: int | None, note: str = "") -> Cell:
    return {
        "value": value,
        "mcse": mcse,
        "digits": supported_digits(value, mcse) if digits is None else digits,
        "note": note,
    }


def _plain_cell(content: Content, digits: int | None) -> Cell | None:
    if isinstance(content, Mapping):
        return cell_of(content["value"], content["mcse"], digits, content["note"]) | {
            "measure": content.get("measure", "")
        }
    return None if content is None or math.isnan(content) else cell_of(float(content), 0.0, digits)


def _scaled(cell: Cell | None, scale: float) -> Cell | None:
    if cell is None or scale == 1:
        return cell
    return cell_of(cell["value"] * scale, cell["mcse"] * scale, None, cell["note"])


def _identified(dimension: str, label: str) -> str:
    return label if dimension in OWN_DIMENSIONS else f"{dimension} = {label}"


def with_heading(heading: str, label: str) -> str:
    """A label that is a bare number needs its heading, as in "n = 50"."""
    return f"{heading} = {label}" if heading and label[:1].isdigit() and label[-1:].isdigit() else label


def _add_note(table: FilledTable, place: tuple[int, int], text: str) -> None:
    cell = table.cells[place[0]][place[1]]
    assert cell is not None
    cell["note"] = f"{text} {cell['note']}".strip()


def _note_how_it_was_read(table: FilledTable, published: PublishedTable) -> None:
    for place, text in published.notes.items():
        _add_note(table, place, text)
    table.notes += dict.fromkeys(published.notes.values())
    if published.not_rebuilt:
        table.not_rebuilt = sum(published.not_rebuilt.values())
        numbers = counted(table.not_rebuilt, "printed number")
        table.cautions.append(
            f"We did not rebuild {listing(list(published.not_rebuilt))}, which leaves out {numbers}."
        )
        table.notes.append(table.cautions[-1])


class TableFiller:
    def __init__(self, results: StudyResults, further: Iterable[Row] = ()) -> None:
        self._results = results
        self._published = PublishedCells(results, further)

    def fill(self, name: str, plan: TablePlan, reading: str) -> FilledTable:
        table = FilledTable(name, exhibit_label(name), plan.shape.title, reading, notes=self._results.labels)
        table.errors = plan.shape.errors
        if plan.computed:
            contents = self._from_function(table, plan, plan.computed(self._results, reading))
        elif plan.published:
            contents = self._published.simulated(name, plan, reading)
            rows = [row for line in contents for row in line if isinstance(row, Mapping)]
            table.cautions = self._results.notes(rows)
            table.notes += table.cautions
        else:
            contents = self._pivot(table, plan)
        table.cells = [[_plain_cell(content, plan.shape.digits) for content in line] for line in contents]
        if plan.published:
            table.row_headers = plan.published.row_headers
            table.rows = plan.published.rows
            table.columns = plan.published.columns
            for line, scales in zip(table.cells, plan.published.scales, strict=True):
                line[:] = [_scaled(cell, scale) for cell, scale in zip(line, scales, strict=True)]
            judged = list(self._published.judged(plan, contents))
            for cell in judged:
                table.cells[cell.place[0]][cell.place[1]] = self._judged_cell(cell, plan.shape.digits)
            self._label(table)
            self._review(table, judged)
            _note_how_it_was_read(table, plan.published)
        else:
            self._label(table)
        return table

    def _label(self, table: FilledTable) -> None:
        wording = self._results.wording
        table.header_labels = list(map(wording.heading, table.row_headers))
        table.row_labels = [list(map(wording.label, table.row_headers, row)) for row in table.rows]
        table.column_labels = table.column_labels or [
            " / ".join(wording.label("", part) for part in column.split(" / ")) for column in table.columns
        ]

    def _pivot(self, table: FilledTable, plan: TablePlan) -> list[list[Content]]:
        shape = plan.shape
        rows = self._published.rows_of(plan, table.reading)
        table.row_headers = [name for name in shape.rows if any(row[name] for row in rows)]
        columns = list(grouped(rows, shape.columns))
        table.columns = [" / ".join(map(_identified, shape.columns, column)) for column in columns]
        table.column_labels = [
            " / ".join(map(self._results.wording.phrase, shape.columns, one)) for one in columns
        ]
        lines = {
            labels: grouped(members, shape.columns)
            for labels, members in grouped(rows, table.row_headers).items()
        }
        table.rows = list(lines)
        table.notes += self._results.notes(rows)
        return [
            [self._published.only(table.name, line.get(column, [])) for column in columns]
            for line in lines.values()
        ]

    def _from_function(
        self, table: FilledTable, plan: TablePlan, computed: ComputedTable
    ) -> list[list[Content]]:
        if not computed.from_population:
            table.notes = ["Computed from the paper's printed figures alone."]
        table.notes += [computed.note] if computed.note else []
        rows = [row for line in computed.values.values() for row in line.values() if isinstance(row, Mapping)]
        notes = self._results.notes([row for row in rows if "strategy" in row])
        table.notes += [note for note in notes if note not in computed.note]
        table.answer = computed.answer
        if plan.published:
            return self._published.computed(table.name, plan, computed)
        table.row_headers = computed.row_headers
        table.rows = list(computed.values)
        table.columns = list(dict.fromkeys(name for line in computed.values.values() for name in line))
        return [[line.get(column) for column in table.columns] for line in computed.values.values()]

    def _judged_cell(self, cell: Judged, digits: int | None) -> Cell:
        audited = cell.audited
        row = cell.row
        notes = [cell.verdict.note, cell.gap_text, cell.limit_text, audited.rebuilt.note]
        limit = cell.limit if cell.verdict.verdict == INCONCLUSIVE else Limit()
        if not digits:  # an exact value has the paper's, and a simulated one those that its error supports
            printed = max(audited.published.over(1 / cell.scale).decimals, 1 if row else 0)
            digits = None if audited.rebuilt.mcse > 0 else printed
        if row:
            notes += ["Synthetic data."] if self._results.source_of(row).synthetic else []
            varies = audited.rebuilt.further or self._results.case_of(row).samples.population.is_new_each_time
            notes += [_ONE_POPULATION] if audited.evidence == "regenerated" and not varies else []
            notes += [row["note"]]
        return (
            cell_of(audited.rebuilt.value * cell.scale, audited.rebuilt.mcse * cell.scale, digits)
            | asdict(cell.verdict)
            | asdict(limit)
            | {"gap": cell.gap * cell.scale, "replicates_for_power": cell.limit.replicates_needed}
            | {"standard_error": cell.verdict.standard_error * cell.scale}
            | {"printed_value": audited.published.value * cell.scale}
            | {
                "measure": cell.measure,
                "published": cell.printed,
                "evidence": audited.evidence,
                "note": " ".join(filter(None, notes)),
            }
        )

    def _review(self, table: FilledTable, cells: Sequence[Judged]) -> None:
        rows = [list(map(with_heading, table.header_labels, labels)) for labels in table.row_labels]
        layout = TableLayout(rows, table.column_labels, self._published.sizes)
        review = review_table(cells, layout, self._results)
        for cell, notes in review.notes.items():
            _add_note(table, cell.place, " ".join(notes))
        limit = review.verdict.limit
        table.verdict = review.verdict.verdict
        table.grounds = f"{review.verdict.grounds} {limit.text}".strip()
        table.limited_by = limit.limited_by
        table.replicates_needed = limit.replicates_needed
        table.patterns = review.patterns
        table.misprints = review.misprints
        table.shifted = review.shifted
        table.explains = review.explains
        table.unexplained = len(review.unexplained)
        if review.unexplained:
            table.largest_unexplained = largest_gap_text(review.unexplained[0], layout)
        table.notes += dict.fromkeys([*review.patterns, *review.misprints, *review.shifted])

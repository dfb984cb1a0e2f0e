"""Filling a table's cells from the summary, each beside its published value and verdict."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from finpop.audit.cells import Published, Rebuilt, decimals_of, judge
from finpop.core.errors import FinpopError
from finpop.core.labels import canonical
from finpop.core.registry.entries import Unit
from finpop.core.registry.measures import MEASURES
from finpop.simulation.results import StudyResults
from finpop.study.dimensions import OWN_DIMENSIONS, Row, coordinates, grouped, select, spoken
from finpop.study.exhibits import PublishedTable, TablePlan, exhibit_label

_IDENTITY = ("scenario", *OWN_DIMENSIONS)
_ONE_POPULATION = "It did not run on further populations, so the variation between populations is left out."

Cell = dict[str, Any]


@dataclass(frozen=True)
class ComputedTable:
    """A table in a layout of its own. Each value is an exact number, or a row of the summary."""

    row_headers: list[str]
    values: Mapping[Any, Mapping[str, float | Row]]  # by the tuple of a row's labels
    from_population: bool = True  # False if they follow from a paper's printed figures alone
    note: str = ""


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


def _digits(value: float, mcse: float) -> int:
    """Decimals enough for two digits of the error, or four of an exact value."""
    if mcse > 0 and math.isfinite(mcse):
        return min(max(1 - math.floor(math.log10(mcse)), 0), 10)
    if not math.isfinite(value) or value == round(value):
        return 0
    return min(max(3 - math.floor(math.log10(abs(value))), 0), 10)


def cell_of(value: float, mcse: float, digits: int | None, note: str = "") -> Cell:
    return {
        "value": value,
        "mcse": mcse,
        "digits": _digits(value, mcse) if digits is None else digits,
        "note": note,
    }


def _judged(cell: Cell, printed: str, published: Published, rebuilt: Rebuilt, evidence: str) -> Cell:
    verdict = judge(published, rebuilt, evidence)
    note = " ".join(filter(None, [verdict.note, cell["note"]]))
    return cell | asdict(verdict) | {"published": printed, "evidence": evidence, "note": note}


class TableFiller:
    def __init__(self, results: StudyResults, further: Iterable[Row] = ()) -> None:
        self._results = results
        self._further = grouped(further, _IDENTITY)

    def fill(self, name: str, plan: TablePlan, reading: str) -> FilledTable:
        table = FilledTable(name, exhibit_label(name), plan.shape.title, reading, notes=self._results.labels)
        rows = select(self._results.rows, {"reading": reading} | plan.shape.where)
        if plan.published:
            table.row_headers, table.rows = plan.published.row_headers, plan.published.rows
            table.columns = plan.published.columns
        if plan.computed:
            self._from_function(table, plan, plan.computed(self._results, reading))
        elif plan.published:
            self._as_published(table, plan, plan.published, rows)
        else:
            self._pivot(table, plan, rows)
        return table

    def _pivot(self, table: FilledTable, plan: TablePlan, rows: Sequence[Row]) -> None:
        shape = plan.shape
        table.row_headers = [name for name in shape.rows if any(row[name] for row in rows)]
        columns = list(grouped(rows, shape.columns))
        table.columns = [" / ".join(map(spoken, shape.columns, column)) for column in columns]
        for labels, members in grouped(rows, table.row_headers).items():
            found = grouped(members, shape.columns)
            table.rows.append(labels)
            chosen = (self._only(table, found.get(column, [])) for column in columns)
            table.cells.append(
                [
                    cell_of(row["value"], row["mcse"], shape.digits, row["note"]) if row else None
                    for row in chosen
                ]
            )
        table.notes += self._results.notes(list(rows))

    def _only(self, table: FilledTable, rows: Sequence[Row]) -> Row | None:
        if len(rows) > 1:
            unfixed = next(name for name in self._results.dimensions if rows[0][name] != rows[1][name])
            raise FinpopError(
                f"{self._results.plan.study}: tables.{table.name}: a cell does not say which {unfixed} it is; "
                "add that under where, rows or columns"
            )
        return rows[0] if rows else None

    def _as_published(
        self, table: FilledTable, plan: TablePlan, paper: PublishedTable, rows: list[Row]
    ) -> None:
        found = [
            [self._only(table, select(in_row, at_column)) for at_column in paper.column_coordinates]
            for in_row in (select(rows, at_row) for at_row in paper.row_coordinates)
        ]
        # A printer may drop trailing zeros, so a measure's precision is that of its longest number.
        decimals: dict[str, int] = {}
        for line, texts in zip(found, paper.values, strict=True):
            for row, text in zip(line, texts, strict=True):
                if row:
                    decimals[row["measure"]] = max(decimals.get(row["measure"], 0), decimals_of(text))
        table.cells = [
            [self._compare(plan, row, text, decimals) for row, text in zip(line, texts, strict=True)]
            for line, texts in zip(found, paper.values, strict=True)
        ]
        table.notes += self._results.notes([row for line in found for row in line if row])

    def _compare(
        self, plan: TablePlan, row: Row | None, printed: str, decimals: dict[str, int]
    ) -> Cell | None:
        if row is None:
            return self._deterministic(plan, math.nan, printed)
        digits = decimals[row["measure"]]
        cell = cell_of(row["value"], row["mcse"], plan.shape.digits or max(digits, 1), row["note"])
        if not printed:
            return cell
        further = [
            (other["value"], other["mcse"]) for other in self._further.get(coordinates(row, _IDENTITY), [])
        ]
        is_percentage = MEASURES[row["measure"]].unit is Unit.PERCENT_OF_SAMPLES
        rebuilt = Rebuilt(row["value"], row["mcse"], int(row["replicates"]), is_percentage, further)
        replicates = plan.shape.published_replicates or self._results.plan.full_replicates
        source = self._results.provenance[self._results.case_of(row).samples.population.name]
        evidence = plan.shape.evidence or source.evidence
        if evidence == "regenerated" and not further:
            cell["note"] = f"{_ONE_POPULATION} {cell['note']}".strip()
        if source.synthetic:
            cell["note"] = f"Synthetic data. {cell['note']}".strip()
        return _judged(cell, printed, Published(float(printed), digits, replicates), rebuilt, evidence)

    def _deterministic(self, plan: TablePlan, value: float, printed: str) -> Cell | None:
        if not printed:
            return None if math.isnan(value) else cell_of(value, 0.0, plan.shape.digits)
        evidence = plan.shape.evidence or next(iter(self._results.provenance.values())).evidence
        published = Published(float(printed), decimals_of(printed), 1)
        cell = cell_of(value, 0.0, plan.shape.digits or published.decimals)
        return _judged(cell, printed, published, Rebuilt(value), evidence)

    def _from_function(self, table: FilledTable, plan: TablePlan, computed: ComputedTable) -> None:
        if not computed.from_population:
            table.notes = ["Computed from the paper's printed figures alone."]
        table.notes += [computed.note] if computed.note else []
        if plan.published is None:
            table.row_headers, table.rows = computed.row_headers, list(computed.values)
            table.columns = list(dict.fromkeys(name for line in computed.values.values() for name in line))
        values = {tuple(map(canonical, labels)): line for labels, line in computed.values.items()}
        texts = plan.published.values if plan.published else [[""] * len(table.columns)] * len(table.rows)
        for labels, line in zip(table.rows, texts, strict=True):
            ours = values.get(tuple(map(canonical, labels)), {})
            pairs = zip(table.columns, line, strict=True)
            table.cells.append([self._computed_cell(plan, ours.get(c, math.nan), text) for c, text in pairs])

    def _computed_cell(self, plan: TablePlan, value: float | Row, printed: str) -> Cell | None:
        if isinstance(value, Mapping):
            return cell_of(value["value"], value["mcse"], plan.shape.digits, value["note"])
        return self._deterministic(plan, float(value), printed)

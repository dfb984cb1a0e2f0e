"""Finding what each printed number of a table stands for, and setting the rebuilt one beside it."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, median
from typing import Any

from finpop.audit import leeway
from finpop.audit.cells import Audited, Leeway, Published, Rebuilt, populations_clearly_vary
from finpop.audit.digits import short
from finpop.audit.heavy_tails import replicates_to_meet_extreme, runs_of
from finpop.audit.judged import Judged
from finpop.audit.missing_cells import Missing, missing, missing_cells_error
from finpop.audit.pooling import pool, pooled
from finpop.core.errors import FinpopError, UnknownNameError
from finpop.core.labels import canonical
from finpop.core.memo import Memo
from finpop.core.registry.entries import Unit
from finpop.core.registry.measures import measure_named
from finpop.simulation.notes import single_rows
from finpop.simulation.results import StudyResults
from finpop.simulation.stages.summary import HEAVY_TAIL
from finpop.study.dimensions import OWN_DIMENSIONS, Row, coordinates, grouped, select
from finpop.study.exhibits import TablePlan, merged
from finpop.study.plan import Case
from finpop.study.printed_numbers import decimals_of, significant_digits
from finpop.study.schema import TableShape

_IDENTITY = ("scenario", *OWN_DIMENSIONS)
# What stands in a cell: a row of the summary, an exact number, or nothing.
Content = Row | float | None


@dataclass(frozen=True)
class ComputedTable:
    """A table in a layout of its own. Each value is an exact number, or a row of the summary."""

    row_headers: list[str]
    values: Mapping[Any, Mapping[str, float | Row]]  # by the tuple of a row's labels
    from_population: bool = True  # False if they follow from a paper's printed figures alone
    note: str = ""
    answer: str = ""  # a sentence that sums the table up, with which the report opens


def _usual_precision(texts: Sequence[str]) -> tuple[int, int]:
    """The decimals that most of a measure's numbers have, if most agree; and the most digits that any has."""
    decimals = list(map(decimals_of, texts))
    is_usual = 2 * decimals.count(max(decimals)) > len(decimals)
    return max(decimals) if is_usual else 0, max(map(significant_digits, texts))


def _precision(text: str, usual_decimals: int, most_digits: int) -> int:
    """A printer may drop trailing zeros, so 0.5 among the likes of 0.523 is 0.500. But 12.3 is what it shows."""
    if "e" in text.lower() or not usual_decimals:
        return decimals_of(text)
    spare = most_digits - significant_digits(text) if float(text) else usual_decimals
    return usual_decimals if decimals_of(text) + spare >= usual_decimals else decimals_of(text)


class PublishedCells:
    def __init__(self, results: StudyResults, further: Iterable[Row] = ()) -> None:
        self._results = results
        self._further = grouped(further, _IDENTITY)
        self._memo = Memo()

    def _error(self, table: str, problem: object) -> FinpopError:
        return FinpopError(f"{self._results.plan.study}: tables.{table}: {problem}")

    def rows_of(self, plan: TablePlan, reading: str) -> list[Row]:
        return pooled(
            select(self._results.rows, {"reading": reading} | plan.shape.where), plan.shape, self._results
        )

    def only(self, table: str, rows: Sequence[Row]) -> Row | None:
        if len(rows) > 1:
            unfixed = next(name for name in self._results.dimensions if rows[0][name] != rows[1][name])
            raise self._error(
                table, f"a cell does not say which {unfixed} it is; add that under where, rows or columns"
            )
        return rows[0] if rows else None

    def _is_left_out(self, where: Mapping[str, str | Sequence[str]]) -> bool:
        """An external strategy does not run under a reading with other samples."""
        return any(
            select([{"strategy": name}], {"strategy": where.get("strategy", name)})
            for name in self._results.plan.external_strategies
        )

    def matched(self, name: str, plan: TablePlan, reading: str) -> tuple[list[list[Content]], list[Missing]]:
        """The summary's row for each cell, and the printed numbers that have none."""
        assert plan.published is not None
        paper = plan.published
        rows = self.rows_of(plan, reading)
        in_columns = {dimension for at_column in paper.column_coordinates for dimension in at_column}
        contents: list[list[Content]] = []
        lacking = []
        for labels, at_row, texts in zip(paper.rows, paper.row_coordinates, paper.values, strict=True):
            line: list[Content] = []
            in_row = select(rows, {key: label for key, label in at_row.items() if key not in in_columns})
            for column, at_column, text in zip(paper.columns, paper.column_coordinates, texts, strict=True):
                place = merged(at_row, at_column)
                where = {"reading": reading, **plan.shape.where, **place}
                row = self.only(name, select(in_row, place))
                if text and row is None and not self._is_left_out(where):
                    lacking.append(missing(f'"{", ".join(labels)}" and "{column}"', where, self._results))
                line.append(row)
            contents.append(line)
        return contents, lacking

    def simulated(self, name: str, plan: TablePlan, reading: str) -> list[list[Content]]:
        """A printed number that has no row in the summary is a fault of the study file."""
        contents, lacking = self.matched(name, plan, reading)
        if lacking:
            raise missing_cells_error(self._results.plan.study, name, lacking)
        return contents

    def computed(self, name: str, plan: TablePlan, computed: ComputedTable) -> list[list[Content]]:
        assert plan.published is not None
        paper = plan.published
        values = {tuple(map(canonical, labels)): line for labels, line in computed.values.items()}
        computed_cells: list[list[Content]] = []
        for labels, texts in zip(paper.rows, paper.values, strict=True):
            ours = values.get(tuple(map(canonical, labels)))
            if ours is None and any(texts):
                raise self._error(
                    name, UnknownNameError("row", ", ".join(labels), map(", ".join, computed.values))
                )
            for column, text in zip(paper.columns, texts, strict=True):
                if ours is not None and text and column not in ours:
                    raise self._error(
                        name, UnknownNameError(f'column for the row "{", ".join(labels)}":', column, ours)
                    )
            computed_cells.append([(ours or {}).get(column) for column in paper.columns])
        return computed_cells

    def _sizes_of(self, case: Case) -> tuple[float, float]:
        population = self._results.population(case)
        if case.samples.is_external:
            return population.rows, math.nan
        chances = getattr(case.samples.design(population), "inclusion_probability", None)
        stated = case.samples.design.options.get("n")
        if chances is not None:
            return population.rows, float(chances.sum())
        return population.rows, stated if isinstance(stated, int) else math.nan

    def sizes(self, cell: Judged) -> tuple[float, float]:
        """Of the population and the sample behind a cell. NaN stands for unknown."""
        if cell.row is None:
            return math.nan, math.nan
        case = self._results.case_of(cell.row)
        return self._memo(("sizes", case.samples.name), lambda: self._sizes_of(case))

    def _least_replicates(self, row: Row) -> int:
        case = self._results.case_of(row)
        return self._memo(
            (case.samples.name, case.response), lambda: replicates_to_meet_extreme(self._results, case)
        )

    def _on_further_populations(self, row: Row, shape: TableShape) -> list[tuple[float, float]]:
        """A pooled figure's error there is taken to stand to its parts' errors as it does here."""
        if "members" not in row:
            return [(one["value"], one["mcse"]) for one in self._further.get(coordinates(row, _IDENTITY), [])]
        parts = [self._on_further_populations(member, shape) for member in row["members"]]
        share = row["mcse"] / (sum(member["mcse"] for member in row["members"]) or 1)
        centre = median if shape.median else fmean
        populations = (zip(*figures, strict=True) for figures in zip(*parts, strict=False))
        return [(centre(values), share * sum(errors)) for values, errors in populations]

    def _at_count(self, row: Row, shape: TableShape, count: int) -> Row:
        """The row with the figure that a run of the paper's size would give, if that matters to its measure."""
        if not (leeway.depends_on_count(row["measure"]) and int(row["replicates"]) > count):
            return row
        figure = pool([leeway.at_count(one, self._results, count) for one in single_rows([row])], shape)
        note = (
            f"This measure changes with the number of replicates, so our value is for the paper's {count:,}. "
            f"Our whole run gives {short(row['value'])}."
        )
        own = {"value": figure.value, "mcse": figure.mcse, "figure": figure, "at_count": note}
        return {**row, **own}

    def _leeway(self, row: Row, shape: TableShape, published: Published) -> Leeway:
        results = self._results
        members = single_rows([row])
        total = Leeway()
        for member in members:
            if lost := int(results.lost(member).sum()):
                counts = {results.samples_of(member): lost}
                figure = results.measured(member)
                total += leeway.of_failures(
                    figure, counts, results.plan.replicates, is_bounded=leeway.is_share(member)
                )
            total += leeway.of_too_few(member, published.replicates)
        total = replace(total, down=total.down / len(members), up=total.up / len(members))
        if (others := list(map(leeway.of_errors, members))) != members:
            without_truths = pool(list(map(results.measured, others)), shape)
            total += leeway.of_definition(row, without_truths, published)
        return total

    def _rebuilt(self, row: Row, shape: TableShape, published: Published, evidence: str) -> Rebuilt:
        replicates = published.replicates
        measure = measure_named(row["measure"])
        further = self._on_further_populations(row, shape)
        runs = None
        if HEAVY_TAIL in row["note"] and "figure" not in row and evidence != "stand_in":
            # Readings that change nothing for a strategy give it the same figure, and so the same runs.
            key = (row["scenario"], row["measure"], row["value"], row["mcse"], replicates)
            resampled_runs = self._memo(key, lambda: runs_of(self._results, row, replicates))
            runs = resampled_runs if len(resampled_runs.values) else None
        is_percentage = measure.unit is Unit.PERCENT_OF_SAMPLES
        return Rebuilt(
            row["value"],
            row["mcse"],
            int(row["replicates"]),
            is_percentage,
            further,
            measure.material_error,
            runs,
            self._least_replicates(row) if evidence == "original" else 0,
            leeway=self._leeway(row, shape, published) if math.isfinite(row["value"]) else Leeway(),
            note=row.get("at_count", ""),
        )

    def _varying_measures(self, rows: Sequence[Row], shape: TableShape) -> set[str]:
        """Those whose figures clearly differ between populations."""
        return {
            measure
            for (measure,), own in grouped(rows if self._further else [], ["measure"]).items()
            if populations_clearly_vary(
                [self._on_further_populations(row, shape) for row in own],
                len(set(map(self._results.samples_of, own))),
            )
        }

    def judged(self, plan: TablePlan, contents: Sequence[Sequence[Content]]) -> Iterator[Judged]:
        assert plan.published is not None
        results = self._results
        paper = plan.published
        places = [(i, j) for i, line in enumerate(paper.values) for j, text in enumerate(line) if text]
        alike: dict[tuple[str, float], list[str]] = {}
        for i, j in places:
            if isinstance(content := contents[i][j], Mapping):
                alike.setdefault((content["measure"], paper.scales[i][j]), []).append(paper.values[i][j])
        usual = {key: _usual_precision(texts) for key, texts in alike.items()}
        varying = self._varying_measures(
            [one for line in contents for one in line if isinstance(one, Mapping)], plan.shape
        )
        replicates = plan.shape.published_replicates or results.plan.full_replicates
        for i, j in places:
            text = paper.values[i][j]
            scale = paper.scales[i][j]
            content = contents[i][j]
            row: Row | None
            if isinstance(content, Mapping):
                evidence = plan.shape.evidence or results.source_of(content).evidence
                published = Published(
                    float(text), _precision(text, *usual[content["measure"], scale]), replicates
                )
                row = self._at_count(content, plan.shape, replicates)
                rebuilt = self._rebuilt(row, plan.shape, published.over(scale), evidence)
                rebuilt = replace(rebuilt, others_vary=row["measure"] in varying)
            else:
                evidence = plan.shape.evidence or next(iter(results.provenance.values())).evidence
                published = Published(float(text), decimals_of(text), 1)
                rebuilt = Rebuilt(math.nan if content is None else float(content))
                row = None
            yield Judged((i, j), text, Audited(published.over(scale), rebuilt, evidence), row, scale)

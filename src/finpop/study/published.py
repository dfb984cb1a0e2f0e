"""Reading a published table, and working out what its rows and columns stand for."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from finpop.core.errors import FinpopError, UnknownNameError
from finpop.core.registry.entries import Unit
from finpop.core.registry.measures import measure_named
from finpop.study.checking import MistakesError
from finpop.study.dimensions import listed
from finpop.study.exhibits import Coordinates, PublishedTable, merged
from finpop.study.printed_file import open_printed
from finpop.study.printed_numbers import decimal_mark, plain_number, split_brackets
from finpop.study.schema import TableShape
from finpop.study.vocabulary import Vocabulary

IGNORE = "ignore"
_AS_SHARES = "No printed coverage is above 1, so they are read as shares; `scales` can say otherwise."
_IN_BRACKETS = (
    "A number in brackets is read as positive; if the brackets mean a negative one, type a minus sign."
)


@dataclass(frozen=True)
class _Column:
    parts: list[str]  # of its heading
    texts: list[str]
    enclosed: Sequence[int] = ()  # the rows whose whole value is in brackets, where others' is not

    @property
    def heading(self) -> str:
        return " / ".join(self.parts)


class _Reader:
    def __init__(self, table: TableShape, vocabulary: Vocabulary, keys: tuple[str, ...]) -> None:
        assert table.published is not None
        self._table = table
        self._vocabulary = vocabulary
        self._keys = keys
        self.path = vocabulary.file.find(table.published, *keys, "published")
        try:
            file = open_printed(self.path)
        except FinpopError as error:
            raise self._error(f"{self.path}: {str(error).partition('; ')[0]}", "published") from None
        self._header = list(file.header)
        self._lines = file.rows
        self._usual_decimal = file.usual_decimal
        while self._header and self._header[-1] == f"column_{len(self._header)}":
            self._header.pop()
        if len(self._header) <= table.label_columns or not self._lines:
            raise self._error(
                f"{self.path} needs a header, {table.label_columns} label column(s) and then numbers"
            )
        self.row_headers = self._header[: table.label_columns]
        self.rows = self._labels_of_rows()
        self.not_rebuilt = {name: self._leave_out(name) for name in self._checked(table.not_rebuilt)}
        if len(self._header) <= table.label_columns or not self._lines:
            raise self._error("this leaves nothing of the table", "not_rebuilt")

    def _error(self, problem: str, *keys: str) -> FinpopError:
        return self._vocabulary.file.error(problem, *self._keys, *keys)

    def _checked(self, names: Sequence[str]) -> Sequence[str]:
        headings = self._header[len(self.row_headers) :]
        known = [label for row in self.rows for label in row]
        known += [name for heading in headings for name in [heading, *heading.split(" / ")]]
        for name in set(names) - set(known):
            raise self._error(
                str(UnknownNameError("heading or row label", name, dict.fromkeys(known))), "not_rebuilt"
            )
        return names

    def _leave_out(self, name: str) -> int:
        """Drop the rows and columns that have this label or heading, and count their numbers."""
        labels = len(self.row_headers)

        def numbers() -> int:
            return sum(
                plain_number(text, ".") != ""
                for line in self._lines
                for text in line[labels : len(self._header)]
            )

        before = numbers()
        kept = [
            place
            for place, heading in enumerate(self._header)
            if place < labels or name not in [heading, *heading.split(" / ")]
        ]
        lines = zip(self.rows, self._lines, strict=True)
        self._lines = [[line[place] for place in kept] for row, line in lines if name not in row]
        self._header = [self._header[place] for place in kept]
        self.rows = [row for row in self.rows if name not in row]
        return before - numbers()

    def _labels_of_rows(self) -> list[tuple[str, ...]]:
        """A label that is left blank is that of the row above."""
        rows = [("",) * len(self.row_headers)]
        for line in self._lines:
            rows.append(
                tuple(
                    own if own or own in self._table.labels else above
                    for own, above in zip(line, rows[-1], strict=False)
                )
            )
        return rows[1:]

    def columns(self) -> Iterator[_Column]:
        """The values in brackets get a column of their own."""
        brackets = self._table.brackets
        for place in range(len(self.row_headers), len(self._header)):
            parts = self._header[place].split(" / ")
            values, bracketed = map(
                list, zip(*(split_brackets(line[place]) for line in self._lines), strict=True)
            )
            enclosed = [row for row, line in enumerate(self._lines) if values[row] and line[place][0] in "(["]
            yield _Column(parts, values, enclosed if len(enclosed) < sum(map(bool, values)) else ())
            if any(bracketed) and brackets is None:
                problem = f'the column "{self._header[place]}" of {self.path} has values in brackets'
                raise self._error(
                    f"{problem}; say under brackets what they are, such as standard_error, or {IGNORE}"
                )
            if any(bracketed) and brackets != IGNORE:
                yield _Column([*parts, str(brackets)], bracketed)

    def values(self, columns: list[_Column]) -> list[list[str]]:
        texts = (text for column in columns for text in column.texts)
        decimal = self._table.decimal or decimal_mark(texts, otherwise=self._usual_decimal)

        def plain(text: str, row: int) -> str:
            number = plain_number(text, decimal)
            if number is None:
                problem = f'row {row + 1} of {self.path} has "{text}" where a number such as 1.25 belongs'
                raise self._error(f"{problem}; if that column holds labels, raise label_columns")
            return number

        return [[plain(column.texts[row], row) for column in columns] for row in range(len(self._lines))]

    def meaning(self, text: str, heading: str = "") -> Coordinates:
        table = self._table
        vocabulary = self._vocabulary
        heading = table.label_dimensions.get(heading, heading)
        if table.computed is not None or heading == IGNORE:
            return {}
        if text in table.labels:
            return table.labels[text]
        if heading in vocabulary.labels and heading not in ("strategy", "measure"):
            try:
                vocabulary.check({heading: text}, *self._keys, "published")
            except FinpopError as error:
                raise FinpopError(f"{error}; or list it under not_rebuilt") from None
            return {heading: text}
        if meaning := vocabulary.meaning(text):
            return meaning
        if axes := [name for name, labels in vocabulary.labels.items() if text in (labels or ())]:
            raise self._error(
                f'the heading "{text}" could be a value of {" or ".join(axes)}; write it as "{axes[0]} = {text}"'
            )
        known = [*table.labels, *(label for labels in vocabulary.labels.values() for label in labels or ())]
        problem = UnknownNameError(f"heading in {self.path}:", text, known)
        raise self._error(f"{problem}; or say what it stands for under labels, or list it under not_rebuilt")

    def check_names(self, labels: list[str]) -> None:
        for heading, dimension in self._table.label_dimensions.items():
            if heading not in self.row_headers:
                raise self._error(
                    str(UnknownNameError("label column", heading, self.row_headers)), "label_dimensions"
                )
            self._vocabulary.check_dimensions({dimension} - {IGNORE}, *self._keys, "label_dimensions")
        for label, scale in self._table.scales.items():
            if label not in labels:
                raise self._error(
                    str(UnknownNameError("heading or row label", label, dict.fromkeys(labels))), "scales"
                )
            if not math.isclose(math.log10(scale), round(math.log10(scale))):
                raise self._error(
                    f"a scale is a power of ten, such as 1000 or 0.01, unlike {scale:g}", "scales", label
                )

    def meanings(self, headings: Sequence[Sequence[tuple[str, str]]]) -> list[Coordinates]:
        """Each row's or column's, from the arguments of `meaning` for its parts. Every unknown one is reported."""
        known = {}
        mistakes = []
        for part in dict.fromkeys(part for parts in headings for part in parts):
            try:
                known[part] = self.meaning(*part)
            except FinpopError as error:
                mistakes.append((list(self._keys), str(error)))
        if mistakes:
            raise MistakesError(mistakes)
        return [merged(*(known[part] for part in parts)) for parts in headings]

    def measure_at(self, place: Coordinates) -> str:
        measure = place.get("measure") or self._table.where.get("measure")
        possible = listed(measure or self._vocabulary.labels["measure"] or [])
        return possible[0] if len(possible) == 1 and self._table.computed is None else ""

    def scale(self, labels: list[str], text: str, place: Coordinates) -> float | None:
        """None where the table states none. A per cent sign makes a ratio a percentage."""
        if scales := [
            self._table.scales[label] for label in dict.fromkeys(labels) if label in self._table.scales
        ]:
            return math.prod(scales)
        if "%" not in text:
            return None
        return 100 if measure_named(self.measure_at(place)).unit is Unit.RATIO else 1


def read_published(table: TableShape, vocabulary: Vocabulary, *keys: str) -> PublishedTable:
    """A heading is a label of the table, a strategy, a measure or a value of the grid. " / " joins several."""
    reader = _Reader(table, vocabulary, keys)
    rows = reader.rows
    columns = list(reader.columns())
    values = reader.values(columns)
    reader.check_names(
        [
            *(label for row in rows for label in row),
            *(name for one in columns for name in [one.heading, *one.parts]),
        ]
    )
    meanings = reader.meanings(
        [list(zip(row, reader.row_headers, strict=True)) for row in rows]
        + [[(part, "") for part in column.parts] for column in columns]
    )
    at_rows = meanings[: len(rows)]
    at_columns = meanings[len(rows) :]

    scales = [[1.0] * len(columns) for _ in rows]
    notes = {}
    bare_coverages = []
    for i, j in product(range(len(rows)), range(len(columns))):
        column = columns[j]
        place = merged(at_rows[i], at_columns[j])
        scale = reader.scale([*rows[i], column.heading, *column.parts], column.texts[i], place)
        measure = reader.measure_at(place)
        scales[i][j] = scale or 1
        if values[i][j] and scale is None and measure == "coverage":
            bare_coverages.append((i, j))
        if values[i][j] and i in column.enclosed and "bias" in measure:
            notes[i, j] = _IN_BRACKETS
    if 0 < max((float(values[i][j]) for i, j in bare_coverages), default=0) <= 1:
        for i, j in bare_coverages:
            scales[i][j] = 0.01
            notes[i, j] = _AS_SHARES
    return PublishedTable(
        row_headers=reader.row_headers,
        rows=rows,
        columns=[column.heading for column in columns],
        values=values,
        scales=scales,
        row_coordinates=at_rows,
        column_coordinates=at_columns,
        file={str(reader.path): vocabulary.file.digest(reader.path)},
        notes=notes,
        not_rebuilt=reader.not_rebuilt,
    )

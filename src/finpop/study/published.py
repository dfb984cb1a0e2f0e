"""Reading a published table, and working out what its rows and columns stand for."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from finpop.core.errors import FinpopError, UnknownNameError
from finpop.core.registry.entries import Unit
from finpop.core.registry.measures import measure_named
from finpop.frames.dialect import Dialect
from finpop.frames.layout import Delimited, open_delimited
from finpop.frames.names import tidy
from finpop.study.exhibits import Coordinates, PublishedTable, merged
from finpop.study.printed_numbers import decimal_mark, plain_number, split_brackets
from finpop.study.schema import Table
from finpop.study.vocabulary import Vocabulary

IGNORE = "ignore"


def _open(path: Path) -> Delimited:
    try:
        return open_delimited(path, Dialect())
    except FinpopError:  # the headings may all be numbers, such as sample sizes
        return open_delimited(path, Dialect(header_row=1))


@dataclass(frozen=True)
class _Column:
    parts: list[str]  # of its heading
    texts: list[str]

    @property
    def heading(self) -> str:
        return " / ".join(self.parts)


class _Reader:
    def __init__(self, table: Table, vocabulary: Vocabulary, keys: tuple[str, ...]) -> None:
        assert table.published is not None
        self._table, self._vocabulary, self._keys = table, vocabulary, keys
        self.path = vocabulary.file.find(table.published, *keys, "published")
        try:
            file = _open(self.path)
            self._lines = [list(map(tidy, row)) for row in file.raw_rows()]
        except FinpopError as error:
            raise self._error(f"{self.path}: {str(error).partition('; ')[0]}", "published") from None
        self._header, self._separator = list(file.header), file.separator
        while self._header and self._header[-1] == f"column_{len(self._header)}":
            self._header.pop()
        if len(self._header) <= table.label_columns or not self._lines:
            raise self._error(
                f"{self.path} needs a header, {table.label_columns} label column(s) and then numbers"
            )
        self.row_headers = self._header[: table.label_columns]

    def _error(self, problem: str, *keys: str) -> FinpopError:
        return self._vocabulary.file.error(problem, *self._keys, *keys)

    def rows(self) -> list[tuple[str, ...]]:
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
            yield _Column(parts, values)
            if any(bracketed) and brackets is None:
                problem = f'the column "{self._header[place]}" of {self.path} has values in brackets'
                raise self._error(
                    f"{problem}; say under brackets what they are, such as standard_error, or {IGNORE}"
                )
            if any(bracketed) and brackets != IGNORE:
                yield _Column([*parts, str(brackets)], bracketed)

    def values(self, columns: list[_Column]) -> list[list[str]]:
        # A comma is no decimal mark where it separates the fields, unless some number shows that it is.
        texts = (text for column in columns for text in column.texts)
        decimal = self._table.decimal or decimal_mark(texts, otherwise="." if self._separator == "," else ",")

        def plain(text: str, row: int) -> str:
            number = plain_number(text, decimal)
            if number is None:
                problem = f'row {row + 1} of {self.path} has "{text}" where a number such as 1.25 belongs'
                raise self._error(f"{problem}; if that column holds labels, raise label_columns")
            return number

        return [[plain(column.texts[row], row) for column in columns] for row in range(len(self._lines))]

    def meaning(self, text: str, heading: str = "") -> Coordinates:
        table, vocabulary = self._table, self._vocabulary
        heading = table.label_dimensions.get(heading, heading)
        if table.computed is not None or heading == IGNORE:
            return {}
        if text in table.labels:
            return table.labels[text]
        if heading in vocabulary.labels and heading not in ("strategy", "measure"):
            vocabulary.check({heading: text}, *self._keys, "published")
            return {heading: text}
        if found := vocabulary.meaning(text):
            return found
        if axes := [name for name, labels in vocabulary.labels.items() if text in (labels or ())]:
            raise self._error(
                f'the heading "{text}" could be a value of {" or ".join(axes)}; write it as "{axes[0]} = {text}"'
            )
        known = [*table.labels, *(label for labels in vocabulary.labels.values() for label in labels or ())]
        problem = UnknownNameError(f"heading in {self.path}:", text, known)
        raise self._error(f"{problem}; or say what it stands for under labels")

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

    def scale(self, labels: list[str], text: str, place: Coordinates) -> float:
        """A per cent sign makes a ratio a percentage."""
        if scales := [
            self._table.scales[label] for label in dict.fromkeys(labels) if label in self._table.scales
        ]:
            return math.prod(scales)
        measure = place.get("measure") or self._table.where.get("measure")
        return (
            100
            if "%" in text and isinstance(measure, str) and measure_named(measure).unit is Unit.RATIO
            else 1
        )


def read_published(table: Table, vocabulary: Vocabulary, *keys: str) -> PublishedTable:
    """A heading is a label of the table, a strategy, a measure or a value of the grid. " / " joins several."""
    reader = _Reader(table, vocabulary, keys)
    rows, columns = reader.rows(), list(reader.columns())
    values = reader.values(columns)
    reader.check_names(
        [
            *(label for row in rows for label in row),
            *(name for one in columns for name in [one.heading, *one.parts]),
        ]
    )
    at_rows = [merged(*map(reader.meaning, row, reader.row_headers)) for row in rows]
    at_columns = [merged(*map(reader.meaning, column.parts)) for column in columns]
    scales = [
        [
            reader.scale(
                [*row, column.heading, *column.parts], column.texts[number], merged(at_row, at_column)
            )
            for column, at_column in zip(columns, at_columns, strict=True)
        ]
        for number, (row, at_row) in enumerate(zip(rows, at_rows, strict=True))
    ]
    return PublishedTable(
        row_headers=reader.row_headers,
        rows=rows,
        columns=[column.heading for column in columns],
        values=values,
        scales=scales,
        row_coordinates=at_rows,
        column_coordinates=at_columns,
        file={str(reader.path): vocabulary.file.digest(reader.path)},
    )

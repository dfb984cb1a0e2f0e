"""Finding the table in rows of text: its separator, its header, and what lies above and below."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from finpop.core.errors import FinpopError, option, some
from finpop.frames.dialect import MOST_COLUMNS, Dialect
from finpop.frames.encodings import as_utf8
from finpop.frames.names import tidy

_SEPARATORS = "\t;|,"  # in order of preference: a comma is the likeliest to be part of a value
_SAMPLE_ROWS, _SAMPLE_BYTES = 200, 1_000_000
_NUMBER_LIKE = re.compile(r"[-+]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?")


def trimmed(row: Sequence[str]) -> list[str]:
    """A row without its empty fields at the end."""
    fields = [tidy(field) for field in row]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def find_header(rows: Sequence[Sequence[str]], header_row: int | None) -> int:
    """The position of the first row that is about as wide as the data; rows above it are a title."""
    lines = [trimmed(row) for row in rows]
    if header_row is not None and not any(lines[header_row - 1 : header_row]):
        raise FinpopError(f"row {header_row} is empty, so it cannot be the header")
    if header_row is not None:
        return header_row - 1
    if not any(lines):
        raise FinpopError("the file is empty")
    width = max(Counter(len(line) for line in lines if line).items(), key=lambda pair: pair[::-1])[0]
    for position, line in enumerate(lines):
        filled = [field for field in line if field]
        # A header may lack one name, but a short line that stands apart from the data is a title.
        wide = len(line) >= width or (len(line) == width - 1 > 1 and any(lines[position + 1 : position + 2]))
        if wide and 2 * len(filled) >= width and not line[0].startswith("# "):
            if all(_NUMBER_LIKE.fullmatch(field) for field in filled):
                break
            return position
    raise FinpopError(
        f"no row of column names was found; add one, or give its number with {option('header_row')}"
    )


def column_names(header: Sequence[str]) -> list[str]:
    """A column without a name is called by its position."""
    if len(header) > MOST_COLUMNS:
        raise FinpopError(
            f"the table has {len(header):,} columns, more than the {MOST_COLUMNS:,} that are allowed"
        )
    names = [
        " ".join(tidy(name).split()) or f"column_{number}" for number, name in enumerate(header, start=1)
    ]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise FinpopError(
            f"the header repeats {some(repeated)}; rename those columns, or see {option('header_row')}"
        )
    return names


def _parse(content: bytes, separator: str, *, strict: bool = False) -> "Iterator[list[str]]":
    text = io.TextIOWrapper(io.BytesIO(content), "utf-8", errors="ignore", newline="")
    return csv.reader(text, delimiter=separator, skipinitialspace=separator != " ", strict=strict)


def _sample(content: bytes, separator: str, rows: int = _SAMPLE_ROWS) -> list[list[str]]:
    try:
        return list(islice(_parse(content[:_SAMPLE_BYTES], separator), rows))
    except csv.Error as error:
        raise FinpopError(
            f"the file cannot be split into fields: {error}; look for a quote that is not closed"
        ) from None


def _find_separator(content: bytes) -> str:
    def evenness(separator: str) -> float:
        """The share of rows with the usual field count, if a row of names has that many too."""
        rows = [row for row in _sample(content, separator) if any(row)]
        width, count = max(Counter(map(len, rows)).items(), key=lambda pair: pair[::-1], default=(1, 0))
        wide = (row for row in rows if len(row) >= max(width - 1, 2))
        named = any(not _NUMBER_LIKE.fullmatch(field.strip()) for row in wide for field in row)
        return count / len(rows) if width > 1 and named else 0

    scores = {separator: evenness(separator) for separator in _SEPARATORS}
    return next((s for s, score in scores.items() if score > 0 and score >= 0.8 * max(scores.values())), "\t")


@dataclass(frozen=True)
class Delimited:
    """A text file with its layout worked out."""

    content: bytes
    separator: str
    header_position: int
    header: list[str]

    def data_rows(self) -> Iterator[list[str]]:
        """The rows below the header that are not empty, each as wide as it."""
        width = len(self.header)
        try:
            for number, row in enumerate(_parse(self.content, self.separator), start=1):
                if number > self.header_position + 1 and (fields := trimmed(row)):
                    if len(fields) > width:
                        raise FinpopError(
                            f"line {number} has {len(fields)} fields, but the header has {width}; put quotes around a "
                            f"value that holds {self.separator!r}, "
                            f"or see {option('separator')} and {option('header_row')}"
                        )
                    yield fields + [""] * (width - len(fields))
        except csv.Error as error:
            raise FinpopError(
                f"the file cannot be split into fields: {error}; look for a quote that is not closed"
            ) from None


def open_delimited(path: Path, dialect: Dialect) -> Delimited:
    content = as_utf8(path, dialect.encoding).rstrip(b"\x1a")
    separator = {"tab": "\t", r"\t": "\t"}.get(dialect.separator or "", dialect.separator)
    if hint := re.match(rb'"?sep=(.)"?[,;\t]*(?=[\r\n])', content):  # as Excel writes it
        content, separator = content[hint.end() :], separator or hint[1].decode()
    separator = separator or _find_separator(content)
    if len(separator.encode()) != 1 or separator in '"\r\n':
        raise FinpopError(f'the separator must be one plain character or "tab", not {separator!r}')
    if content.count(b'"') % 2 and (opened := re.search(rb'(?:^|[\n,;\t|])"[^"]*\Z', content)):
        line = content.count(b"\n", 0, opened.start() + 1) + 1
        raise FinpopError(f"the quote on line {line} is never closed")
    rows = _sample(content, separator, _SAMPLE_ROWS + (dialect.header_row or 0))
    position = find_header(rows, dialect.header_row)
    return Delimited(content, separator, position, column_names(rows[position]))

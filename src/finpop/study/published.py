"""Reading a published table, and working out what its rows and columns stand for."""

import re
from pathlib import Path

from finpop.core.errors import FinpopError, UnknownNameError
from finpop.frames.dialect import Dialect
from finpop.frames.layout import open_delimited
from finpop.study.exhibits import Coordinates, PublishedTable
from finpop.study.schema import Table
from finpop.study.vocabulary import Vocabulary

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)|")


def _lines(path: Path, labels: int) -> list[list[str]]:
    """The header and rows as text, since the printed digits matter."""
    file = open_delimited(path, Dialect())
    width = len(file.header)
    while width and file.header[width - 1] == f"column_{width}":
        width -= 1
    comma = (
        "." if file.separator != "," else ","
    )  # it can be a decimal mark only where it separates no fields
    return [file.header[:width]] + [
        row[:labels] + [text.replace("\N{MINUS SIGN}", "-").replace(",", comma) for text in row[labels:width]]
        for row in file.data_rows()
    ]


def read_published(table: Table, vocabulary: Vocabulary, *keys: str) -> PublishedTable:
    """A heading is a label of the table, a value of the axis that heads its column, a strategy or a measure.

    A column's heading may join several of those with " / ".
    """
    assert table.published is not None
    file, width = vocabulary.file, table.label_columns
    path = file.find(table.published, *keys, "published")
    try:
        header, *lines = _lines(path, width)
    except FinpopError as error:
        raise file.error(f"{path}: {str(error).partition('; ')[0]}", *keys, "published") from None
    if len(header) <= width or not lines:
        raise file.error(f"{path} needs a header, {width} label column(s) and then numbers", *keys)
    for number, line in enumerate(lines, start=1):
        if wrong := [text for text in line[width:] if not _NUMBER.fullmatch(text)]:
            problem = f'row {number} of {path} has "{wrong[0]}" where a number such as 1.25 belongs'
            raise file.error(f"{problem}; if that column holds labels, raise label_columns", *keys)

    def meaning(text: str, heading: str = "") -> Coordinates:
        if table.computed is not None:
            return {}
        if text in table.labels:
            return table.labels[text]
        if heading in vocabulary.labels and heading not in ("strategy", "measure"):
            vocabulary.check({heading: text}, *keys, "published")
            return {heading: text}
        if found := vocabulary.meaning(text):
            return found
        known = [*table.labels, *(vocabulary.labels["strategy"] or []), *(vocabulary.labels["measure"] or [])]
        problem = UnknownNameError(f"heading in {path}:", text, known)
        raise file.error(f"{problem}; or say what it stands for under labels", *keys)

    def merged(parts: list[Coordinates]) -> Coordinates:
        return {dimension: label for part in parts for dimension, label in part.items()}

    rows = [tuple(line[:width]) for line in lines]
    return PublishedTable(
        row_headers=header[:width],
        rows=rows,
        columns=header[width:],
        values=[line[width:] for line in lines],
        row_coordinates=[merged([meaning(*pair) for pair in zip(row, header, strict=False)]) for row in rows],
        column_coordinates=[merged([meaning(part) for part in name.split(" / ")]) for name in header[width:]],
        file={str(path): file.digest(path)},
    )

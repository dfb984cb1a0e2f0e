"""A sheet of an Excel or OpenDocument workbook."""

import datetime
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.errors import FinpopError, notice, option
from finpop.frames.dialect import Dialect
from finpop.frames.formats.compressed import check_expansion
from finpop.frames.formats.opened import WrittenCells, check_size, only_one
from finpop.frames.layout import column_names, find_header
from finpop.frames.sum_rows import refuse_sum_rows
from finpop.frames.text_columns import converted, is_remark, say_remark

_MOST_BYTES = 300_000_000


def _text(cell: object) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e16 else str(cell)


def _is_number(cell: object) -> bool:
    return type(cell) in (int, float)


def _is_doubtful(cell: object) -> bool:
    return isinstance(cell, str) and bool(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", cell))


def rows_of_sheet(path: Path, dialect: Dialect, shown_as: Path) -> tuple[str, list[list[Any]]]:
    from python_calamine import CalamineWorkbook

    if path.stat().st_size > _MOST_BYTES:
        raise FinpopError(f"a workbook may have at most {_MOST_BYTES:,} bytes; save the sheet as CSV")
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            check_expansion(sum(member.file_size for member in archive.infolist()))
    book = CalamineWorkbook.from_path(path)
    sheets = {
        name: sheet for name in book.sheet_names if (sheet := book.get_sheet_by_name(name)).start is not None
    }
    tables = [name for name, sheet in sheets.items() if sheet.width > 1 and sheet.height > 1]
    if dialect.sheet is None and len(tables) == 1 < len(sheets):
        notice(
            f'{shown_as}: the sheet "{tables[0]}" was read, since the others hold only notes; '
            f"{option('sheet')} chooses another"
        )
        sheets = {tables[0]: sheets[tables[0]]}
    sheet = only_one(sheets, dialect.sheet, "sheet")
    return sheet.name, sheet.to_python(skip_empty_area=False)


class Sheet:
    def __init__(self, path: Path, dialect: Dialect, shown_as: Path) -> None:
        self._path = path
        self._shown_as = shown_as
        self._dialect = dialect
        self._title, rows = rows_of_sheet(path, dialect, shown_as)
        position = find_header(
            [list(map(_text, row)) for row in rows[: 200 + (dialect.header_row or 0)]], dialect.header_row
        )
        self._lines = [
            line for line in range(position + 1, len(rows)) if any(str(cell).strip() for cell in rows[line])
        ]
        while len(self._lines) > 1 and is_remark(
            texts := list(map(_text, rows[self._lines[-1]][self._first(rows[position]) :]))
        ):
            say_remark(shown_as, texts[0])
            self._lines.pop()
        self._places = {
            name: place for place, name in enumerate(column_names(list(map(_text, rows[position]))))
        }
        self._columns = {
            name: [rows[line][place] for line in self._lines] for name, place in self._places.items()
        }
        self.names = [
            name
            for name, cells in self._columns.items()
            if not re.fullmatch(r"column_\d+", name) or any(cell != "" for cell in cells)
        ]
        check_size(len(self._lines), len(self.names))

    @staticmethod
    def _first(header: list[Any]) -> int:
        return next((place for place, cell in enumerate(header) if cell != ""), 0)

    def _numbers(self, name: str) -> FloatArray:
        return np.array([cell if _is_number(cell) else np.nan for cell in self._columns[name]], float)

    def _is_numeric(self, name: str) -> bool:
        """Its other cells, if any, are empty or codes for a missing value."""
        blank = {"", *self._dialect.missing_in(name)}
        return all(_is_number(cell) or str(cell).strip() in blank for cell in self._columns[name])

    def read(self, names: Sequence[str]) -> pd.DataFrame:
        if self._dialect.holds_units:
            numbers = ((name, self._numbers(name)) for name in self.names)
            refuse_sum_rows(numbers, lambda row: [_text(self._columns[name][row]) for name in self.names])
        numeric = set(filter(self._is_numeric, names))
        texts = {
            name: pa.chunked_array([list(map(_text, self._columns[name]))], pa.string())
            for name in names
            if name not in numeric
        }
        # A cell that holds a number has no doubtful mark, but the text 23.901 could be in thousands.
        in_doubt = any(_is_doubtful(cell) for name in texts for cell in self._columns[name])
        columns = converted(texts, self._shown_as, self._dialect, point_is_usual=not in_doubt)
        for name in numeric:
            values = pd.Series(self._numbers(name))
            columns[name] = values.mask(values.isin(self._dialect.numeric_codes_in(name)))
        return pd.DataFrame({name: columns[name] for name in names}, index=pd.RangeIndex(len(self._lines)))

    def _with_formats(self, rows: IntArray, columns: dict[str, list[Any]]) -> dict[str, str]:
        """Each column's number format, such as a percentage's. Errors such as #N/A are put back into `columns`."""
        if self._path.suffix.lower() not in (".xlsx", ".xlsm") or not len(rows):
            return {}
        from openpyxl import load_workbook

        wanted: dict[int, list[int]] = {}
        for position, row in enumerate(rows):
            wanted.setdefault(self._lines[row], []).append(position)
        book = load_workbook(self._path, read_only=True, data_only=True)
        formats = dict[str, str]()
        for line, cells in enumerate(
            book[self._title].iter_rows(min_row=1, min_col=1, max_row=max(wanted) + 1)
        ):
            if line in wanted:
                for name in self.names:
                    cell = cells[self._places[name]] if self._places[name] < len(cells) else None
                    if cell is not None and cell.data_type == "e":
                        for position in wanted[line]:
                            columns[name][position] = cell.value
                    elif cell is not None and cell.value is not None and cell.number_format != "General":
                        formats.setdefault(name, cell.number_format)
        book.close()
        return formats

    def cells(self, rows: IntArray) -> WrittenCells:
        columns = {
            name: [None if (cell := self._columns[name][row]) == "" else cell for row in rows]
            for name in self.names
        }
        formats = self._with_formats(rows, columns)

        def typed(cells: list[Any]) -> pd.Series:
            present = {type(cell) for cell in cells if cell is not None}
            if present <= {int, float}:
                return pd.Series(cells, dtype=float)
            return pd.Series(cells, dtype="datetime64[us]" if present == {datetime.datetime} else object)

        return WrittenCells(
            pd.DataFrame({name: typed(cells) for name, cells in columns.items()}), number_formats=formats
        )

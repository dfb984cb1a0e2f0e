"""The cells of a workbook as text, with the digits that they show."""

import re
from pathlib import Path

from finpop.frames.dialect import Dialect
from finpop.frames.formats.workbook import rows_of_sheet

_FIXED = re.compile(r"[#,]*0(?:\.(0+))?(%?)(?:[_;].*)?")  # such as 0.000, #,##0 or 0.0%


def _number_formats(path: Path, sheet: str) -> dict[tuple[int, int], str]:
    """By row and column, from zero. Only the newer kinds of Excel file tell them."""
    if path.suffix.lower() not in (".xlsx", ".xlsm"):
        return {}
    from openpyxl import load_workbook

    lines = load_workbook(path, data_only=True)[sheet].iter_rows()
    return {(cell.row - 1, cell.column - 1): cell.number_format for line in lines for cell in line}


def _shown(cell: object, number_format: str) -> str:
    if type(cell) not in (int, float):
        return str(cell)
    if fixed := _FIXED.fullmatch(number_format):
        return format(cell, f".{len(fixed[1] or '')}{fixed[2] or 'f'}")
    return f"{cell:.12g}"


def shown_rows(path: Path) -> list[list[str]]:
    """A number without a fixed count of decimals has all its digits."""
    sheet, rows = rows_of_sheet(path, Dialect(), path)
    formats = _number_formats(path, sheet)
    return [
        [_shown(cell, formats.get((i, j), "")) for j, cell in enumerate(row)] for i, row in enumerate(rows)
    ]

"""Tables whose cells are text: CSV, TSV and the sheets of a workbook."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from finpop.core.errors import FinpopError, UnknownNameError, notice, option, some
from finpop.frames.dialect import MOST_ROWS, Dialect
from finpop.frames.layout import Delimited, column_names, find_header, open_delimited
from finpop.frames.names import tidy
from finpop.frames.numbers import convert_columns

_TEXT = pd.StringDtype("pyarrow", na_value=np.nan)
_MOST_WORKBOOK_BYTES = 300_000_000


def tidy_column(column: pd.Series, missing: Sequence[str] = ()) -> pd.Series:
    """Text with one spelling for what looks the same, and empty fields missing."""
    texts = column.astype(_TEXT).str.strip()
    if (odd := texts.str.contains(r"[^\x20-\x7e]|^'", na=False)).any():
        texts[odd] = texts[odd].map({text: tidy(text) for text in texts[odd].unique()})
    blank = texts.isin(["", *missing])
    for code in (text for text in missing if re.fullmatch(r"-?\d+", text)):
        blank |= texts.str.fullmatch(
            rf"{code}[.,]0{{1,2}}", na=False
        )  # as a program writes it among other decimals
    return texts.mask(blank)


def _split_quickly(file: Delimited) -> dict[str, pd.Series] | None:
    """Arrow's reader, for a file with nothing above its header and no uneven row."""
    if file.header_position or f'{file.separator} "'.encode() in file.content:
        return None
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(file.content),
            arrow_csv.ReadOptions(column_names=file.header, use_threads=False),
            arrow_csv.ParseOptions(delimiter=file.separator, newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(file.header, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    return {name: pd.Series(table[name][1:], dtype=_TEXT) for name in file.header}


def _split_slowly(file: Delimited) -> dict[str, pd.Series]:
    rows = list(file.data_rows())
    return {name: pd.Series([row[j] for row in rows], dtype=_TEXT) for j, name in enumerate(file.header)}


def _without_footer(frame: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Leave out empty rows, and a remark below the table: words in the first of three or more columns alone."""
    filled = frame.notna()
    frame, alone = frame[filled.any(axis=1)], (filled.sum(axis=1) == 1) & filled.iloc[:, 0]
    while (
        frame.shape[1] > 2
        and len(frame) > 1
        and alone[frame.index[-1]]
        and re.search(r"\w:? \w", str(frame.iloc[-1, 0]))
    ):
        notice(f'{path}: the last line, "{frame.iloc[-1, 0]}", was taken as a remark and left out')
        frame = frame.iloc[:-1]
    return frame.reset_index(drop=True)


def _refuse_totals_row(frame: pd.DataFrame) -> None:
    last = frame.iloc[-1]
    if any(re.fullmatch(r"(grand )?(totals?|sum):?", str(value), re.IGNORECASE) for value in last):
        numbers = frame.select_dtypes("number")
        if (
            len(frame) > 2
            and (
                np.isclose(numbers.iloc[:-1].sum(), numbers.iloc[-1], rtol=1e-3) & (numbers.iloc[-1] != 0)
            ).any()
        ):
            raise FinpopError("the last row holds totals and is no unit; delete it")


def _assemble(
    columns: Mapping[str, pd.Series], path: Path, dialect: Dialect, *, point_is_usual: bool
) -> pd.DataFrame:
    texts = [name for name, column in columns.items() if column.dtype.kind not in "if"]
    frame = pd.DataFrame(
        {
            name: tidy_column(c, dialect.missing_in(name)) if name in texts else c
            for name, c in columns.items()
        },
        copy=False,
    )
    unnamed = [name for name in frame if re.fullmatch(r"column_\d+", name) and frame[name].isna().all()]
    frame = _without_footer(frame.drop(columns=unnamed), path)
    converted = convert_columns(
        {name: frame[name] for name in texts if name in frame}, dialect.decimal, point_is_usual=point_is_usual
    )
    frame = pd.DataFrame({name: converted.get(name, frame[name]) for name in frame}, copy=False)
    if len(frame):
        _refuse_totals_row(frame)
    return frame


def read_delimited(path: Path, dialect: Dialect) -> pd.DataFrame:
    file = open_delimited(path, dialect)
    if file.content.count(b"\n") > MOST_ROWS + 1:
        raise FinpopError(f"the file has more than the {MOST_ROWS:,} rows that are allowed")
    columns, point_is_usual = _split_quickly(file) or _split_slowly(file), file.separator != ";"
    del file
    return _assemble(columns, path, dialect, point_is_usual=point_is_usual)


def only_one(parts: Mapping[str, Any], wanted: str | None, kind: str) -> Any:
    """The named one of a file's sheets or data frames, or its only one."""
    if wanted is None and len(parts) != 1:
        raise FinpopError(
            f"the file has {len(parts)} {kind}s"
            + (f" ({some(parts)}); choose one with {option('sheet')}" if parts else "")
        )
    if wanted is not None and wanted not in parts:
        raise UnknownNameError(kind, wanted, parts)
    return parts[wanted or next(iter(parts))]


def _cell_text(cell: object) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def read_workbook(path: Path, dialect: Dialect) -> pd.DataFrame:
    from python_calamine import CalamineWorkbook

    if path.stat().st_size > _MOST_WORKBOOK_BYTES:
        raise FinpopError(
            f"a workbook may have at most {_MOST_WORKBOOK_BYTES:,} bytes; save the sheet as CSV"
        )
    book = CalamineWorkbook.from_path(path)
    sheets = {
        name: sheet for name in book.sheet_names if (sheet := book.get_sheet_by_name(name)).start is not None
    }
    tables = [name for name, sheet in sheets.items() if sheet.width > 1 and sheet.height > 1]
    if dialect.sheet is None and len(tables) == 1 < len(sheets):
        notice(
            f'{path}: the sheet "{tables[0]}" was read, since the others hold only notes; '
            f"{option('sheet')} chooses another"
        )
        sheets = {tables[0]: sheets[tables[0]]}
    rows = only_one(sheets, dialect.sheet, "sheet").to_python(skip_empty_area=False)
    position = find_header(
        [list(map(_cell_text, row)) for row in rows[: 200 + (dialect.header_row or 0)]], dialect.header_row
    )
    columns = {}
    for j, name in enumerate(column_names(list(map(_cell_text, rows[position])))):
        cells = [row[j] for row in rows[position + 1 :]]
        numeric = all(cell == "" or type(cell) in (int, float) for cell in cells) and not dialect.missing
        columns[name] = (
            pd.Series([np.nan if cell == "" else cell for cell in cells], dtype=float)
            if numeric
            else pd.Series(map(_cell_text, cells), dtype=_TEXT)
        )
    return _assemble(columns, path, dialect, point_is_usual=True)

"""Parquet, Excel, Stata and SPSS."""

import datetime
import json
import math
import re
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from finpop.core.errors import FinpopError, notice, some
from finpop.frames.columns import LABELLED, label
from finpop.frames.formats.opened import WrittenCells
from finpop.frames.output.text import cell_text, decimal_mark, say_what_is_lost

_MOST_EXCEL_ROWS = 1_048_575
_LONGEST_EXCEL_CELL = 32_767
_LARGEST_EXACT = 10**15


def _as_numbers(texts: pd.Series, decimal: str | None) -> pd.Series:
    """A text file's column becomes numbers only if each cell says no more than its number does."""
    blank = texts.str.strip().isin(["", "NA"])
    present = texts[~blank].str.strip()
    fraction = rf"([{decimal}]\d+)?(e[-+]?\d+)?" if decimal else ""
    if decimal == "," and present.str.fullmatch(r"-?(0|[1-9]\d{0,2}(\.\d{3})*|[1-9]\d*)(,\d+)?").all():
        present = present.str.replace(".", "")  # as text, 23.901 would be read as a fraction later
    if present.empty or not present.str.fullmatch(rf"-?(0|[1-9]\d{{0,14}}){fraction}").all():
        return texts.mask(texts == "")
    values = present.str.replace(",", ".").map(float).astype(float)
    if not np.isfinite(values).all() or values.nunique() < present.str.removesuffix(f"{decimal}0").nunique():
        return texts.mask(texts == "")
    values = values.reindex(texts.index)
    return values.astype(np.int64) if not blank.any() and present.str.fullmatch(r"-?\d+").all() else values


def _joined(cells: WrittenCells, added: pd.DataFrame) -> pd.DataFrame:
    columns = dict(cells.frame.items())
    if cells.separator:
        decimal = decimal_mark(cells)
        columns = {name: _as_numbers(column, decimal) for name, column in columns.items()}
    return pd.DataFrame(columns | dict(added.items()))


def _would_round(cell: Any) -> bool:
    return isinstance(cell, int | Decimal) and (
        not -_LARGEST_EXACT < cell < _LARGEST_EXACT or Decimal(repr(float(cell))) != cell
    )


def _values(column: pd.Series) -> list[Any]:
    """With None for what is missing, and as text any numbers that the format would round."""
    values = [
        None if lacks else cell
        for cell, lacks in zip(column.astype(object).tolist(), column.isna(), strict=True)
    ]
    if any(map(_would_round, values)):
        return [cell if cell is None else str(cell) for cell in values]
    return [float(cell) if isinstance(cell, Decimal) else cell for cell in values]


def _of_one_type(column: pd.Series) -> pd.Series:
    """A sheet's column may mix numbers and text."""
    is_mixed = column.dtype == object and pd.api.types.infer_dtype(column).startswith("mixed")
    return column.map(cell_text, na_action="ignore") if is_mixed else column


def write_parquet(cells: WrittenCells, added: pd.DataFrame, path: Path) -> None:
    from pyarrow import parquet

    say_what_is_lost(cells, keeps_labels=True)
    frame = pd.DataFrame({name: _of_one_type(column) for name, column in _joined(cells, added).items()})
    labels = {
        name: {label(code): text for code, text in own.items()} for name, own in cells.value_labels.items()
    }
    whole = {
        name: own
        for name, own in labels.items()
        if set(map(label, frame[name].dropna().unique())) <= set(own)
    }
    table = pa.Table.from_pandas(frame, preserve_index=False)
    about = table.schema.pandas_metadata
    for column in about["columns"]:
        if re.search(r"[<(].*\[pyarrow\]", column["numpy_type"]):  # pandas cannot read such a type's name
            column["numpy_type"] = "object"
    metadata = {
        "pandas": json.dumps(about),
        **({"PANDAS_ATTRS": json.dumps({LABELLED: whole})} if whole else {}),
    }
    parquet.write_table(table.replace_schema_metadata(metadata), path)


def _fits_a_sheet(value: Any) -> bool:
    """A sheet has no infinity, no time zone, and no date before March 1900."""
    if isinstance(value, datetime.date) and (value.year, value.month) < (1900, 3):
        return False
    if isinstance(value, float):
        return math.isfinite(value)
    return isinstance(value, int | datetime.date | datetime.time | None) and not getattr(
        value, "tzinfo", None
    )


def write_excel(cells: WrittenCells, added: pd.DataFrame, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles.numbers import is_date_format

    say_what_is_lost(cells)
    frame = _joined(cells, added)
    book = Workbook(write_only=True)
    if len(frame) > _MOST_EXCEL_ROWS:
        raise FinpopError(f"a sheet holds at most {_MOST_EXCEL_ROWS:,} rows; write .csv or .parquet")
    columns = {str(name): _values(column) for name, column in frame.items()}
    for name, values in columns.items():
        if any(
            isinstance(one, str) and (len(one) > _LONGEST_EXCEL_CELL or ILLEGAL_CHARACTERS_RE.search(one))
            for one in values
        ):
            raise FinpopError(f'column "{name}" has text that no sheet can hold; write .csv or .parquet')
    sheet = book.create_sheet("sample")

    def cell(value: Any, number_format: str | None = None) -> Any:
        is_plain = _fits_a_sheet(value)
        made = WriteOnlyCell(sheet, value if is_plain else str(value))
        if not is_plain:
            made.data_type = "s"  # text, even if it starts with =
        elif number_format and is_date_format(number_format) != isinstance(value, int | float):
            made.number_format = number_format
        return made

    sheet.append(list(map(cell, columns)))
    formats = [cells.number_formats.get(name) for name in columns]
    for row in zip(*columns.values(), strict=True):
        sheet.append(list(map(cell, row, formats)))
    book.save(path)


def allowed_names(names: list[str], *, is_stata: bool) -> dict[str, str]:
    """Each as Stata or SPSS can hold it. Besides letters, digits and _, SPSS allows a dot."""
    others, longest = ("", 32) if is_stata else (".", 64)
    allowed = {
        name: re.sub(rf"[^\w{others}]", "_", name if name[0].isalpha() else f"v{name}")[:longest]
        for name in names
    }
    if len({name.lower() for name in allowed.values()}) < len(names):
        raise FinpopError(
            "some columns would get the same name in this format; rename them, or write .csv or .parquet"
        )
    if changed := [f"{name} as {new}" for name, new in allowed.items() if name != new]:
        notice(f"this format does not allow some names, so it has {some(changed)}")
    return allowed


def _for_statistics(column: pd.Series, letters: bool) -> pd.Series:
    values = _values(column)
    kinds = {type(value) for value in values if value is not None}
    if kinds <= {int, float, bool}:
        return pd.Series(values, dtype=float)
    if letters or kinds in ({datetime.date}, {datetime.time}):
        return pd.Series([np.nan if value is None else value for value in values], dtype=object)
    if kinds <= {datetime.datetime, pd.Timestamp} and not any(value and value.tzinfo for value in values):
        return pd.Series(values, dtype="datetime64[us]")
    return pd.Series(["" if value is None else cell_text(value) for value in values], dtype=object)


def _stata_can_label(column: pd.Series, labels: dict[Any, str]) -> bool:
    is_text = pd.api.types.infer_dtype(column) == "string"
    return not is_text and all(re.fullmatch(r"-?\d+|[a-z]", cell_text(code)) for code in labels)


def _write_statistics(cells: WrittenCells, added: pd.DataFrame, path: Path, *, is_stata: bool) -> None:
    import pyreadstat

    frame = _joined(cells, added)
    names = allowed_names(list(map(str, frame)), is_stata=is_stata)
    letters = cells.missing_letters if is_stata else {}
    frame = pd.DataFrame(
        {names[str(name)]: _for_statistics(column, name in letters) for name, column in frame.items()}
    )

    def renamed(by_column: dict[str, Any]) -> dict[str, Any]:
        return {names[name]: value for name, value in by_column.items()}

    def as_code(code: Any, name: str) -> Any:
        if frame[name].dtype.kind != "f" and not (is_stata and letters):
            return cell_text(code)
        return (
            code
            if isinstance(code, str) and code.isalpha()
            else int(float(code))
            if is_stata
            else float(code)
        )

    value_labels = renamed(cells.value_labels)
    if lost := [
        name for name, own in value_labels.items() if is_stata and not _stata_can_label(frame[name], own)
    ]:
        notice(
            f"Stata labels only whole numbers, so the output has the codes of {some(lost)} without their labels"
        )
    labels = {
        name: {as_code(code, name): text for code, text in own.items()}
        for name, own in value_labels.items()
        if name not in lost
    }
    about = {"column_labels": renamed(cells.variable_labels) or None, "variable_value_labels": labels}
    try:
        if is_stata:
            say_what_is_lost(cells, keeps_labels=True)
            pyreadstat.write_dta(frame, str(path), **about, missing_user_values=renamed(letters))
        else:
            pyreadstat.write_sav(
                frame, str(path), **about, missing_ranges=_spss_ranges(renamed(cells.missing_ranges))
            )
    except (pyreadstat.PyreadstatError, pyreadstat.ReadstatError) as error:
        raise FinpopError(f"the table does not fit this format ({error}); write .csv or .parquet") from None


def _spss_ranges(by_column: dict[str, list[dict[str, Any]]]) -> dict[str, list[Any]]:
    return {
        name: [one["lo"] if one["lo"] == one["hi"] else one for one in ranges]
        for name, ranges in by_column.items()
    }


def write_stata(cells: WrittenCells, added: pd.DataFrame, path: Path) -> None:
    _write_statistics(cells, added, path, is_stata=True)


def write_spss(cells: WrittenCells, added: pd.DataFrame, path: Path) -> None:
    _write_statistics(cells, added, path, is_stata=False)

"""The one reader of users' tables."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import pandas as pd

from finpop.core.errors import FinpopError, UnknownNameError, notice, option, suggest
from finpop.frames import text_tables, typed_tables
from finpop.frames.carried_design import carrying, design_file_of
from finpop.frames.dialect import MOST_BYTES, Dialect
from finpop.frames.names import folded

_READERS = typed_tables.READERS | dict.fromkeys(
    [".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"], text_tables.read_workbook
)


def read_table(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    header_row: int | None = None,
    sheet: str | None = None,
    missing: Sequence[str] = (),
) -> pd.DataFrame:
    """Read CSV, TSV, Excel, Parquet, Stata, SPSS, SAS or R data, by the file's extension.

    The options settle what a file leaves open: `header_row` counts from 1, `sheet` also names a data frame in an
    R file, and `missing` lists further texts that mean a missing value, or with `hours=99` do so in one column.
    A text column becomes numeric only if all of it clearly is, so codes keep their leading zeros.
    """
    dialect = Dialect(
        encoding,
        separator,
        decimal,
        header_row,
        sheet,
        (missing,) if isinstance(missing, str) else tuple(missing),
    )
    frame = read_as(Path(path), dialect)
    check_missing_columns(frame, dialect)
    return frame


def check_missing_columns(frame: pd.DataFrame, dialect: Dialect) -> None:
    for name, mark, _ in (text.partition("=") for text in dialect.missing):
        if mark and name and folded(name) not in map(folded, frame.columns):
            notice(
                f'{option("missing")} names the column "{name}", which is not there; {suggest(name, frame.columns)}'
            )


def read_as(file: Path, dialect: Dialect) -> pd.DataFrame:
    """A sample with a design file beside it carries that design."""
    decimal, header_row = dialect.decimal, dialect.header_row
    if not file.is_file():
        others = sorted(other.name for other in file.parent.glob("[!.]*") if other.is_file())
        raise UnknownNameError(f"file in {file.parent}", file.name, others)
    if decimal not in (None, ".", ",") or (header_row is not None and header_row < 1):
        raise FinpopError('the decimal mark must be "." or ",", and the header row counts from 1')
    try:
        if file.stat().st_size > MOST_BYTES:
            raise FinpopError(
                f"the file is larger than the {MOST_BYTES:,} bytes that are allowed; keep only the columns in use"
            )
        frame = _READERS.get(file.suffix.lower(), text_tables.read_delimited)(file, dialect)
    except FinpopError as error:
        raise FinpopError(f"{file}: {error}") from None
    except Exception as error:  # each format's library has its own errors for a damaged file
        raise FinpopError(f"{file} cannot be read as a {file.suffix or 'text'} file: {error}") from error
    if frame.empty:
        raise FinpopError(f"{file}: the table has no rows")
    return carrying(frame, str(design_file_of(file).absolute())) if design_file_of(file).is_file() else frame


def idle_options(files: Sequence[Path], dialect: Dialect) -> list[str]:
    """The options that were given, but mean nothing for any of the files' formats."""
    readers = {_READERS.get(file.suffix.lower(), text_tables.read_delimited) for file in files}
    of_text = {text_tables.read_delimited, text_tables.read_workbook}
    users = {
        "separator": {text_tables.read_delimited},
        "decimal": of_text,
        "header_row": of_text,
        "sheet": {text_tables.read_workbook, typed_tables.read_r_data},
        "encoding": {text_tables.read_delimited, typed_tables.read_statistical, typed_tables.read_r_data},
    }
    return [name for name, formats in users.items() if getattr(dialect, name) and readers.isdisjoint(formats)]

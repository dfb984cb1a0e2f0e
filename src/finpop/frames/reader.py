"""The one reader of users' tables."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import pandas as pd

from finpop.core.errors import FinpopError, UnknownNameError
from finpop.frames import text_tables, typed_tables
from finpop.frames.dialect import MOST_BYTES, Dialect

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
    R file, and `missing` lists further texts that mean a missing value. A text column becomes numeric only if all
    of it clearly is, so codes keep their leading zeros.
    """
    file = Path(path)
    if not file.is_file():
        others = sorted(other.name for other in file.parent.glob("[!.]*") if other.is_file())
        raise UnknownNameError(f"file in {file.parent}", file.name, others)
    if decimal not in (None, ".", ",") or (header_row is not None and header_row < 1):
        raise FinpopError('the decimal mark must be "." or ",", and the header row counts from 1')
    dialect = Dialect(
        encoding,
        separator,
        decimal,
        header_row,
        sheet,
        (missing,) if isinstance(missing, str) else tuple(missing),
    )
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
    return frame

"""The one reader of users' tables."""

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

import pandas as pd

from finpop.core.arrays import Count
from finpop.core.errors import FinpopError, UnknownNameError, notice, option, suggest
from finpop.core.limits import within_limits
from finpop.frames.carried_design import carrying, design_file_of
from finpop.frames.columns import ALL_NAMES
from finpop.frames.dialect import MOST_BYTES, Dialect
from finpop.frames.formats import compressed, statistical
from finpop.frames.formats.delimited import TextTable
from finpop.frames.formats.opened import Opened, WrittenCells
from finpop.frames.formats.r_data import RData
from finpop.frames.formats.workbook import Sheet
from finpop.frames.names import folded

Format = Callable[[Path, Dialect, Path], Opened]


def _parquet(path: Path, dialect: Dialect, shown_as: Path) -> Opened:
    from finpop.frames.formats.parquet import Parquet  # slow to load

    return Parquet(path, dialect, shown_as)


_FORMATS: dict[str, Format] = {
    **dict.fromkeys([".parquet", ".pq"], _parquet),
    **dict.fromkeys(statistical.READERS, statistical.Statistical),
    **dict.fromkeys([".rda", ".rdata", ".rds"], RData),
    **dict.fromkeys([".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"], Sheet),
}
_OPTIONS: dict[str, set[Format]] = {
    "separator": {TextTable},
    "header_row": {TextTable, Sheet},
    "sheet": {Sheet, RData},
    "encoding": {TextTable, statistical.Statistical, RData},
}


class TableFile:
    """A user's table. Only the columns that are read are converted, and any rows can be had back as they stand."""

    def __init__(self, path: Path, dialect: Dialect) -> None:
        self.path = path
        self._dialect = dialect
        inner = path
        if not path.exists():
            others = sorted(other.name for other in path.parent.glob("[!.]*") if other.is_file())
            raise UnknownNameError(f"file in {path.parent}", path.name, others)
        if dialect.decimal not in (None, ".", ",") or (
            dialect.header_row is not None and dialect.header_row < 1
        ):
            raise FinpopError('the decimal mark must be "." or ",", and the header row counts from 1')
        with self._explaining():
            if path.stat().st_size > MOST_BYTES:
                raise FinpopError(
                    f"the file is larger than the {MOST_BYTES:,} bytes that are allowed; keep only the columns in use"
                )
            is_known = path.is_dir() or path.suffix.lower() in _FORMATS
            self._compression = None if is_known else compressed.compression_of(path)
            if self._compression:
                self._scratch = tempfile.TemporaryDirectory()
                inner = compressed.expanded(path, self._compression, Path(self._scratch.name), dialect.sheet)
            self._format = _parquet if path.is_dir() else _FORMATS.get(inner.suffix.lower(), TextTable)
            self._opened = self._format(inner, dialect, path)
        self.names = self._opened.names

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except FinpopError as error:
            raise FinpopError(f"{self.path}: {error}") from None
        except Exception as error:  # each format's library has its own errors for a damaged file
            kind = "folder of Parquet files" if self.path.is_dir() else f"{self.path.suffix or 'text'} file"
            raise FinpopError(f"{self.path} cannot be read as a {kind}: {error}") from error

    def has_use_for(self, reading_option: str) -> bool:
        chooses_member = reading_option == "sheet" and self._compression == ".zip"
        return chooses_member or self._format in _OPTIONS.get(reading_option, {self._format})

    def read(self, columns: Iterable[str] | None = None) -> pd.DataFrame:
        """Those of the `columns` that it has, in any letter case. A design file beside it comes along."""
        wanted = None if columns is None else set(map(folded, columns))
        with self._explaining():
            frame = self._opened.read(
                [name for name in self.names if wanted is None or folded(name) in wanted]
            )
            if not len(frame):
                raise FinpopError("the table has no rows")
        if wanted is not None:
            frame.attrs[ALL_NAMES] = tuple(self.names)
        design = design_file_of(self.path)
        return carrying(frame, str(design.absolute())) if design.is_file() else frame

    def cells(self, rows: pd.Index) -> WrittenCells:
        """`rows` is the index of some of the rows that `read` gave."""
        with self._explaining():
            return self._opened.cells(rows.to_numpy())

    def check_missing_columns(self) -> None:
        for name, mark, _ in (text.partition("=") for text in self._dialect.missing):
            if mark and name and folded(name) not in map(folded, self.names):
                notice(
                    f'{option("missing")} names the column "{name}", which is not there; {suggest(name, self.names)}'
                )


@within_limits
def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str] | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    header_row: Count | None = None,
    sheet: str | None = None,
    missing: Sequence[str] = (),
) -> pd.DataFrame:
    """Read a table from CSV, TSV, Excel, Parquet, Stata, SPSS, SAS or R data, by the file's extension.

    A text column becomes numeric only if all of it clearly is, so codes keep their leading zeros.

    Parameters
    ----------
    path : path
        The file, which may be compressed.
    columns : list of str, optional
        Those to read. By default, all.
    encoding, separator, decimal : str, optional
        The code page, the mark between fields and the decimal mark, where the file leaves them open.
    header_row : int, optional
        The row of the columns' names, counted from 1.
    sheet : str, optional
        A workbook's sheet, a data frame in an R file, or a member of a zip file.
    missing : list of str, optional
        Further texts that mean a missing value. ``"hours=99"`` does so in one column.

    Returns
    -------
    DataFrame
        It carries the design, if a design file lies beside the table.

    Examples
    --------
    >>> import finpop, pathlib
    >>> _ = pathlib.Path("farms.csv").write_text("code;area\\n01;2,5\\n02;4,0\\n")
    >>> finpop.read_table("farms.csv").to_dict("list")
    {'code': ['01', '02'], 'area': [2.5, 4.0]}
    """
    codes = (missing,) if isinstance(missing, str) else tuple(map(str, missing))
    file = TableFile(Path(path), Dialect(encoding, separator, decimal, header_row, sheet, codes))
    file.check_missing_columns()
    if columns is None:
        return file.read()
    columns = [columns] if isinstance(columns, str) else columns
    if unknown := [name for name in columns if folded(name) not in map(folded, file.names)]:
        raise UnknownNameError(f"column of {path}", unknown[0], file.names)
    frame = file.read(columns)
    del frame.attrs[ALL_NAMES]
    return frame

"""Writing a table that a command made."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from finpop.core.errors import FinpopError, option
from finpop.core.files import spreadsheet_text, whole
from finpop.frames.carried_design import DESIGN

_SEPARATORS = {".csv": ",", ".tsv": "\t"}


def check_destination(path: Path, inputs: Iterable[Path | None]) -> None:
    """Refuse an output before any work is done."""
    if path.suffix.lower() not in (*_SEPARATORS, ".parquet") or path.is_dir():
        raise FinpopError(f"{path}: the output must be a .csv, .tsv or .parquet file")
    if path.exists() and any(
        source is not None and source.exists() and path.samefile(source) for source in inputs
    ):
        raise FinpopError(f"{path} is an input, and is never overwritten; choose another {option('out')}")


def write_table(frame: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe, which `read_table` takes off again."""
    with whole(path) as scratch:
        if path.suffix.lower() == ".parquet":
            plain = frame.copy(deep=False)
            plain.attrs = {
                key: value for key, value in frame.attrs.items() if key != DESIGN
            }  # it has a file of its own
            plain.to_parquet(scratch, index=False)
            return
        texts = frame.select_dtypes(exclude=["number", "bool", "datetime"])
        guarded = frame.copy()
        for name, column in texts.items():
            guarded[name] = column.astype(object).map(
                lambda value: spreadsheet_text(str(value)), na_action="ignore"
            )
        header = [spreadsheet_text(str(name)) for name in frame.columns]
        guarded.to_csv(
            scratch, sep=_SEPARATORS[path.suffix.lower()], header=header, index=False, lineterminator="\n"
        )

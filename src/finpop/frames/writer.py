"""Writing a table that a command made. Cells that came from the user's file go out as they came in."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from finpop.core.errors import FinpopError, option
from finpop.core.files import whole
from finpop.frames.formats.opened import Cells
from finpop.frames.output import text, typed

_WRITERS = {
    ".csv": text.write_csv,
    ".tsv": text.write_tsv,
    ".parquet": typed.write_parquet,
    ".xlsx": typed.write_excel,
    ".dta": typed.write_stata,
    ".sav": typed.write_spss,
}


def check_destination(path: Path, inputs: Iterable[Path | None]) -> None:
    """Refuse an output before any work is done."""
    if path.suffix.lower() not in _WRITERS or path.is_dir():
        raise FinpopError(f"{path}: the output must be a file that ends in one of {', '.join(_WRITERS)}")
    for source in (one for one in inputs if one is not None and one.exists()):
        if (path.exists() and path.samefile(source)) or path.resolve().is_relative_to(source.resolve()):
            raise FinpopError(f"{path} is an input, and is never overwritten; choose another {option('out')}")


def write_table(added: pd.DataFrame, path: Path, cells: Cells | None = None) -> None:
    """The `cells`, if any, with the `added` columns beside them."""
    added = pd.DataFrame(added).reset_index(drop=True)
    added.attrs = {}
    with whole(path) as scratch:
        _WRITERS[path.suffix.lower()](cells or Cells(added[[]]), added, scratch)

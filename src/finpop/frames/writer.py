"""Writing a table that a command made. Cells that came from the user's file go out as they came in."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from finpop.core.errors import FinpopError, notice, option, some
from finpop.core.files import whole
from finpop.frames.formats.opened import WrittenCells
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


def names_in(path: Path, names: list[str]) -> dict[str, str]:
    """The name that each column gets in a file of this format."""
    suffix = path.suffix.lower()
    if suffix in (".dta", ".sav"):
        return typed.allowed_names(names, is_stata=suffix == ".dta")
    return {name: name for name in names}


def _without_missing_letters(cells: WrittenCells) -> WrittenCells:
    """In any format but Stata's, its missing codes .a to .z would pass for answers."""
    frame = cells.frame.copy()
    labels = dict(cells.value_labels)
    for name, letters in cells.missing_letters.items():
        frame[name] = pd.to_numeric(frame[name].mask(frame[name].isin(letters)))
        if name in labels:
            labels[name] = {code: text for code, text in labels[name].items() if not isinstance(code, str)}
    notice(
        f"the codes for no answer in {some(cells.missing_letters)} are written as empty cells; .dta keeps them"
    )
    return replace(cells, frame=frame, value_labels=labels, missing_letters={})


def write_table(added: pd.DataFrame, path: Path, cells: WrittenCells | None = None) -> None:
    """The `cells`, if any, with the `added` columns beside them."""
    added = pd.DataFrame(added).reset_index(drop=True)
    added.attrs = {}
    if cells and cells.missing_letters and path.suffix.lower() != ".dta":
        cells = _without_missing_letters(cells)
    with whole(path) as scratch:
        _WRITERS[path.suffix.lower()](cells or WrittenCells(added[[]]), added, scratch)

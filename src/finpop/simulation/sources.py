"""Populations that come from a table."""

from pathlib import Path
from typing import TYPE_CHECKING

from finpop.arrays import Array, Names
from finpop.simulation.population import Evidence, Population, Provenance

if TYPE_CHECKING:
    import pandas as pd


def columns_of(frame: "pd.DataFrame") -> dict[str, Array]:
    """A frame's columns as numbers or text."""
    return {
        str(name): column.to_numpy() if column.dtype.kind in "if" else column.astype(str).to_numpy(object)
        for name, column in frame.items()
    }


def from_file(
    *,
    path: Path,
    columns: Names | None = None,
    categorical: list[str] | None = None,
    drop_missing: bool = False,
    description: str = "",
    evidence: Evidence = "stand_in",
    synthetic: bool = False,
) -> Population:
    """One unit per row. A row with a missing value is an error unless `drop_missing` leaves it out."""
    from finpop.frames.columns import complete, select
    from finpop.frames.reader import read_table

    frame = select(read_table(path), columns, categorical=categorical or [])
    kept = complete(frame, drop=drop_missing, option='"drop_missing: true"')
    dropped = f" ({len(frame) - len(kept):,} incomplete rows left out)" if len(kept) < len(frame) else ""
    return Population(columns_of(kept), Provenance((description or path.name) + dropped, evidence, synthetic))

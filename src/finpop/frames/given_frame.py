"""A DataFrame as a population, whose columns are checked when they are first used."""

from dataclasses import dataclass
from functools import partial
from typing import get_args

import pandas as pd

from finpop.core.arrays import Array
from finpop.core.errors import UnknownNameError
from finpop.core.population import Evidence, LazyColumns, Population, Provenance
from finpop.frames.columns import Table, stored_orders

DROP_ROWS = "`DataFrame.dropna`"


@dataclass(kw_only=True)
class GivenFrame(Population):
    frame: pd.DataFrame


def provenance_of(frame: pd.DataFrame, description: str, *, generated: bool) -> Provenance:
    evidence = frame.attrs.get("evidence", "stand_in")
    if evidence not in get_args(Evidence):
        raise UnknownNameError("evidence", evidence, get_args(Evidence))
    synthetic = bool(frame.attrs.get("synthetic", generated))
    return Provenance(str(frame.attrs.get("description", description)), evidence, synthetic)


def _checked_column(table: Table, name: str) -> Array:
    table.require_complete([name], drop=False, way_out=DROP_ROWS)
    return table.variables([name])[name]


def given_frame(*, frame: pd.DataFrame) -> Population:
    """Only the columns that the study uses are checked, so the others may hold anything."""
    frame = frame.reset_index(drop=True).rename(columns=str)
    columns = LazyColumns(frame.columns, partial(_checked_column, Table(frame, "population")))
    provenance = provenance_of(frame, "a DataFrame", generated=False)
    return GivenFrame(columns, provenance, rows=len(frame), orders=stored_orders(frame), frame=frame)

"""A user's frame of units and subunits, for Carter and Faulkenberry's method."""

import numpy as np
import pandas as pd

from finpop.core.arrays import IntArray
from finpop.core.errors import FinpopError, option
from finpop.core.population import USERS_DATA, Population
from finpop.designs.planned.options import UnitModel
from finpop.frames.columns import Table


def units_of(
    frame: pd.DataFrame, model: UnitModel, further: list[str], subunits: str | None, drop: bool
) -> tuple[Table, Population, IntArray]:
    """The frame, the columns in use as a population, and each unit's subunit count."""
    if not model.auxiliary and not model.intercept:
        raise FinpopError(f"name at least one {option('auxiliary')}")
    table = Table(frame, "frame")
    names = [*model.auxiliary, *further, *filter(None, [model.variance_by])]
    table.require_complete([model.unit, subunits, *names], drop=drop)
    columns = {name: table.numbers(name) for name in names}
    population = Population(columns | {model.unit: table.labels(model.unit)}, USERS_DATA)
    groups = population.groups(model.unit)
    counts = np.ones(len(table)) if subunits is None else table.positive(subunits)
    if (counts % 1).any():
        raise FinpopError(
            f'"{subunits}" must count subunits, but is no whole number in {table.rows(counts % 1 > 0)}'
        )
    return table, population, groups.totals(counts).astype(np.int64)

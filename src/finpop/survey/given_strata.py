"""Strata for `draw` that are no one column: several crossed, a plan's rules, or a table with a row for each unit."""

import os
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from finpop.core.errors import FinpopError, notice, option
from finpop.frames.columns import Table
from finpop.frames.reader import read_table
from finpop.frames.strata_rules import RULE, STRATUM, TAKE_ALL, free_name, rules_in, strata_by
from finpop.study.drawing import Drawing
from finpop.survey.column_arguments import Naming

Strata: TypeAlias = str | list[str] | tuple[str, ...] | os.PathLike[str] | Mapping[str, str] | pd.DataFrame


def with_strata(table: Table, strata: Strata | None, *, drop_missing: bool) -> tuple[Table, str | None]:
    """The table with a column of those strata, and its name."""
    if isinstance(strata, list | tuple):
        naming = Naming(table)
        column = naming.crossed("strata", strata)
        return naming.table, column
    if strata is None or (isinstance(strata, str) and (strata in table or not Path(strata).is_file())):
        return table, strata
    given = read_table(strata) if isinstance(strata, str | os.PathLike) else strata
    if isinstance(given, Mapping):
        labels = strata_by(given, table)
    elif RULE in Table(given, "strata"):
        labels = strata_by(rules_in(given), table)
    elif len(given) == len(table):
        labels = pd.Categorical(given[Table(given, "strata").find(STRATUM)])
    else:
        raise FinpopError(f"the strata have {len(given):,} rows, but the frame has {len(table):,}")
    if (lacking := np.asarray(labels.isna())).any() and not drop_missing:
        raise FinpopError(
            f"no stratum holds {table.rows(lacking)} of the frame, as with a missing value or a new category; "
            f"plan on this frame, or leave them out with {option('drop_missing')}"
        )
    name = free_name(table, STRATUM)
    extended = copy(table)
    extended.frame = table.with_columns(**{name: labels})
    return extended, name


def fitted_to_frame(drawing: Drawing, table: Table) -> Drawing:
    """A plan may come from another frame, or from a sample. Its take-all strata are taken whole here too."""
    sizes = drawing.options.get("sizes")
    if sizes is None:
        return drawing
    groups = table.groups(drawing.options["strata"])
    units = dict(zip(groups.names.tolist(), groups.sizes.tolist(), strict=True))
    fitted = {
        name: units[name] if name.endswith(TAKE_ALL) else min(size, units[name])
        for name, size in sizes.items()
        if name in units
    }
    if fitted != sizes:
        notice(
            f"this frame's strata are not the plan's in size, so the sample has {sum(fitted.values()):,} units"
        )
    return replace(drawing, options=drawing.options | {"sizes": fitted})

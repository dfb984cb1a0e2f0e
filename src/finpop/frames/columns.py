"""Picking a table's columns and checking their values."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from finpop.errors import FinpopError, UnknownNameError, rows


def select(
    frame: pd.DataFrame, names: Sequence[str] | None, *, categorical: Sequence[str] = ()
) -> pd.DataFrame:
    """The named columns (all, for None), with the `categorical` ones as text."""
    for name in [*(names or []), *categorical]:
        if name not in frame.columns:
            raise UnknownNameError("column", name, frame.columns)
    chosen = frame if names is None else frame[list(dict.fromkeys([*names, *categorical]))]
    return chosen.assign(**{name: chosen[name].astype("string") for name in categorical})


def complete(frame: pd.DataFrame, *, drop: bool, option: str) -> pd.DataFrame:
    """The rows without missing values. Unless `drop` is set, any other row is an error that names `option`."""
    missing = frame.isna()
    for name in [] if drop else frame.columns:
        if (gaps := np.flatnonzero(missing[name])).size:
            raise FinpopError(
                f'column "{name}" has {gaps.size:,} missing values ({rows(gaps)}); '
                f"fill them in, or leave those rows out with {option}"
            )
    kept = frame[~missing.any(axis=1)]
    if kept.empty:
        raise FinpopError("the table has no complete row")
    return kept

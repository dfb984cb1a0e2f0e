"""Imputation on a real sample: its step, the columns that it adds, and what is said of them."""

from collections.abc import Iterable
from copy import copy
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from finpop.core.errors import FinpopError, notice, option
from finpop.core.sample import Sample
from finpop.core.streams import Stream
from finpop.core.values import Filled, Values
from finpop.frames.columns import Table
from finpop.frames.variables import OfTable
from finpop.imputation.methods import Imputer
from finpop.imputation.record import Imputation, check_fits_earlier, flag_of, imputations_of, values_taken
from finpop.steps.predictors import require_complete
from finpop.survey.real_sample import RealSample


def own_name(table: Table, name: str) -> str:
    return str(table.find(name))


def filled(table: Table, variables: OfTable) -> Filled:
    return Filled(variables, key=partial(own_name, table))


def impute(
    sample: Sample, *, response: str, method: Any, predictors: list[str], by: list[str], count: int, seed: int
) -> Sample:
    check_fits_earlier(sample, response, count)
    rng = Stream(seed, "impute", response).generator("impute")
    return sample.reweighted(Imputer(sample, response, method, predictors, by, rng).imputation(count))


def plausible(sample: Sample, *, name: str, columns: list[str]) -> Sample:
    if len(columns) < 2:
        raise FinpopError(f"give at least two {option('columns')}, one for each version of the variable")
    check_fits_earlier(sample, name, len(columns))
    require_complete(sample, columns, "each version must be complete")
    rows = np.arange(len(sample.units))[sample.rows]
    versions = [Values(column=column) for column in columns]
    return sample.reweighted(Imputation(name, versions, rows, np.arange(len(rows)), None))


def _with_frame(table: Table, frame: pd.DataFrame) -> Table:
    table = copy(table)
    table.frame = frame
    return table


def with_first_version(table: Table, name: str, column: str) -> Table:
    return _with_frame(table, table.with_columns(**{name: table.frame[table.find(column)].array}))


def completed(table: Table, imputation: Imputation) -> Table:
    """With the first version in the gaps, a flag for those, and a column for each of several versions."""
    name = imputation.column
    is_gap = np.zeros(len(table), bool)
    is_gap[imputation.gaps] = True
    given = table.frame[table.find(name)]

    def column(values: Values) -> Any:
        if values.numbers is None:
            return given.iloc[values.rows].array
        return np.where(is_gap, values.numbers, table.numbers_or_nan(name))

    versions = list(map(column, imputation.versions))
    several = {
        f"{name}_{number}": one for number, one in enumerate(versions, start=1) if imputation.is_multiple
    }
    frame = table.with_columns(**{flag_of(name): is_gap}, **several)
    frame[table.find(name)] = versions[0]
    return _with_frame(table, frame)


def shown_data(sample: RealSample) -> pd.DataFrame:
    """A column with several versions keeps its gaps."""
    frame = sample.table.frame.copy(deep=False)
    for imputation in (one for one in imputations_of(sample.weighted) if one.is_multiple):
        key = sample.table.find(imputation.column)
        frame[key] = frame[key].mask(np.isin(np.arange(len(frame)), imputation.gaps))
    return frame


def imputed_among(sample: RealSample, names: Iterable[str]) -> list[str]:
    columns = {one.column for one in imputations_of(sample.weighted) if len(one.recipients)}
    return [
        name for name in names if columns and name in sample.table and own_name(sample.table, name) in columns
    ]


def say_if_imputed(sample: RealSample, names: Iterable[str]) -> None:
    """For the columns that weights are made from."""
    if imputed := imputed_among(sample, names):
        values = values_taken(sample.weighted, [own_name(sample.table, name) for name in imputed])
        notice(f"the weights take {values} as observed, and no variance allows for that")


def say_if_flagged(sample: RealSample, names: Iterable[str]) -> None:
    """For a table whose gaps were filled before it became this survey."""
    table = sample.table
    for name in names:
        flag = flag_of(name)
        if flag in table.frame and not imputed_among(sample, [name]) and table.frame[flag].isin([1]).any():
            notice(
                f'"{flag}" marks imputed values, which were taken as observed, so the standard errors are too small; '
                "blank them, and use `Survey.impute`"
            )

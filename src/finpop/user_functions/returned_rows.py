"""A user's step that returns a DataFrame: it may set values, set weights and leave rows out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from typing_extensions import override

from finpop.core.arrays import Array, FloatArray, IntArray
from finpop.core.errors import FinpopError, SampleError
from finpop.core.reweighting import Dropping, Reweighting
from finpop.core.sample import Sample
from finpop.core.variables import as_array
from finpop.frames.columns import Table, stored_orders
from finpop.frames.variables import OfTable
from finpop.user_functions.calling import UserFunction, asks_for, name_of

NO_WEIGHT = "the weighting step gave a respondent no finite weight"


def as_weights(values: Any, name: str) -> FloatArray:
    try:
        return np.asarray(values, float)
    except (TypeError, ValueError):
        raise FinpopError(f"{name} must return numbers as its weights") from None


@dataclass(frozen=True, eq=False)
class _Returned(Reweighting):
    """The weights of the rows that a function returned. A resample runs the function again."""

    weights: FloatArray

    @override
    def apply(self, weights: FloatArray) -> FloatArray:
        return self.weights


class _ReturnedAfterNonresponse(_Returned):
    """What it adds to a variance is unknown, so resamples leave out the finite population correction."""

    is_random = True


def _places(given: pd.DataFrame, result: pd.DataFrame, name: str) -> IntArray:
    """Of the returned rows, among the given ones. A range for an index shows that pandas has numbered them anew."""
    if isinstance(result.index, pd.RangeIndex) and result.index.name is None:
        shared = given.columns.intersection(result.columns)
        if len(shared) and result[shared].equals(given[shared].reset_index(drop=True)):
            return np.arange(len(given))
    elif result.index.equals(given.index):
        return np.arange(len(given))
    elif given.index.is_unique and result.index.is_unique and result.index.isin(given.index).all():
        return given.index.get_indexer(result.index)
    raise FinpopError(
        f"{name} must return rows of the sample, each once and with its index; merge and reset_index lose that, "
        "and so do R's merge and dplyr's filter, unlike subset"
    )


def _new_columns(given: pd.DataFrame, result: pd.DataFrame, name: str, *, is_real: bool) -> dict[str, Array]:
    """Checked, as numbers or labels. `given` has the same rows. Only a real sample may have gaps."""
    changed = [key for key in result if key not in given or not result[key].equals(given[key])]
    if is_real:
        return {key: as_array(OfTable(Table(result, "sample")), key) for key in changed}
    for key in changed:
        if result[key].isna().any():
            raise SampleError(f'{name} left a missing value in "{key}"')
    return Table(result, "sample").variables(changed) if changed else {}


def with_rows(
    sample: Sample,
    given: pd.DataFrame,
    result: pd.DataFrame,
    function: UserFunction,
    *,
    follows_nonresponse: bool,
    weights_from: list[str],
) -> Sample:
    """The sample as a function returned it, after it was `given` its rows.

    `weights_from` are the imputed columns that its weights, or its choice of rows, depend on.
    """
    name = name_of(function)
    if not len(result):
        raise SampleError("the sample is empty")
    places = _places(given, result, name)
    kept = np.isin(np.arange(len(given)), places)
    columns = _new_columns(given.iloc[places], result, name, is_real=sample.origin.is_real)
    for response in sample.origin.responses:
        if response in result and result[response].isna().any():
            raise SampleError(f'{name} left a missing value in "{response}"')
    reweighting: Reweighting = Dropping(kept)
    takes_weights = asks_for(function, "weights")
    if takes_weights:
        weights = sample.weights[sample.rows] * kept
        weights[places] = as_weights(columns.pop("weight", weights[places]), name)
        if not np.isfinite(weights).all():
            raise SampleError(NO_WEIGHT)
        reweighting = (_ReturnedAfterNonresponse if follows_nonresponse else _Returned)(weights)
    elif follows_nonresponse or "weight" in columns:
        raise FinpopError(
            f"{name} must take `weights` and use them, or resamples cannot show what it adds to a variance"
        )
    rows = np.arange(len(sample.units))[sample.rows][places]
    on_all = {key: np.resize(values, len(sample.units)) for key, values in columns.items()}
    for key, values in columns.items():
        on_all[key][rows] = values
    return sample.reweighted(reweighting, kept, made_from=weights_from).with_columns(
        on_all, follow_weights=takes_weights, orders=stored_orders(result[list(columns)])
    )

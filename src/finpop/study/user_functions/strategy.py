"""A user's strategy: a function of one sample, or of a block of them."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from finpop.core.arrays import FloatArray
from finpop.core.errors import FinpopError, SampleError
from finpop.core.population import LazyColumns
from finpop.core.samples import DERIVED, Estimates, Samples
from finpop.study.user_functions.calling import UserFunction, asks_for, call, name_of
from finpop.study.user_functions.population import frame_of

_RESULTS = ("estimate", "variance", "lower", "upper")
Offered = dict[str, Callable[[], Any]]


def _as_values(result: Any, function: UserFunction, shape: tuple[int, ...]) -> dict[str, FloatArray]:
    named = result
    if not isinstance(result, Mapping):
        named = dict(zip(_RESULTS, result if isinstance(result, tuple) else [result], strict=False))
    try:
        values = {
            str(name): np.asarray(value, dtype=float).reshape(shape)
            for name, value in named.items()
            if value is not None
        }
    except (TypeError, ValueError):
        values = {}
    if (
        "estimate" not in values
        or ("lower" in values) != ("upper" in values)
        or not set(values) <= set(_RESULTS)
    ):
        raise FinpopError(
            f"{name_of(function)} must return a total, a pair of it and its variance, or a dict with the keys "
            f"estimate and optionally variance, lower and upper; it returned {repr(result)[:60]}"
        )
    return values


def _of_study(samples: Samples) -> Offered:
    return {"frame": lambda: frame_of(samples.census.population), "response": lambda: samples.census.response}


def _of_one_sample(samples: Samples, row: int) -> Offered:
    def sample() -> pd.DataFrame:
        rows = frame_of(samples.census.population).iloc[samples.units[row]]
        return rows.assign(**{DERIVED: samples.y[row]}) if samples.census.response == DERIVED else rows

    return _of_study(samples) | {
        "sample": sample,
        "weights": lambda: pd.Series(samples.weights[row], samples.units[row], copy=True),
        "rng": lambda: samples.stream.generator("user strategy", samples.replicates[row]),
    }


def _of_block(samples: Samples) -> Offered:
    def columns() -> dict[str, Any]:
        population = samples.census.population
        source = frame_of(population) if isinstance(population.columns, LazyColumns) else population.columns
        derived = {DERIVED: np.array(samples.y)} if samples.census.response == DERIVED else {}
        return {name: np.asarray(values)[samples.units] for name, values in source.items()} | derived

    return _of_study(samples) | {"samples": columns, "weights": samples.weights.copy}


def strategy(samples: Samples, *, function: UserFunction, options: dict[str, Any]) -> Estimates:
    if asks_for(function, "samples"):
        result = call(function, _of_block(samples), options, may_fail=True)
        return Estimates(_as_values(result, function, (len(samples),)))
    values: dict[str, FloatArray] = {}
    failure = np.full(len(samples), "", dtype=object)
    for row in range(len(samples)):
        try:
            result = call(function, _of_one_sample(samples, row), options, may_fail=True)
        except SampleError as error:
            failure[row] = str(error)
            continue
        for name, value in _as_values(result, function, ()).items():
            values.setdefault(name, np.full(len(samples), np.nan))[row] = value
    return Estimates(values, failure=failure)

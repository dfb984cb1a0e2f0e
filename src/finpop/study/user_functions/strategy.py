"""A user's strategy: a function of one sample, or of a block of them."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from finpop.core.arrays import Array, FloatArray
from finpop.core.errors import FinpopError, SampleError
from finpop.core.population import LazyColumns
from finpop.core.samples import DERIVED, Estimates, Samples, Strategy
from finpop.study.user_functions.calling import UserFunction, asks_for, call, name_of
from finpop.study.user_functions.population import frame_of

_RESULTS = ("estimate", "variance", "lower", "upper")
Offered = dict[str, Callable[[], Any]]


def _as_values(
    result: Any, function: UserFunction, shape: tuple[int, ...]
) -> tuple[dict[str, FloatArray], list[str]]:
    """The values, and the items if any value is given by item. Items then lie along a last axis."""
    named = result
    if not isinstance(result, Mapping):
        named = dict(zip(_RESULTS, result if isinstance(result, tuple) else [result], strict=False))
    named = {str(name): value for name, value in named.items() if value is not None}
    items = list(next((value for value in named.values() if isinstance(value, Mapping)), ()))

    def numbers(value: Any) -> FloatArray:
        parts = (
            [value[item] for item in items] if isinstance(value, Mapping) else [value] * max(len(items), 1)
        )
        return np.moveaxis(np.asarray(parts, dtype=float).reshape(len(parts), *shape), 0, -1)

    try:
        values = {name: numbers(value) if items else numbers(value)[..., 0] for name, value in named.items()}
    except (TypeError, ValueError, KeyError):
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
    return values, list(map(str, items))


def _of_study(samples: Samples) -> Offered:
    return {"frame": lambda: frame_of(samples.census.population), "response": lambda: samples.census.response}


def _of_one_sample(samples: Samples, row: int) -> Offered:
    def sample() -> pd.DataFrame:
        rows = frame_of(samples.census.population).iloc[samples.units[row]]
        derived = {DERIVED: samples.y[row]} if samples.census.response == DERIVED else {}
        added = {**(samples.further or {}), **derived}
        return rows.assign(**added) if added else rows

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
        further = {
            name: np.tile(values, (len(samples), 1)) for name, values in (samples.further or {}).items()
        }
        return (
            {name: np.asarray(values)[samples.units] for name, values in source.items()} | further | derived
        )

    return _of_study(samples) | {"samples": columns, "weights": samples.weights.copy}


def _by_item(
    values: dict[str, FloatArray], items: list[str], samples: Samples, failure: Array | None = None
) -> Estimates:
    if items and samples.census.response == DERIVED:
        raise FinpopError(
            "a function that returns several items cannot serve estimands; drop one or the other"
        )
    return Estimates(values, items, failure)


def strategy(samples: Samples, *, function: UserFunction, options: dict[str, Any]) -> Estimates:
    if asks_for(function, "samples"):
        result = call(function, _of_block(samples), options, may_fail=True)
        return _by_item(*_as_values(result, function, (len(samples),)), samples)
    values: dict[str, FloatArray] = {}
    items: list[str] | None = None
    failure = np.full(len(samples), "", dtype=object)
    for row in range(len(samples)):
        try:
            result = call(function, _of_one_sample(samples, row), options, may_fail=True)
        except SampleError as error:
            failure[row] = str(error)
            continue
        own, own_items = _as_values(result, function, ())
        if items not in (None, own_items):
            raise FinpopError(f"{name_of(function)} must return the same items for every sample")
        items = own_items
        for name, value in own.items():
            values.setdefault(name, np.full((len(samples), *value.shape), np.nan))[row] = value
    return _by_item(values, items or [], samples, failure)


def with_variance(
    samples: Samples, *, strategy: Strategy, function: UserFunction, options: dict[str, Any]
) -> Estimates:
    """A strategy's estimates with a user's variance. Its `sample` has the strategy's scores, if any, as a column."""
    found, variance = strategy(samples), np.full(len(samples), np.nan)
    if "estimate" not in found.values:
        return found
    for row in np.flatnonzero(np.isfinite(found.values["estimate"]) & samples.wants_variance).tolist():
        scores = {} if found.scores is None else {"score": found.scores[row]}
        offered = _of_one_sample(replace(samples, further={**(samples.further or {}), **scores}), row)
        with suppress(SampleError):
            result = call(function, offered, options, may_fail=True)
            if not isinstance(result, Real):
                raise FinpopError(
                    f"{name_of(function)} must return the total's variance, not {repr(result)[:60]}"
                )
            variance[row] = result
    values = {name: value for name, value in found.values.items() if name not in ("lower", "upper")}
    return replace(found, values=values | {"variance": variance}, scores=None)

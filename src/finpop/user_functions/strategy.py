"""A user's strategy: a function of one sample, or of a block of them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from itertools import compress
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from finpop.core.arrays import Array, FloatArray
from finpop.core.errors import FinpopError, SampleError
from finpop.core.population import LazyColumns, Population
from finpop.core.sample import Sample
from finpop.core.samples import DERIVED, Estimates, Samples, Strategy
from finpop.user_functions.answers import AskedEstimand, Values, asked_of, values_of
from finpop.user_functions.calling import UserFunction, asks_for, call, name_of
from finpop.user_functions.tables import frame_at, frame_of, rows_of

Offered = dict[str, Callable[[], Any]]
_CELLS_AT_ONCE = 500_000


def _observed(samples: Samples) -> Population:
    table = samples.known.real_rows or samples.known.observed
    assert isinstance(table, Population)
    return table


def _own_columns(samples: Samples, row: int) -> dict[str, Array]:
    """Those from a user's design or from steps, and the variable that an estimand made."""
    member = samples.members[row] if samples.members else None
    own = {name: values[member.rows] for name, values in member.columns.items()} if member else {}
    return own | ({DERIVED: samples.y[row]} if samples.census.response == DERIVED else {})


def _with_weights(sample: Sample) -> pd.DataFrame:
    weights = sample.weights[sample.rows]
    if "weight" in sample.observed.columns or "weight" in sample.columns:
        return rows_of(sample).rename(columns={"weight": "population_weight"}).assign(weight=weights)
    return rows_of(sample, {"weight": weights})


def _of_study(samples: Samples) -> Offered:
    return {"frame": lambda: frame_of(samples.census.population), "response": lambda: samples.census.response}


def _each_sample(samples: Samples, scores: FloatArray | None = None) -> Iterator[Offered]:
    """What a function can ask for, row by row. Many samples' rows are taken at once, and each gets its slice."""
    population = _observed(samples)
    n = samples.n
    together = 1 if samples.members else max(_CELLS_AT_ONCE // (n * len(population.columns)), 1)

    @lru_cache(maxsize=1)
    def taken(start: int) -> pd.DataFrame:
        rows = range(start, min(start + together, len(samples)))
        own = [
            _own_columns(samples, row) | ({} if scores is None else {"score": scores[row]}) for row in rows
        ]
        joined = {name: np.concatenate([one[name] for one in own]) for name in own[0]}
        return frame_at(population, samples.units[start : rows.stop].ravel(), joined)

    def sample(row: int) -> pd.DataFrame:
        place = row % together
        return taken(row - place).iloc[place * n : (place + 1) * n]

    def weights(row: int) -> pd.Series:
        return pd.Series(samples.weights[row], samples.units[row], copy=True)

    of_study = _of_study(samples)
    for row, replicate in enumerate(samples.replicates):
        rng = partial(samples.stream.generator, "user strategy", replicate)
        yield of_study | {"sample": partial(sample, row), "weights": partial(weights, row), "rng": rng}


def _of_block(samples: Samples) -> Offered:
    def columns() -> Mapping[str, Array]:
        table = _observed(samples)
        source = frame_of(table) if isinstance(table.columns, LazyColumns) else table.columns
        own = [_own_columns(samples, row) for row in range(len(samples))]
        stacked = {name: np.array([one[name] for one in own]) for name in own[0]}
        return {name: np.asarray(values)[samples.units] for name, values in source.items()} | stacked

    return _of_study(samples) | {"samples": columns, "weights": samples.weights.copy}


def _run(
    samples: Samples,
    function: UserFunction,
    options: dict[str, Any],
    asked: Offered,
    estimand: AskedEstimand | None,
) -> Estimates:
    """The items are the estimand's if that has several, and otherwise the function's own."""
    has_items = estimand is not None and estimand.items != [""]

    def answer(offered: Offered, shape: tuple[int, ...]) -> tuple[Values, list[str], bool]:
        result = call(function, offered | asked, options, may_fail=True)
        values, items, is_one = values_of(result, function, shape, for_estimand=estimand is not None)
        if estimand and has_items:
            if not items and "estimand" not in asked:
                raise FinpopError(
                    f"{name_of(function)} must return the items of {estimand.name} by name, such as "
                    f"{estimand.items[0]}; or take `estimand` and estimate that; "
                    "or take `response`, and estimate its total"
                )
            return estimand.in_order(values, items, function), estimand.items, False
        return values, list(map(str, items)), is_one

    if asks_for(function, "samples"):
        values, items, is_one = answer(_of_block(samples), (len(samples),))
        return Estimates(values, items, are_variants=is_one)
    estimates = Estimates(
        {}, estimand.items if estimand and has_items else (), np.full(len(samples), "", dtype=object)
    )
    assert estimates.failure is not None
    for row, offered in enumerate(_each_sample(samples)):
        try:
            own, items, is_one = answer(offered, ())
        except SampleError as error:
            estimates.failure[row] = str(error)
            continue
        if not estimates.values:
            estimates = replace(estimates, items=items, are_variants=is_one)
        elif items != estimates.items:
            raise FinpopError(f"{name_of(function)} must return the same items for every sample")
        for name, value in own.items():
            if name not in estimates.values:
                estimates.values[name] = np.full((len(samples), *value.shape), np.nan)
            estimates.values[name][row] = value
    return estimates


def _joined(parts: Sequence[tuple[AskedEstimand, Array, Estimates]], count: int) -> Estimates:
    """The estimates of several estimands, each given with its true values, side by side."""
    if not any(estimates.values for _, _, estimates in parts):
        return Estimates({}, failure=parts[0][2].failure)
    names = dict.fromkeys(name for _, _, estimates in parts for name in estimates.values)
    columns: dict[str, list[Array]] = {name: [] for name in [*names, "truth", "failure"]}
    items = list[str]()
    estimands = list[str]()
    for estimand, truth, estimates in parts:
        own = list(estimates.items) or [""]
        failure = np.full(count, "", object) if estimates.failure is None else estimates.failure
        given = estimates.values | {"truth": np.tile(truth, (count, 1)), "failure": failure}
        for name, blocks in columns.items():
            blocks.append(
                np.broadcast_to(given.get(name, np.full(count, np.nan)).reshape(count, -1), (count, len(own)))
            )
        items += own
        estimands += [estimand.name] * len(own)
    values = {name: np.hstack(blocks) for name, blocks in columns.items()}
    return Estimates(values, items, values.pop("failure"), totals=False, estimands=estimands)


def strategy(
    samples: Samples, *, function: UserFunction, options: dict[str, Any], asks: Sequence[str] = ()
) -> Estimates:
    """`asks` has the named samples that the function takes, and "estimand" if it takes that."""
    named = {name: _with_weights(samples.named[name]) for name in asks if name != "estimand"}
    asked: Offered = {name: partial(rows.copy, deep=False) for name, rows in named.items()}
    estimands = samples.estimands
    is_of_totals = not asks and asks_for(function, "response")
    if estimands and ("estimand" in asks or (estimands.definitions and not is_of_totals)):
        parts = []
        for estimand, truth in estimands.memo("asked", partial(asked_of, estimands)):
            offered = asked | ({"estimand": partial(replace, estimand)} if "estimand" in asks else {})
            parts.append((estimand, truth, _run(samples, function, options, offered, estimand)))
        return _joined(parts, len(samples))
    estimates = _run(samples, function, options, asked, None)
    if estimates.items and samples.census.response == DERIVED:
        raise FinpopError(
            "a function that returns several items serves estimands only if it takes `estimand`"
        )
    return estimates


def with_variance(
    samples: Samples, *, strategy: Strategy, function: UserFunction, options: dict[str, Any]
) -> Estimates:
    """A strategy's estimates with a user's variance. Its `sample` has the strategy's scores, if any, as a column."""
    estimates = strategy(samples)
    variance = np.full(len(samples), np.nan)
    if "estimate" not in estimates.values:
        return estimates
    is_wanted = np.isfinite(estimates.values["estimate"]) & samples.wants_variance
    for row, offered in compress(enumerate(_each_sample(samples, estimates.scores)), is_wanted):
        with suppress(SampleError):
            result = call(function, offered, options, may_fail=True)
            if not isinstance(result, Real):
                raise FinpopError(
                    f"{name_of(function)} must return the total's variance, not {repr(result)[:60]}"
                )
            variance[row] = result
    values = {name: value for name, value in estimates.values.items() if name not in ("lower", "upper")}
    return replace(estimates, values=values | {"variance": variance}, scores=None)

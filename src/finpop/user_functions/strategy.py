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
from finpop.user_functions.calling import UserFunction, asks_for, call, is_in_r, name_of
from finpop.user_functions.r_calls import call_r_on_each
from finpop.user_functions.tables import OfferedTable, frame_at, frame_of, rows_of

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
    return {"frame": OfferedTable(samples.census.population), "response": lambda: samples.census.response}


def _chunks(samples: Samples) -> Iterator[range]:
    """The samples whose rows are taken from the population at once."""
    size = 1 if samples.members else max(_CELLS_AT_ONCE // (samples.n * len(_observed(samples).columns)), 1)
    return (range(start, min(start + size, len(samples))) for start in range(0, len(samples), size))


def _rows_of_chunk(samples: Samples, chunk: range, scores: FloatArray | None = None) -> pd.DataFrame:
    own = [_own_columns(samples, row) | ({} if scores is None else {"score": scores[row]}) for row in chunk]
    joined = {name: np.concatenate([one[name] for one in own]) for name in own[0]}
    return frame_at(_observed(samples), samples.units[chunk.start : chunk.stop].ravel(), joined)


def _rng_of(samples: Samples, row: int) -> Callable[[], np.random.Generator]:
    return partial(samples.stream.generator, "user strategy", samples.replicates[row])


def _each_sample(samples: Samples, scores: FloatArray | None = None) -> Iterator[Offered]:
    """What a function can ask for, row by row. Each sample gets its slice of its chunk's rows."""
    population = _observed(samples)
    n = samples.n
    taken = lru_cache(maxsize=1)(partial(_rows_of_chunk, samples, scores=scores))

    def sample(chunk: range, place: int) -> pd.DataFrame:
        return taken(chunk).iloc[place * n : (place + 1) * n]

    def weights(row: int) -> pd.Series:
        return pd.Series(samples.weights[row], samples.units[row], copy=True)

    of_study = _of_study(samples)
    for chunk in _chunks(samples):
        for place, row in enumerate(chunk):
            rows = OfferedTable(population, partial(sample, chunk, place))
            yield of_study | {"sample": rows, "weights": partial(weights, row), "rng": _rng_of(samples, row)}


def _each_call(
    samples: Samples, function: UserFunction, options: dict[str, Any], asked: Offered, returns: str
) -> Iterator[Callable[[], Any]]:
    """What gives each sample's result. R gets a chunk at once, since an exchange takes as long as a small function."""
    if not is_in_r(function):
        for offered in _each_sample(samples):
            yield partial(call, function, offered | asked, options, may_fail=True)
        return
    for chunk in _chunks(samples):
        parted: Offered = {
            "sample": OfferedTable(_observed(samples), partial(_rows_of_chunk, samples, chunk)),
            "weights": samples.weights[chunk.start : chunk.stop].ravel,
        }
        rngs = [(int(samples.replicates[row]), _rng_of(samples, row)) for row in chunk]
        yield from call_r_on_each(str(function), _of_study(samples) | asked, parted, rngs, options, returns)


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

    def answer(result: Any, shape: tuple[int, ...]) -> tuple[Values, list[str], bool]:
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
        result = call(function, _of_block(samples) | asked, options, may_fail=True, returns="arrays")
        values, items, is_one = answer(result, (len(samples),))
        return Estimates(values, items, are_variants=is_one)
    estimates = Estimates(
        {}, estimand.items if estimand and has_items else (), np.full(len(samples), "", dtype=object)
    )
    assert estimates.failure is not None
    calls = _each_call(samples, function, options, asked, "items" if has_items else "estimate")
    for row, result_of_call in enumerate(calls):
        try:
            own, items, is_one = answer(result_of_call(), ())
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
    asked: Offered = {
        name: OfferedTable(samples.named[name].observed, partial(rows.copy, deep=False))
        for name, rows in named.items()
    }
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
            result = call(function, offered, options, may_fail=True, replicate=int(samples.replicates[row]))
            if not isinstance(result, Real):
                raise FinpopError(
                    f"{name_of(function)} must return the total's variance, not {repr(result)[:60]}"
                )
            variance[row] = result
    values = {name: value for name, value in estimates.values.items() if name not in ("lower", "upper")}
    return replace(estimates, values=values | {"variance": variance}, scores=None)

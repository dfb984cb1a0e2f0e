"""Calling a user's R function with what a Python function would get, and reading its result as that one's."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from finpop.core.errors import FinpopError, SampleError
from finpop.r_bridge.session import Arguments, CallOutcome
from finpop.r_bridge.values import array_from_r, from_r, is_table, table_from_r, table_to_r, to_r
from finpop.r_bridge.wire import Kind, Vector
from finpop.user_functions.r_scripts import note_what_it_loaded, parameters_in_r, session_of
from finpop.user_functions.r_warnings import report
from finpop.user_functions.tables import OfferedTable

Offered = Mapping[str, Callable[[], Any]]
IS_RANDOM = "is_random"  # among a population's attrs
_LARGEST_SEED = 2**31 - 1


def _table(offered: OfferedTable) -> Vector:
    return table_to_r(offered(), offered.levels)


def _domains(estimand: Any, rows: Vector | None) -> Vector | None:
    if rows is None or not is_table(rows):
        raise FinpopError("estimand$domains takes a data frame, such as the sample")
    table = table_from_r(rows)
    as_text = table.astype(dict.fromkeys(table.select_dtypes("category"), str))
    return Vector(Kind.CHARACTER, [None if pd.isna(name) else name for name in estimand.domains(as_text)])


def _estimand(estimand: Any, arguments: Arguments) -> Vector | None:
    public = {
        one.name: getattr(estimand, one.name) for one in fields(estimand) if not one.name.startswith("_")
    }
    return to_r(public | {"domains": arguments.callback(partial(_domains, estimand))})


def _arguments(function: str, offered: Offered, parted: Offered, options: Mapping[str, Any]) -> Arguments:
    arguments = Arguments({name: to_r(value) for name, value in options.items()})
    for name in parameters_in_r(function):
        place = arguments.parted if name in parted else arguments.shared
        make = parted.get(name) or offered.get(name)
        if isinstance(make, OfferedTable) and make.rows is None:
            arguments.kept[name] = make.population, partial(_table, make)
        elif isinstance(make, OfferedTable):
            place[name] = _table(make)
        elif name == "rng":
            place[name] = None  # R's own generator has been seeded
        elif make is not None:
            place[name] = _estimand(make(), arguments) if name == "estimand" else to_r(make())
    return arguments


def _seed(rng: Callable[[], np.random.Generator] | None) -> int:
    return int(rng().integers(_LARGEST_SEED)) if rng else 1


def _outcomes(
    function: str, arguments: Arguments, seeds: Sequence[int], *, asks_if_random: bool
) -> list[CallOutcome]:
    file, _, name = function.rpartition(":")
    outcomes = session_of(file).call(name, arguments, seeds, asks_if_random=asks_if_random)
    note_what_it_loaded(file)
    return outcomes


def _result(function: str, outcome: CallOutcome, read: Callable[[CallOutcome], Any]) -> Any:
    if outcome.error is not None:
        raise SampleError(f"R error: {outcome.error}")
    try:
        return read(outcome)
    except SampleError:
        raise
    except FinpopError as error:
        raise FinpopError(f"{function}: {error}") from None


def call_r(
    function: str, offered: Offered, options: Mapping[str, Any], returns: str, replicate: int | None
) -> Any:
    """`returns` is one of `READERS`. An error of R is a `SampleError`."""
    arguments = _arguments(function, offered, {}, options)
    (outcome,) = _outcomes(
        function, arguments, [_seed(offered.get("rng"))], asks_if_random=returns == "population"
    )
    report(function, options, replicate, outcome.warnings)
    return _result(function, outcome, READERS[returns])


def call_r_on_each(
    function: str,
    offered: Offered,
    parted: Offered,
    rngs: Sequence[tuple[int, Callable[[], np.random.Generator]]],
    options: Mapping[str, Any],
    returns: str,
) -> Iterator[Callable[[], Any]]:
    """Many calls for one exchange with R. `parted` has all their samples, one after another, and `rngs` each one's
    replicate and generator. It yields what gives each call's result, or raises its error.
    """
    arguments = _arguments(function, offered, parted, options)
    outcomes = _outcomes(function, arguments, [_seed(rng) for _, rng in rngs], asks_if_random=False)
    for (replicate, _), outcome in zip(rngs, outcomes, strict=True):
        report(function, options, replicate, outcome.warnings)
        yield partial(_result, function, outcome, READERS[returns])


def as_r_would_return(offered: OfferedTable) -> pd.DataFrame:
    """The table after a way to R and back, so that a column which a function left alone compares as equal."""
    table = table_from_r(_table(offered))
    copies = table.groupby(level=0).cumcount()
    return table.set_axis([f"{row + 1}.{copy}" if copy else str(row + 1) for row, copy in copies.items()])


def _answer(outcome: CallOutcome) -> Any:
    """Two numbers without distinct names are an estimate and its variance. So is a result of R's survey package."""
    value = outcome.value
    result = from_r(value)
    if value is not None and "variances" in value.attributes:
        return result, from_r(Vector(Kind.DOUBLE, value.attribute("variances"), value.attributes))
    if isinstance(result, dict):
        # R joins names, so that c(estimate = c(y = 1)) has the name "estimate.y".
        kinds = {name.partition(".")[0]: one for name, one in result.items()}
        return kinds if len(kinds) == len(result) and "estimate" in kinds else result
    return tuple(result) if isinstance(result, np.ndarray) and len(result) == 2 else result


def _by_item(outcome: CallOutcome) -> Any:
    result = _answer(outcome)
    if isinstance(result, float) and np.isnan(result):
        raise SampleError("the estimate is not finite")
    return result


def _without_single_names(result: Any) -> Any:
    if isinstance(result, tuple):
        return tuple(map(_without_single_names, result))
    if isinstance(result, dict) and "estimate" in result:
        return {name: _without_single_names(value) for name, value in result.items()}
    return next(iter(result.values())) if isinstance(result, dict) and len(result) == 1 else result


def _estimate(outcome: CallOutcome) -> Any:
    """R leaves a name on many a single number, such as "50%" on a median, and that is no item."""
    value = outcome.value
    if value is not None and value.kind is Kind.DOUBLE and len(value.values) == 1 and not value.attributes:
        return float(value.values[0])  # the commonest answer
    return _without_single_names(_answer(outcome))


def _arrays(outcome: CallOutcome) -> Any:
    value = outcome.value
    if value is None or value.kind is not Kind.LIST:
        return array_from_r(value)
    arrays = tuple(map(array_from_r, value.values))
    return dict(zip(value.attribute("names"), arrays, strict=True)) if "names" in value.attributes else arrays


def _rows_or_weights(outcome: CallOutcome) -> Any:
    return (
        table_from_r(outcome.value, counts_rows=False)
        if outcome.value and is_table(outcome.value)
        else array_from_r(outcome.value)
    )


def _population(outcome: CallOutcome) -> pd.DataFrame:
    if not (outcome.value and is_table(outcome.value)):
        raise FinpopError("a population must return a data frame")
    frame = table_from_r(outcome.value).reset_index(drop=True)
    frame.attrs[IS_RANDOM] = outcome.is_random
    return frame


def _drawn(outcome: CallOutcome) -> pd.DataFrame:
    drawn = table_from_r(outcome.value) if outcome.value and is_table(outcome.value) else pd.DataFrame()
    if not ({"row", "weight"} <= set(drawn) and drawn["row"].dtype.kind == "f"):
        raise FinpopError(
            "a design must return a data frame with the columns row, counted from 1, and weight"
        )
    return drawn.drop(columns="row").set_axis(drawn["row"].to_numpy() - 1)


# By what a function is to return, how R's value is read.
READERS: dict[str, Callable[[CallOutcome], Any]] = {
    "estimate": _estimate,
    "items": _by_item,
    "arrays": _arrays,
    "rows or weights": _rows_or_weights,
    "population": _population,
    "drawn": _drawn,
}

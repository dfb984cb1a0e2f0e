"""A user's measure: a function of one strategy's values over the replicates."""

from collections.abc import Callable, Mapping
from functools import partial

from finpop.core.arrays import Array, BoolArray
from finpop.core.errors import FinpopError
from finpop.user_functions.calling import UserFunction, asks_for, call, name_of

VALUES = ("estimate", "truth", "variance", "lower", "upper")


def measure(
    series: Mapping[str, Array], *, function: UserFunction, options: dict[str, object]
) -> Callable[[BoolArray], float] | None:
    """The statistic of some replicates; or None for a strategy that lacks a value that the function asks for."""
    wanted = [name for name in VALUES if asks_for(function, name)]
    if not set(wanted) <= set(series) or "estimate" not in series:
        return None

    def statistic(chosen: BoolArray) -> float:
        result = call(function, {name: partial(series[name].compress, chosen) for name in wanted}, options)
        try:
            return float(result)
        except (TypeError, ValueError):
            raise FinpopError(
                f"{name_of(function)} must return one number, not {repr(result)[:60]}"
            ) from None

    return statistic

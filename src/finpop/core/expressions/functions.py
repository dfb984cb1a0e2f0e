"""The functions that an expression can call, apart from the random draws. A missing value is NaN."""

from collections.abc import Callable
from typing import Any

import numpy as np

from finpop.core.arrays import Array, BoolArray, FloatArray
from finpop.core.groups import Groups


def _of_one(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """numpy would take a second argument for the place to write to."""
    return lambda x: function(x)


def _of_known(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """A summary of a whole column, without its missing values."""
    return lambda x: function(np.asarray(x)[~np.isnan(x)])


def _special(name: str, *arguments: Any) -> FloatArray:
    from scipy import special

    return getattr(special, name)(*arguments)


def rank(x: FloatArray) -> FloatArray:
    """From 1 for the least value. Ties share their mean rank, as in R."""
    _, place, counts = np.unique(x, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - (counts - 1) / 2)[place]
    return np.where(np.isnan(x), np.nan, ranks)


def ifelse(condition: Any, yes: Any, no: Any) -> Array:
    chosen = np.where(condition, yes, no)
    return np.where(np.isnan(condition), "" if chosen.dtype.kind == "U" else np.nan, chosen)


def _dnorm(x: Any, mean: Any = 0, sd: Any = 1) -> FloatArray:
    return np.exp(-(((x - mean) / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi))


_sd = _of_known(lambda x: np.std(x, ddof=1) if len(x) > 1 else np.nan)
_mean = _of_known(np.mean)

# Their value in one row depends on the other rows.
OF_COLUMNS: dict[str, Callable[..., Any]] = {
    **{name: _of_known(getattr(np, name)) for name in ("mean", "sum", "min", "max")},
    "sd": _sd,
    "standardise": lambda x: (x - _mean(x)) / _sd(x),
    "rank": rank,
}


def within_groups(
    function: Callable[[Any], Any], groups: Groups, is_in_group: BoolArray, x: Any
) -> FloatArray:
    """One of `OF_COLUMNS` in each group by itself. A group without any value gets none."""
    x = np.broadcast_to(x, groups.code.shape)
    result = np.full(len(x), np.nan)
    for rows in groups.members:
        if is_in_group[rows[0]] and not np.isnan(x[rows]).all():
            result[rows] = function(x[rows])
    return result


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _of_one(getattr(np, name)) for name in ("exp", "log", "sqrt", "abs", "sin", "cos", "floor")},
    **OF_COLUMNS,
    "round": lambda x, digits=0: np.round(x, int(digits)),
    "logistic": lambda x: 1 / (1 + np.exp(-x)),
    "pmin": lambda a, b: np.minimum(a, b),
    "pmax": lambda a, b: np.maximum(a, b),
    "ifelse": ifelse,
    "dnorm": _dnorm,
    "pnorm": lambda q, mean=0, sd=1: _special("ndtr", (q - mean) / sd),
    "qnorm": lambda p, mean=0, sd=1: mean + sd * _special("ndtri", p),
    "pt": lambda q, df: _special("stdtr", df, q),
    "qt": lambda p, df: _special("stdtrit", df, p),
}

"""Checking the options of `small_areas`."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from finpop.core.arguments import check_choice
from finpop.core.arrays import FloatArray
from finpop.core.errors import FinpopError, option
from finpop.estimands.poverty import POWERS
from finpop.frames.formulas import formula_columns
from finpop.small_area.area_models import Statistic
from finpop.small_area.poverty import Contribution

Method = Literal["fay_herriot", "eblup", "pseudo_eblup", "empirical_best"]
_POVERTY = {f"poverty_{index}": power for index, power in POWERS.items()}


def statistic_of(
    statistic: str | Callable[[FloatArray], float], line: float | None, shift: float
) -> Statistic:
    if not callable(statistic):
        check_choice("statistic", statistic, ["mean", *_POVERTY])
    if statistic not in _POVERTY:
        if line is not None:
            raise FinpopError(
                f"{option('line')} goes with a statistic such as {option('statistic', 'poverty_rate')}"
            )
        return statistic if callable(statistic) else Contribution()
    if not (isinstance(line, int | float | np.number) and 0 < line < np.inf):
        raise FinpopError(f"give the poverty line as a positive number under {option('line')}, not {line!r}")
    if line + shift <= 0:
        raise FinpopError(f"{option('shift')} must be above minus the poverty line, unlike {shift}")
    return Contribution(float(line), _POVERTY[str(statistic)])


def check_types(columns: dict[str, object], shift: object, benchmark: object) -> None:
    for name, column in columns.items():
        if not isinstance(column, str) and (column is not None or name == "area"):
            raise FinpopError(f"{option(name)} takes the name of one column")
    for name, number in {"shift": shift, "benchmark": 0 if benchmark is None else benchmark}.items():
        if not (isinstance(number, int | float | np.number) and np.isfinite(number)):
            raise FinpopError(f"{option(name)} must be a finite number, not {number!r}")


def check_options(method: Method, formula: str, given: dict[str, object], *, is_survey: bool) -> None:
    """`given` has the options that only some methods take, where they are not at their defaults."""
    takes = {
        "fay_herriot": ["sampling_variance", "size"],
        "empirical_best": ["statistic", "line", "shift", "census", "draws", "weight", "resamples", "seed"],
    }.get(method, ["size", "weight", "resamples", "seed"])
    for name in given:
        if name not in takes:
            raise FinpopError(f"the method {method} takes no {option(name)}")
        if is_survey and name in ("weight", "sampling_variance"):
            raise FinpopError(f"a Survey has its own weights and variances, so drop {option(name)}")
    if method == "pseudo_eblup" and not (is_survey or "weight" in given):
        raise FinpopError(f"the method pseudo_eblup needs {option('weight')}, or a Survey")
    if method == "empirical_best" and formula.partition("~")[0].strip().strip("`") not in formula_columns(
        formula
    ):
        raise FinpopError(f"put the response itself on the left; it is logged after adding {option('shift')}")

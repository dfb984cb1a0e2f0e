"""A user's estimand: a function of a sample and its weights. The truth is its value on the census."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.errors import FinpopError, SampleError
from finpop.core.estimand import Estimand
from finpop.core.population import Population
from finpop.core.variables import WholeTable, is_missing
from finpop.estimands.target import OneOrMore, Scope, Target
from finpop.user_functions.calling import UserFunction, call, name_of
from finpop.user_functions.tables import OfferedTable, frame_of

_NUDGE = 1e-5


@dataclass(frozen=True, eq=False)
class _UsersEstimand(Estimand):
    """Its one column holds each row's number in the frame."""

    frame: pd.DataFrame
    evaluate: Callable[[pd.DataFrame, FloatArray], dict[str, float]]
    parts: tuple[str, ...]

    why_no_influence: ClassVar[str] = (
        "a small change in a weight does not move it; if it jumps, as a median does, ask for the bootstrap"
    )

    def _in_domain(self, rows: IntArray, weights: FloatArray) -> FloatArray:
        """(resamples, k) values from the (resamples, rows) weights of some rows."""
        sample = self.frame.iloc[self.columns[0, rows].astype(np.int64)]
        resampled = np.full((len(weights), len(self.parts)), np.nan)
        for place, row in enumerate(weights):
            # A row without weight may be a non-respondent, whose answers must stay unseen.
            with suppress(SampleError):
                own = (
                    self.evaluate(sample if row.all() else sample[row != 0], row[row != 0])
                    if row.any()
                    else {}
                )
                resampled[place] = [own.get(part, np.nan) for part in self.parts]
        return resampled

    def values(self, weights: FloatArray) -> FloatArray:
        return np.stack([self._in_domain(rows, weights[:, rows]) for rows in self.domains.members], axis=2)

    def influence(self, weights: FloatArray, values: FloatArray) -> FloatArray:
        """By nudging each weight in turn, so it is right only for a function that is smooth in the weights."""
        influence = np.zeros((len(self.parts), len(weights)))
        for rows, value in zip(self.domains.members, values.T, strict=True):
            own = weights[rows]
            for places in np.array_split(np.flatnonzero(own), len(own) // 200 + 1):
                nudged = own * (1 + _NUDGE * (np.arange(len(own)) == places[:, None]))
                influence[:, rows[places]] = (self._in_domain(rows, nudged) - value).T / (
                    _NUDGE * own[places]
                )
        return influence


def estimand(
    variables: WholeTable,
    *,
    function: UserFunction,
    options: dict[str, Any],
    response: str = "",
    by: OneOrMore | None = None,
    where: str | None = None,
) -> list[Target]:
    assert isinstance(variables.population, Population)
    population = variables.population
    frame = frame_of(population)
    rows = variables.rows

    def evaluate(sample: pd.DataFrame, weights: FloatArray, *, may_fail: bool = True) -> dict[str, float]:
        offered: dict[str, Callable[[], Any]] = {
            "sample": OfferedTable(population, lambda: sample.copy(deep=False)),
            "weights": lambda: pd.Series(weights, sample.index),
            "response": lambda: response,
        }
        result = call(function, offered, options, may_fail=may_fail)
        try:
            parts = result.items() if isinstance(result, Mapping | pd.Series) else [("", result)]
            return {str(name): float(value) for name, value in parts}
        except (TypeError, ValueError):
            raise FinpopError(
                f"{name_of(function)} must return a number, or a dict of them, not {repr(result)[:60]}"
            ) from None

    scope = Scope(variables, by, where)
    numbers = np.arange(rows, dtype=float)
    if response and response in variables:
        numbers[is_missing(variables, response)] = np.nan
    columns, domains = scope.complete(numbers[None])
    first = domains.members[int(np.argmax(domains.sizes > 0))]
    parts = tuple(evaluate(frame.iloc[first], np.ones(len(first)), may_fail=False))
    own = _UsersEstimand(columns, domains, frame, evaluate, parts)
    return [scope.target(response, own, parts=parts)]

"""A user's estimand: a function of a sample and its weights. The truth is its value on the census."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from finpop.core.arrays import FloatArray
from finpop.core.domains import Domains
from finpop.core.errors import FinpopError, SampleError
from finpop.core.estimand import Estimand
from finpop.core.population import Population
from finpop.core.variables import OfPopulation
from finpop.estimands.target import Target
from finpop.study.user_functions.calling import UserFunction, call, name_of
from finpop.study.user_functions.population import frame_of

_NUDGE = 1e-5


@dataclass(frozen=True, eq=False)
class _UsersEstimand(Estimand):
    """Its one column holds each row's number in the frame."""

    frame: pd.DataFrame
    evaluate: Callable[[pd.DataFrame, FloatArray], dict[str, float]]
    parts: tuple[str, ...]

    def values(self, weights: FloatArray) -> FloatArray:
        sample, found = (
            self.frame.iloc[self.columns[0].astype(np.int64)],
            np.full((len(weights), len(self.parts), 1), np.nan),
        )
        for place, row in enumerate(weights):
            try:
                # A row without weight may be a non-respondent, whose answers must stay unseen.
                own = self.evaluate(sample if row.all() else sample[row != 0], row[row != 0])
            except SampleError:
                continue
            found[place, :, 0] = [own.get(part, np.nan) for part in self.parts]
        return found

    def influence(self, weights: FloatArray, values: FloatArray) -> FloatArray:
        """By nudging each weight in turn, so it is right only for a function that is smooth in the weights."""
        influence = np.zeros((len(self.parts), len(weights)))
        for rows in np.array_split(np.flatnonzero(weights), len(weights) // 200 + 1):
            nudged = weights * (1 + _NUDGE * (np.arange(len(weights)) == rows[:, None]))
            influence[:, rows] = (self.values(nudged)[:, :, 0].T - values) / (_NUDGE * weights[rows])
        return influence


def estimand(
    variables: OfPopulation, *, function: UserFunction, options: dict[str, Any], response: str = ""
) -> list[Target]:
    assert isinstance(variables.population, Population)
    frame, rows = frame_of(variables.population), variables.rows

    def evaluate(sample: pd.DataFrame, weights: FloatArray, *, may_fail: bool = True) -> dict[str, float]:
        offered: dict[str, Callable[[], Any]] = {
            "sample": lambda: sample.copy(deep=False),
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

    parts, everyone = tuple(evaluate(frame, np.ones(rows), may_fail=False)), Domains.whole(rows)
    own = _UsersEstimand(np.arange(rows, dtype=float)[None], everyone, frame, evaluate, parts)
    return [Target(response, own, everyone, [{}], parts=parts, is_whole=True)]

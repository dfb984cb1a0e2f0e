"""A user's weighting step: a function from a sample, who responded and the design weights to new weights."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from finpop.core.arrays import BoolArray, FloatArray
from finpop.core.designs import Sample
from finpop.core.errors import FinpopError, SampleError
from finpop.core.memo import Memo
from finpop.core.population import Population
from finpop.core.weighted import g_weights
from finpop.study.user_functions.calling import UserFunction, call, name_of
from finpop.study.user_functions.population import frame_of
from finpop.weighting.adjustments import Adjuster
from finpop.weighting.propensity import each_resample


@dataclass(frozen=True, eq=False)
class _UsersStep:
    """Linearisation takes its factors as given, so only a resampled variance allows for their being estimated."""

    function: UserFunction
    options: dict[str, Any]
    population: Population
    sample: Sample
    responded: BoolArray
    seed: int

    def _rows(self) -> pd.DataFrame:
        rows = frame_of(self.population).iloc[self.sample.units]
        return rows.assign(**{**(self.sample.columns or {}), "responded": self.responded})

    def _adjusted(self, weights: FloatArray) -> FloatArray:
        offered: dict[str, Callable[[], Any]] = {
            "sample": self._rows,
            "weights": lambda: pd.Series(weights, self.sample.units, copy=True),
            "frame": lambda: frame_of(self.population),
            "rng": lambda: np.random.default_rng(self.seed),
        }
        result = call(self.function, offered, self.options, may_fail=True)
        if np.shape(result) != weights.shape:
            raise FinpopError(f"{name_of(self.function)} must return a weight for each row of the sample")
        adjusted = np.where(self.responded, np.asarray(result, float), 0)
        if not np.isfinite(adjusted).all():
            raise SampleError("the weighting step gave a respondent no finite weight")
        return adjusted

    @cached_property
    def _memo(self) -> Memo:
        return Memo()

    def apply(self, weights: FloatArray) -> FloatArray:
        return self._memo(weights.tobytes(), lambda: self._adjusted(weights))

    def repeat(self, weights: FloatArray, factors: FloatArray, before: FloatArray) -> FloatArray:
        return each_resample(self._adjusted, weights)

    def scores(self, scores: FloatArray, before: FloatArray, after: FloatArray) -> FloatArray:
        return scores * g_weights(before, after)

    def variance_shares(self, scores: FloatArray, before: FloatArray) -> FloatArray:
        after = self.apply(before)
        return (
            np.clip(1 - g_weights(after, before), 0, 1) * (after * scores) ** 2 * (not self.responded.all())
        )


def step(population: Population, *, function: UserFunction, options: dict[str, Any]) -> Adjuster:
    return lambda sample, responded, seed: _UsersStep(function, options, population, sample, responded, seed)

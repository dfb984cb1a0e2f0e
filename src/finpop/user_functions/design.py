"""A user's design: a function that returns the sampled rows' weights, and perhaps their strata, PSUs and more."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from finpop.core.clusters import Clusters
from finpop.core.designs import Sampler
from finpop.core.errors import FinpopError
from finpop.core.population import Population
from finpop.core.sample import Sample
from finpop.designs.sample_designs.between_psus import BetweenPsus
from finpop.designs.sample_designs.described import STRUCTURE
from finpop.user_functions.calling import UserFunction, call, is_in_r, name_of
from finpop.user_functions.tables import OfferedTable


class _UsersSampler:
    """Unless a sample says more, variances treat its units as drawn with replacement."""

    def __init__(self, population: Population, function: UserFunction, options: dict[str, Any]) -> None:
        self._population = population
        self._function = function
        self._options = options
        self.design = BetweenPsus(clusters=Clusters.unstratified(population.rows))

    def _one(self, rng: np.random.Generator) -> Sample:
        offered: dict[str, Callable[[], Any]] = {"frame": OfferedTable(self._population), "rng": lambda: rng}
        drawn = call(self._function, offered, self._options, returns="drawn")
        name = name_of(self._function)
        is_table = isinstance(drawn, pd.DataFrame) and "weight" in drawn
        if is_in_r(self._function) and not self._are_rows(drawn.index):
            raise FinpopError(
                f"{name} must return whole numbers from 1 to {self._population.rows:,} under row"
            )
        if not (is_table or isinstance(drawn, pd.Series)) or not self._are_rows(drawn.index):
            raise FinpopError(
                f"{name} must return a Series of weights, or a DataFrame with the column weight, indexed by the "
                "sampled rows of the frame"
            )
        weights = drawn["weight"] if is_table else drawn
        if (
            weights.dtype.kind not in "if"
            or not (np.isfinite(weights) & ((weights >= 0) if is_table else (weights > 0))).all()
        ):
            raise FinpopError(f"{name} returned a weight that is not a positive number")
        further = {str(key): drawn[key].to_numpy() for key in drawn if key != "weight"} if is_table else {}
        if lacking := [key for key in STRUCTURE if key in further and pd.isna(further[key]).any()]:
            raise FinpopError(f"{name} returned a missing value under {lacking[0]}")
        return Sample(drawn.index.to_numpy(np.int64), weights.to_numpy(float), columns=further)

    def _are_rows(self, index: pd.Index) -> bool:
        rows = index.to_numpy()
        return bool(
            rows.dtype.kind in "iuf"
            and ((rows >= 0) & (rows < self._population.rows) & (rows % 1 == 0)).all()
        ) or not len(rows)

    def draw(self, generators: Sequence[np.random.Generator]) -> list[Sample]:
        return [self._one(rng) for rng in generators]


def design(population: Population, *, function: UserFunction, options: dict[str, Any]) -> Sampler:
    return _UsersSampler(population, function, options)

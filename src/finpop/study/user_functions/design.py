"""A user's design: a function that returns the sampled rows' weights."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from finpop.core.clusters import Clusters
from finpop.core.designs import Sample, Sampler
from finpop.core.errors import FinpopError
from finpop.core.population import Population
from finpop.designs.sample_designs.between_psus import BetweenPsus
from finpop.study.user_functions.calling import UserFunction, call, name_of
from finpop.study.user_functions.population import frame_of


class _UsersSampler:
    """Only a drawn sample's weights are known, so variances treat its units as drawn with replacement."""

    def __init__(self, population: Population, function: UserFunction, options: dict[str, Any]) -> None:
        self._population, self._function, self._options = population, function, options
        self.design = BetweenPsus(clusters=Clusters.unstratified(population.rows))

    def _one(self, rng: np.random.Generator) -> Sample:
        offered = {"frame": lambda: frame_of(self._population), "rng": lambda: rng}
        weights, name = call(self._function, offered, self._options), name_of(self._function)
        if not isinstance(weights, pd.Series) or not weights.index.isin(range(self._population.rows)).all():
            raise FinpopError(
                f"{name} must return a Series of weights, indexed by the sampled rows of the frame"
            )
        if weights.dtype.kind not in "if" or not (np.isfinite(weights) & (weights > 0)).all():
            raise FinpopError(f"{name} returned a weight that is not a positive number")
        return Sample(weights.index.to_numpy(np.int64), weights.to_numpy(float))

    def draw(self, generators: Sequence[np.random.Generator]) -> list[Sample]:
        return [self._one(rng) for rng in generators]


def design(population: Population, *, function: UserFunction, options: dict[str, Any]) -> Sampler:
    return _UsersSampler(population, function, options)

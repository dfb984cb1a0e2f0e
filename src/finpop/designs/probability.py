"""What samplers with known inclusion probabilities have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.designs import SampleDesign
from finpop.core.drawn import Drawn, joined
from finpop.core.errors import FinpopError


class ProbabilitySampler(ABC):
    inclusion_probability: FloatArray  # with replacement, each unit's expected number of draws
    with_replacement = False

    @property
    @abstractmethod
    def design(self) -> SampleDesign: ...

    @abstractmethod
    def select(self, generators: Sequence[np.random.Generator]) -> list[IntArray]:
        """The units of one sample from each generator."""

    def draw(self, generators: Sequence[np.random.Generator]) -> Drawn:
        units, sizes = joined(self.select(generators))
        return Drawn(units, 1 / self.inclusion_probability[units], sizes)

    @property
    def expected_size(self) -> float:
        return float(self.inclusion_probability.sum())


def check_sample_size(n: int, population_size: int, units: str = "units") -> None:
    if not 1 <= n <= population_size:
        raise FinpopError(
            f"a sample of {n:,} cannot be drawn from {population_size:,} {units}; "
            f"choose n from 1 to {population_size:,}"
        )

"""Keyed random streams: a draw depends on its key alone, never on what else was drawn."""

import hashlib
import json
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from finpop.core.seeding import seed_sequences

_SEEDED_TOGETHER = 128


@dataclass(frozen=True)
class Stream:
    """The key of one scenario's randomness. `population` counts the further populations from 1."""

    seed: int
    study: str
    scenario: str
    population: int = 0

    def _seeds(self, purpose: str, replicates: Iterable[int]) -> list[Any]:
        key = json.dumps([self.seed, self.study, self.scenario, self.population, purpose])
        numbers = np.fromiter(replicates, np.uint32)
        words = np.frombuffer(hashlib.sha256(key.encode()).digest()[:16], dtype="<u4")
        return seed_sequences(np.column_stack([np.tile(words, (len(numbers), 1)), numbers]))

    def generators(self, purpose: str, replicates: Iterable[int]) -> list[np.random.Generator]:
        return [np.random.Generator(np.random.PCG64(seed)) for seed in self._seeds(purpose, replicates)]

    def generator(self, purpose: str, replicate: int = 0) -> np.random.Generator:
        """Whoever asks for a later replicate tends to ask for its neighbours, so those are seeded together."""
        if replicate <= 1:
            return self.generators(purpose, [replicate])[0]
        start = replicate - replicate % _SEEDED_TOGETHER
        # A copy, since a seed counts the streams that it has spawned.
        seed = copy(_neighbouring_seeds(self, purpose, start)[replicate - start])
        return np.random.Generator(np.random.PCG64(seed))


@lru_cache(maxsize=32)
def _neighbouring_seeds(stream: Stream, purpose: str, start: int) -> list[Any]:
    return stream._seeds(purpose, range(start, start + _SEEDED_TOGETHER))

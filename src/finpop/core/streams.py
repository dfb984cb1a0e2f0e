"""Keyed random streams: a draw depends on its key alone, never on what else was drawn."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from finpop.core.seeding import seed_sequences


@dataclass(frozen=True)
class Stream:
    """The key of one scenario's randomness. `population` counts the further populations from 1."""

    seed: int
    study: str
    scenario: str
    population: int = 0

    def generators(self, purpose: str, replicates: Iterable[int]) -> list[np.random.Generator]:
        key = json.dumps([self.seed, self.study, self.scenario, self.population, purpose])
        words = np.frombuffer(hashlib.sha256(key.encode()).digest()[:16], dtype="<u4").tolist()
        seeds = np.array([[*words, replicate] for replicate in replicates], dtype=np.uint32)
        return [np.random.Generator(np.random.PCG64(seed)) for seed in seed_sequences(seeds)]

    def generator(self, purpose: str, replicate: int = 0) -> np.random.Generator:
        return self.generators(purpose, [replicate])[0]

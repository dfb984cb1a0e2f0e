"""numpy's SeedSequence for many seeds at once. Seeding one generator costs more than drawing a small sample with it.

The numbers are exactly numpy's, whose algorithm is O'Neill's seed_seq_fe with a pool of four words. Without this copy,
the studies of `benchmarks/ordinary_studies.py` take 6% to 16% longer.
"""

from collections.abc import Callable
from itertools import permutations, product
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from finpop.core.arrays import Array

_POOL = 4
_WORD = 0xFFFFFFFF


def _hasher(constant: int, multiplier: int) -> Callable[[Array], Array]:
    """A hash of 32-bit words that moves on with each call."""

    def hashed(words: Array) -> Array:
        nonlocal constant
        words = words ^ np.uint32(constant)
        constant = constant * multiplier & _WORD
        words *= np.uint32(constant)
        return words ^ words >> 16

    return hashed


def _states(seeds: Array) -> Array:
    """From (count, words) seeds of at least four words to the (count, 4) 64-bit states that PCG64 asks for."""
    hashed = _hasher(0x43B0D7E5, 0x931E8875)
    words = [*map(hashed, seeds.T[:_POOL]), *seeds.T[_POOL:]]
    for source, target in [*permutations(range(_POOL), 2), *product(range(_POOL, len(words)), range(_POOL))]:
        mixed: Any = np.uint32(0xCA01F9DD) * words[target] - np.uint32(0x4973F715) * hashed(words[source])
        words[target] = mixed ^ mixed >> 16
    halves = list(map(_hasher(0x8B51F9DD, 0x58F38DED), words[:_POOL] * 2))
    return np.stack(halves, axis=1).astype("<u4").view("<u8").astype(np.uint64)


class _Prepared(ISpawnableSeedSequence):
    """For all but that one state, it stands for numpy's own."""

    def __init__(self, seed: Array, state: Array) -> None:
        self._seed = seed
        self._state = state
        self._whole: np.random.SeedSequence | None = None

    def _numpys(self) -> np.random.SeedSequence:
        self._whole = self._whole or np.random.SeedSequence(self._seed)
        return self._whole

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Array:
        return (
            self._state
            if n_words == _POOL and dtype is np.uint64
            else self._numpys().generate_state(n_words, dtype)
        )

    def spawn(self, n_children: int) -> list[Any]:
        return self._numpys().spawn(n_children)


def seed_sequences(seeds: Array) -> list[Any]:
    """What a bit generator takes for each row of (count, words) seeds."""
    return list(seeds) if len(seeds) < 30 else list(map(_Prepared, seeds, _states(seeds)))

"""Stacking samples into bounded blocks, and running a strategy on a block with its failures recorded."""

from collections.abc import Iterator, Sequence

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.drawn import Drawn
from finpop.core.errors import SampleError
from finpop.core.sample import Sample
from finpop.core.samples import Estimates, Samples, Strategy

# A block holds at most this many samples and sampled units, whatever the replicate count.
_BLOCK_SAMPLES = 250
_BLOCK_UNITS = 50_000


def stacks(samples: Sequence[Sample]) -> Iterator[tuple[IntArray, IntArray, FloatArray]]:
    """Samples of equal size: their positions in the list, and their (stack, n) units and weights."""
    drawn = Drawn.of(samples)
    for size in np.unique(drawn.sizes):
        same = np.flatnonzero(drawn.sizes == size)
        step = int(np.clip(_BLOCK_UNITS // max(size, 1), 1, _BLOCK_SAMPLES))
        for start in range(0, len(same), step):
            positions = same[start : start + step]
            rows = drawn.starts[positions, None] + np.arange(size)
            yield positions, drawn.units.take(rows), drawn.weights.take(rows)


def attempt(strategy: Strategy, samples: Samples) -> Iterator[tuple[Samples, Estimates]]:
    """Run a strategy on a block, or on pieces of it. If it refuses several samples, each is tried alone."""
    failed = samples.causes != ""
    if failed.any():
        yield samples.rows(np.flatnonzero(failed)), Estimates({}, failure=samples.causes[failed])
        if not failed.all():
            yield from attempt(strategy, samples.rows(np.flatnonzero(~failed)))
        return
    try:
        if not samples.n:
            raise SampleError("the sample is empty")
        yield samples, strategy(samples)
    except SampleError as error:
        if len(samples) == 1:
            yield samples, Estimates({}, failure=np.array([str(error)], dtype=object))
            return
        for row in range(len(samples)):
            yield from attempt(strategy, samples.rows([row]))

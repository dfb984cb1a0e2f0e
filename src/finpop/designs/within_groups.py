"""A simple random sample within each of many groups at once."""

import numpy as np

from finpop.core.arrays import IntArray


def choose_within(rng: np.random.Generator, group: IntArray, draws: IntArray) -> IntArray:
    """A simple random sample of `draws[g]` positions from each group g. `group` must be sorted."""
    rank = np.arange(len(group)) - np.searchsorted(group, group)
    return np.sort(np.argsort(group + rng.random(len(group)))[rank < draws[group]])

"""Sharing a sample among strata in whole numbers."""

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.errors import FinpopError


def allocate(shares: FloatArray, *, total: int, least: IntArray, most: IntArray) -> IntArray:
    """Share `total` draws in proportion to `shares`, within the bounds.

    Each further draw goes where it most lowers sum(share^2 / draws). That sum is convex, so the result is
    its exact whole-number minimum; with shares N_h S_h it is the optimal (Neyman) allocation.
    """
    if not least.sum() <= total <= most.sum():
        raise FinpopError(
            f"{total:,} draws cannot be shared among {len(shares):,} groups that need at least "
            f"{least.sum():,} and hold at most {most.sum():,}; choose a sample size in that range"
        )
    further = total - int(least.sum())
    room = np.minimum(most - least, further).astype(np.int64)
    # Every draw that a group could still get, and what it would gain. Ties go to the earlier group.
    group = np.arange(len(room)).repeat(room)
    draws = np.arange(len(group)) + (least - np.cumsum(room) + room)[group]
    gains = shares[group].astype(float) ** 2 / (draws * (draws + 1))
    best = np.argsort(-gains, kind="stable")[:further]
    return least.astype(np.int64) + np.bincount(group[best], minlength=len(room))

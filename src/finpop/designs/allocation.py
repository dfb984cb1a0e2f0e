"""Sharing a sample among strata in whole numbers."""

import heapq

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
    draws = [int(count) for count in least]

    def priority(group: int) -> tuple[float, int]:
        return -(float(shares[group]) ** 2) / (draws[group] * (draws[group] + 1)), group

    queue = [priority(group) for group in range(len(draws)) if draws[group] < most[group]]
    heapq.heapify(queue)
    for _ in range(total - sum(draws)):
        _, group = heapq.heappop(queue)
        draws[group] += 1
        if draws[group] < most[group]:
            heapq.heappush(queue, priority(group))
    return np.array(draws, dtype=np.int64)

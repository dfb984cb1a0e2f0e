"""How a combination is judged from its simulated intervals."""

from enum import StrEnum

from finpop.simulation.measures.monte_carlo import Measured

LEAST_COVERAGE = 92  # per cent, of 95% intervals
MOST_VARIANCE_RATIO = 2
CLEARLY = 2  # Monte Carlo errors
# A note excuses a miss only if this share of the results carry it.
LEAST_SHARE_WARNED = 0.9


class CheckOutcome(StrEnum):
    COVERS = "covers"
    WARNED = "warned"
    REFUSED = "refused"
    SILENT_MISS = "silent_miss"


class Miss(StrEnum):
    SHORT = "its intervals cover too seldom"
    LONG = "its variance is far too large"


def miss_of(coverage: Measured, variance_ratio: Measured) -> Miss | None:
    if coverage.value + CLEARLY * coverage.mcse < LEAST_COVERAGE:
        return Miss.SHORT
    if variance_ratio.value - CLEARLY * variance_ratio.mcse > MOST_VARIANCE_RATIO:
        return Miss.LONG
    return None


def is_in_doubt(coverage: Measured, variance_ratio: Measured) -> bool:
    """Whether a figure is beyond its limit, but not clearly so. More samples must then decide."""
    is_beyond = coverage.value < LEAST_COVERAGE or variance_ratio.value > MOST_VARIANCE_RATIO
    return is_beyond and miss_of(coverage, variance_ratio) is None

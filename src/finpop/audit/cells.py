"""The verdict on one published number. docs/audit.md explains the method."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

AGREES, DIFFERS, NOT_COMPARABLE = "agrees", "differs", "not_comparable"
Z_LIMIT = 3.0
CHANCE_OF_DIFFERING = math.erfc(Z_LIMIT / math.sqrt(2))
TOO_WIDE = "Too wide to tell: three standard errors exceed half of the published value."


@dataclass(frozen=True)
class Published:
    value: float
    decimals: int
    replicates: int


@dataclass(frozen=True)
class Rebuilt:
    value: float
    mcse: float = 0.0
    replicates: int = 1
    percentage: bool = False
    further: Sequence[tuple[float, float]] = ()  # the value and its Monte Carlo error on further populations


@dataclass(frozen=True)
class Verdict:
    verdict: str
    standard_error: float = math.nan
    z: float = math.nan
    note: str = ""


def decimals_of(printed: str) -> int:
    return len(printed.partition(".")[2])


def monte_carlo_variance(published: Published, rebuilt: Rebuilt) -> float:
    """Ours plus the paper's, which is ours scaled to its replicate count.

    A percentage pools the two runs first, since ours alone has no variance at 0 or 100.
    """
    ours, theirs = rebuilt.replicates, published.replicates
    if not rebuilt.percentage:
        return rebuilt.mcse**2 * (1 + ours / theirs)
    pooled = (ours * rebuilt.value + theirs * published.value) / (ours + theirs)
    return max(pooled * (100 - pooled), 0) * (1 / ours + 1 / theirs)


def between_population_variance(further: Sequence[tuple[float, float]]) -> float:
    """The variance over populations, less the part that is their own Monte Carlo error."""
    usable = np.array([pair for pair in further if np.isfinite(pair).all()])
    if len(usable) < 2:
        return 0.0
    return max(float(usable[:, 0].var(ddof=1) - np.mean(usable[:, 1] ** 2)), 0.0)


def judge(published: Published, rebuilt: Rebuilt, evidence: str) -> Verdict:
    if evidence == "stand_in":
        return Verdict(NOT_COMPARABLE, note="Not the paper's own population or method.")
    if math.isnan(rebuilt.value):
        return Verdict(DIFFERS, note="The rebuild has no value.")
    if math.isnan(rebuilt.mcse):
        return Verdict(NOT_COMPARABLE, note="Too few replicates for a Monte Carlo error.")
    # The paper's population and ours are two draws, so their difference has twice the variance of one.
    between = 2 * between_population_variance(rebuilt.further) if evidence == "regenerated" else 0.0
    variance = monte_carlo_variance(published, rebuilt) + between
    step, difference = 10.0**-published.decimals, rebuilt.value - published.value
    if variance == 0 and not rebuilt.percentage:
        matches = abs(difference) <= step / 2 * (1 + 1e-9)
        return Verdict(
            AGREES if matches else DIFFERS, 0.0, note="Deterministic: judged on the printed digits."
        )
    error = math.sqrt(variance + step**2 / 12)
    z = difference / error
    wide = Z_LIMIT * error > abs(published.value) / 2
    return Verdict(
        AGREES if abs(z) <= Z_LIMIT else DIFFERS, error, z, TOO_WIDE if wide and abs(z) <= Z_LIMIT else ""
    )

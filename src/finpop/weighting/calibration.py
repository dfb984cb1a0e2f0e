"""Calibration to known totals by the linear or the raking distance."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from finpop.core.arrays import FloatArray
from finpop.core.errors import FinpopError, SampleError
from finpop.core.groups import Groups
from finpop.core.linalg import cross_products, factorise

Distance = Literal["linear", "raking"]
_TOLERANCE = 1e-10
# Totals that were rounded may disagree by this share and still count as met.
ROUNDING = 1e-7
_MOST_STEPS = 100


@dataclass(frozen=True)
class Margin:
    """Control totals for one variable: one per category, or one for a numeric variable (level "")."""

    variable: str
    levels: Sequence[str]
    totals: FloatArray
    counts_households: bool = False

    @property
    def is_categorical(self) -> bool:
        return list(self.levels) != [""]

    @property
    def names(self) -> list[str]:
        return [f"{self.variable} = {level}" if level else self.variable for level in self.levels]


def check_agreement(margins: Sequence[Margin]) -> None:
    """Every categorical variable must add up to the same number of persons, or of households."""
    for households in (False, True):
        alike = [m for m in margins if m.is_categorical and m.counts_households == households]
        for margin in alike[1:]:
            if not np.isclose(margin.totals.sum(), alike[0].totals.sum(), rtol=ROUNDING / 1000, atol=0):
                raise FinpopError(
                    f'the totals of "{margin.variable}" add up to {margin.totals.sum():,.12g}, but those of '
                    f'"{alike[0].variable}" to {alike[0].totals.sum():,.12g}; make them agree'
                )


def integrate(columns: FloatArray, households: Groups, *, counts_households: bool) -> FloatArray:
    """Give a household's members the same row, and so the same adjustment (Luus et al., section 1).

    A person variable becomes the household's share, and a household variable is divided by its size.
    """
    sizes = households.sizes[households.code, None]
    if counts_households:
        return columns / sizes
    return np.stack([households.totals(column) for column in columns.T], axis=1)[households.code] / sizes


def _centred(columns: FloatArray, margins: Sequence[Margin]) -> tuple[FloatArray, FloatArray]:
    """The columns and their totals. If the number of persons is known, numeric ones are taken about their means."""
    totals = np.concatenate([margin.totals for margin in margins])
    sizes = [m.totals.sum() for m in margins if m.is_categorical and not m.counts_households]
    numeric = np.array([not m.is_categorical and not m.counts_households for m in margins for _ in m.levels])
    if not (numeric.any() and sizes and sizes[0] > 0):
        return columns, totals
    return columns - numeric * totals / sizes[0], totals * ~numeric


def calibrate(
    weights: FloatArray, columns: FloatArray, margins: Sequence[Margin], distance: Distance
) -> FloatArray:
    """Weights that reproduce the margins' totals on (n, k) columns, by Newton's method.

    Redundant columns are fine. Every total is verified, so the result is either right or an error.
    """
    check_agreement(margins)
    names, totals = (
        [n for margin in margins for n in margin.names],
        np.concatenate([m.totals for m in margins]),
    )
    present = np.abs(weights) @ np.abs(columns)
    if (absent := np.flatnonzero((present == 0) & (totals != 0))).size:
        raise SampleError(
            f'no respondent has "{names[absent[0]]}", whose total is not zero; merge categories'
        )
    if distance == "raking":
        # Raking can only approach a total of zero, so the units that count towards one get no weight.
        weights = weights * ~columns[:, (totals == 0) & (columns >= 0).all(axis=0)].any(axis=1)
    columns, totals = _centred(columns, margins)
    scale = np.maximum(np.abs(weights) @ np.abs(columns), np.abs(totals)) + np.finfo(float).tiny

    def gaps(candidate: FloatArray) -> FloatArray:
        return (totals - candidate @ columns) / scale

    current = weights
    for _ in range(_MOST_STEPS):
        if np.abs(gap := gaps(current)).max() < _TOLERANCE:
            return current
        slope = weights if distance == "linear" else current
        shift = columns @ factorise(cross_products(columns[None], slope[None])).solve((gap * scale)[None])[0]
        for step in 0.5 ** np.arange(30):
            trial = (
                current + step * weights * shift
                if distance == "linear"
                else current * np.exp(np.minimum(step * shift, 30))
            )
            if np.linalg.norm(gaps(trial)) < (1 - 1e-4 * step) * np.linalg.norm(gap):
                current = trial
                break
        else:
            break
    worst = int(np.abs(gap := gaps(current)).argmax())
    if abs(gap[worst]) < ROUNDING:
        return current
    raise SampleError(
        f'{distance} calibration does not converge: "{names[worst]}" is still {abs(gap[worst]):.2%} from its '
        "total; check that the totals can all be met, or merge categories"
    )


@dataclass(frozen=True)
class Calibration:
    """A step that makes the weights reproduce the margins' totals on one sample's (n, k) columns."""

    columns: FloatArray
    margins: Sequence[Margin]
    distance: Distance

    def apply(self, weights: FloatArray) -> FloatArray:
        return calibrate(weights, self.columns, self.margins, self.distance)

    def error(self, weights: FloatArray) -> float:
        """The largest relative error in a total."""
        totals = np.concatenate([margin.totals for margin in self.margins])
        return float(np.max(np.abs(weights @ self.columns - totals) / np.where(totals, np.abs(totals), 1)))

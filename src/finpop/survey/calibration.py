"""The known totals that a real sample is calibrated to, and what is said of the result."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from finpop.core.arguments import check_choice
from finpop.core.arrays import FloatArray
from finpop.core.errors import FinpopError, notice, option, some
from finpop.core.sample import Sample
from finpop.frames.columns import Table
from finpop.frames.shares import with_shares_scaled
from finpop.frames.totals import POPULATION_SIZE, StatedTotals, read_totals
from finpop.survey.description import (
    CalibrationDone,
    KnownTotal,
)
from finpop.weighting import trimming
from finpop.weighting.calibration import CalibratedWeights
from finpop.weighting.distances import Adjustment, Distance

_NO_BOUND = 1e300  # stands for infinity, which a design file does not hold


def bounds_of(bounds: Sequence[float] | None, distance: Distance) -> tuple[float, float] | None:
    try:
        low, high = (None, None) if bounds is None else map(float, bounds)
    except (TypeError, ValueError):
        raise FinpopError(f"the bounds must be two numbers, such as 0.5 and 2, not {bounds!r}") from None
    if low is None or high is None:
        Adjustment(distance)
        return None
    Adjustment(distance, (low, high))
    return max(low, -_NO_BOUND), min(high, _NO_BOUND)


def _check_numeric_totals(known: list[StatedTotals], table: Table, weights: FloatArray, size: float) -> None:
    """Beside shares or percentages, a numeric total could be the population's, or a mean."""
    for one in known:
        if one.levels == [""] and not one.is_size:
            values = np.nan_to_num(table.numbers_or_nan(one.variable))
            mean = one.totals[0] / size
            usual = np.average(values, weights=weights)
            if (values >= 0).all() and not usual / 5 <= mean <= 5 * usual:
                raise FinpopError(
                    f"the totals are shares or percentages that sum to {size:g}, "
                    f'so that of "{one.variable}" stands for a '
                    f"mean of {mean:,.4g}, but the sample's is {usual:,.4g}; "
                    "add a row N with the population size, and give "
                    "the population's total"
                )


def as_counts(known: list[StatedTotals], table: Table, weights: FloatArray) -> list[StatedTotals]:
    known, assumed = with_shares_scaled(known, weights.sum(), len(weights), otherwise=None)
    if assumed:
        _check_numeric_totals(known, table, weights, assumed)
        notice(
            f"the totals are shares or percentages, so the calibrated weights sum to {assumed:g}, "
            "which suits means but "
            "not totals; a row N in the totals scales them to the population"
        )
    return known


def _totals_of_frame(
    frame: Table, sample: Table, auxiliary: list[str], categorical: list[str]
) -> pd.DataFrame:
    if not auxiliary and (others := [str(name) for name in frame.frame if str(name) not in sample]):
        raise FinpopError(
            f"the totals need the columns variable, level and total; if this is a frame, name the columns to calibrate "
            f"on with {option('auxiliary')}, since the sample lacks {some(others)}"
        )
    names = auxiliary or list(map(str, frame.frame))
    if not auxiliary:
        notice(
            f"the weights were calibrated to the frame's size and to its totals of {some(names, limit=20)}"
        )
    frame.require_complete(names, drop=False, way_out="`DataFrame.dropna`")
    rows = [(POPULATION_SIZE, "", float(len(frame)))]
    declared = [name for name in categorical if name in frame]
    for name, values in frame.variables_beside(sample, names, declared).items():
        if values.dtype == object:
            rows += [(name, level, float(count)) for level, count in Counter(values.tolist()).items()]
        else:
            rows.append((name, "", float(values.sum())))
    return pd.DataFrame(rows, columns=["variable", "level", "total"])


def known_totals(
    totals: Any, sample: Table, auxiliary: list[str], categorical: list[str]
) -> list[StatedTotals]:
    """From a table of totals, or from a frame with a row for each unit of the population."""
    table = Table(totals, "totals")
    if "total" in table and "variable" in table:
        if auxiliary:
            raise FinpopError(
                f"{option('auxiliary')} picks the columns of a frame; a table of totals is used whole"
            )
        return read_totals(table.frame, sample)
    table.role = "frame"
    return read_totals(_totals_of_frame(table, sample, auxiliary, categorical), sample)


def calibration_to(
    known: list[StatedTotals],
    distance: Distance,
    bounds: Sequence[float] | None,
    household: str | None,
) -> CalibrationDone:
    check_choice("distance", distance, Distance)
    totals = [
        KnownTotal(one.variable, float(total), level, "households" if one.counts_households else "persons")
        for one in known
        for level, total in zip(one.levels, one.totals, strict=True)
    ]
    return CalibrationDone(totals, distance, bounds_of(bounds, distance), household)


def say_if_negative(table: Table, weights: FloatArray) -> None:
    if (negative := weights < 0).any():
        notice(
            f"{negative.sum():,} calibrated weights are negative ({table.rows(negative)}); raking gives none"
        )


def say_what_was_trimmed(untrimmed: Sample, trimmed: Sample, rule: trimming.Rule) -> None:
    before = untrimmed.weights[untrimmed.rows]
    limit = trimming.threshold(before, rule)
    text = f"{(before > limit).sum():,} weights were trimmed to {limit:.6g} (a reconstructed rule)"
    if isinstance(untrimmed.reweighting, CalibratedWeights):
        text += f"; the totals are now off by up to {untrimmed.reweighting.error(trimmed.weights[trimmed.rows]):.2%}"
    notice(text)

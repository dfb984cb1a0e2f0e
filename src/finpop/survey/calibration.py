"""The known totals that a real sample is calibrated to, and what is said of the result."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from finpop.core.arguments import check_choice
from finpop.core.arrays import FloatArray
from finpop.core.errors import FinpopError, notice, option, some
from finpop.core.sample import Sample, Step
from finpop.frames.columns import Table
from finpop.frames.shares import with_shares_scaled
from finpop.frames.totals import POPULATION_SIZE, StatedTotals, read_totals
from finpop.steps.two_samples import ToEstimates
from finpop.survey.description import (
    CalibrationDone,
    KnownTotal,
)
from finpop.survey.real_sample import table_of
from finpop.weighting.calibration import CalibratedWeights
from finpop.weighting.distances import Adjustment, Distance
from finpop.weighting.trimming import Trimming

_NO_BOUND = 1e300  # stands for infinity, which a design file does not hold


class CountedHouseholds(NamedTuple):
    column: str
    variables: list[str]  # those whose totals count households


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
    totals: Any,
    sample: Table,
    auxiliary: list[str],
    categorical: list[str],
    homes: CountedHouseholds | None = None,
) -> list[StatedTotals]:
    """From a table of totals, or from a frame with a row for each unit of the population."""
    table = Table(totals, "totals")
    if "total" in table and "variable" in table:
        if auxiliary or homes:
            raise FinpopError(
                f"{option('auxiliary')} picks the columns of a frame; a table of totals is used whole"
            )
        return read_totals(table.frame, sample)
    table.role = "frame"
    stated = _totals_of_frame(table, sample, auxiliary, categorical)
    if homes:
        table.require_complete([homes.column, *homes.variables], drop=False, way_out="`DataFrame.dropna`")
        one_of_each = table.part(np.unique(table.groups(homes.column).code, return_index=True)[1])
        of_homes = _totals_of_frame(one_of_each, sample, homes.variables, categorical).iloc[1:]
        stated = pd.concat([stated.assign(counts="persons"), of_homes.assign(counts="households")])
    return read_totals(stated.reset_index(drop=True), sample)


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
    return CalibrationDone(
        totals, distance, bounds_of(bounds, distance), household, all_members=bool(household) or None
    )


def say_if_negative(table: Table, weights: FloatArray) -> None:
    if (negative := weights < 0).any():
        notice(
            f"{negative.sum():,} calibrated weights are negative ({table.rows(negative)}); raking gives none"
        )


def say_what_was_trimmed(untrimmed: Sample, trimmed: Sample, trimming: Trimming) -> None:
    before = untrimmed.weights[untrimmed.rows]
    limit = trimming.limit(before)
    text = f"{(before > limit).sum():,} weights were trimmed to {limit:.6g} (a reconstructed rule)"
    if isinstance(untrimmed.reweighting, CalibratedWeights):
        text += f"; the totals are now off by up to {untrimmed.reweighting.error(trimmed.weights[trimmed.rows]):.2%}"
    notice(text)


def _has_rows_of(table: Table, other: Table, names: list[str]) -> bool:
    """Whether the other has each of the table's rows, under the same index and with the same values."""
    index = other.frame.index
    if not all(name in table and name in other for name in names):
        return False
    if index.equals(table.frame.index):
        rows = other.frame
    elif index.is_unique and table.frame.index.isin(index).all():
        rows = other.frame.loc[table.frame.index]
    else:
        return False
    return all(table.frame[table.find(name)].equals(rows[other.find(name)]) for name in names)


def _reweightings_since(sample: Sample, weights: FloatArray) -> int:
    earlier: Sample | None = sample
    count = 0
    while earlier is not None:
        if np.array_equal(earlier.weights, weights):
            return count
        earlier = earlier.earlier
        count = count + 1
    raise FinpopError(
        "the other survey has the same rows, and is not this one at an earlier step; "
        "take the second phase from the very survey that it is to be calibrated to"
    )


def calibration_to_survey(sample: Sample, other: Sample, calibration: ToEstimates) -> tuple[str, Step]:
    """What the other survey is to this one, and the step."""
    names = list(calibration.auxiliary)
    if not names:
        raise FinpopError(
            f"name the columns whose estimated totals to calibrate to with {option('auxiliary')}"
        )
    if _has_rows_of(table_of(sample), table_of(other), names):
        if len(sample.units) == len(other.units):
            count = _reweightings_since(sample, other.weights)
            return "the first phase", partial(calibration.of_first_phase, reweightings=count)
        notice(
            "this sample's rows seem to be among the other's, but the variance takes the two for independent; "
            "for a second phase, use `subsample`"
        )
    return "another survey", partial(calibration.of_another_survey, other=other)

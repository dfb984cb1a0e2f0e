"""Calibrating one survey to the estimates of another, which may be its own first phase."""

from functools import partial

import numpy as np

from finpop.core.errors import FinpopError, notice, option
from finpop.core.sample import Sample, Step
from finpop.frames.columns import Table
from finpop.steps.two_samples import ToEstimates
from finpop.survey.prepared import Prepared
from finpop.variance.resamples import variance_of_totals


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


def _reweightings_since(sample: Sample, weights: np.ndarray) -> int:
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


def calibration_to_survey(
    sample: Sample, table: Table, other: Prepared, calibration: ToEstimates
) -> tuple[str, Step]:
    """What the other survey is to this one, and the step."""
    names = list(calibration.auxiliary)
    reference = other.real.weighted
    if not names:
        raise FinpopError(
            f"name the columns whose estimated totals to calibrate to with {option('auxiliary')}"
        )
    if _has_rows_of(table, other.real.table, names):
        if len(table) == len(other.real.table):
            count = _reweightings_since(sample, reference.weights)
            return "the first phase", partial(calibration.of_first_phase, reweightings=count)
        notice(
            "this sample's rows seem to be among the other's, but the variance takes the two for independent; "
            "for a second phase, use `subsample`"
        )
    resamples = other.resamples()
    return "another survey", partial(
        calibration.of_another_survey,
        other=reference,
        variance=partial(variance_of_totals, reference, resamples),
        freedom=other.degrees_of_freedom(resamples),
    )

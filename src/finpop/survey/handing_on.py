"""What `calibrate` writes beside a sample: its design, and any replicate weights."""

from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from finpop.core.arrays import FloatArray
from finpop.core.errors import FinpopError, collected_notices
from finpop.core.reweighting import each_resample
from finpop.core.sample import Sample
from finpop.frames.carried_design import carrying
from finpop.frames.columns import Table
from finpop.survey.description import (
    CALIBRATED_WEIGHT,
    ReplicateColumns,
    ResampledVariance,
    carried_by,
    described_by,
    merged,
    read_design,
)
from finpop.survey.prepared import Prepared
from finpop.variance.resamples import Resamples
from finpop.weighting.trimming import Rule

_REPLICATE = "calibrated_replicate_"
REPLICATE_PATTERN = rf"^{_REPLICATE}\d+$"
_MOST_REPLICATES = 2000


def is_handed_on(sample: pd.DataFrame, design: dict[str, Any]) -> bool:
    """Whether the options name the weights of the design that the sample carries, and do not contradict it."""
    if not isinstance(design.get("weight"), str) or design.get("design_file") is not None:
        return False
    try:
        stored = carried_by(sample)
        if not (stored and stored.rows == len(sample)):
            return False
        merged(
            stored,
            described_by(
                *(design.get(name) for name in ("weight", "strata", "psu", "population_psus", "drawn"))
            ),
        )
        return bool(np.isclose(Table(sample).numbers(design["weight"]).sum(), stored.weight_sum or 0))
    except FinpopError:
        return False  # the survey says what is set aside


def has_gained_rows(sample: pd.DataFrame, design: dict[str, Any]) -> bool:
    """Whether the sample has more rows than the design that it would be opened with."""
    if design.get("weight") is not None and design.get("design_file") is None:
        return False
    stored = read_design(design["design_file"]) if design.get("design_file") else carried_by(sample)
    return bool(stored and stored.rows and stored.rows < len(sample))


def _repeated(weighted: Sample, starts: FloatArray) -> FloatArray:
    """The final weights of some resamples. A later step may read a column that an earlier one made from the weights."""
    if not weighted.columns_follow_weights:
        return weighted.repeat(starts)
    with collected_notices():
        return each_resample(lambda start: weighted.resample(start).weights, starts)


def replicate_weights(weighted: Sample, resamples: Resamples) -> dict[str, FloatArray]:
    """By their columns' names. Each has been through all the sample's steps."""
    if not 2 <= len(resamples.scales) <= _MOST_REPLICATES:
        raise FinpopError(
            f"this would write {len(resamples.scales):,} replicate weights, and 2 to {_MOST_REPLICATES:,} are allowed"
        )
    weights = np.concatenate([_repeated(weighted, starts) for starts in resamples.chunks()])
    if failed := int(np.isnan(weights).any(axis=1).sum()):
        raise FinpopError(
            f"the totals cannot be met, or a class has no respondent, in {failed:,} of the {len(weights):,} resamples; "
            "merge small categories, or widen the bounds"
        )
    return {f"{_REPLICATE}{number}": column for number, column in enumerate(weights, start=1)}


def with_calibrated_weights(survey: Prepared, trim: Rule | None) -> pd.DataFrame:
    """The sample's rows with their final weights and any replicate weights. They carry the design."""
    real = survey.real
    stored = None
    columns = {CALIBRATED_WEIGHT: real.weighted.weights}
    if made := survey.resamples:
        columns |= replicate_weights(real.weighted, made)
        kind = cast(ResampledVariance, survey.variance_name)
        freedom = max(int(made.ranks_within([real.weighted.units])[0]) - 1, 1) if made.ranks_within else None
        stored = ReplicateColumns(REPLICATE_PATTERN, kind, made.scales.tolist(), made.about_estimate, freedom)
    survey.say_if_nothing_was_drawn()
    assert real.described.calibration is not None
    described = replace(
        real.described,
        rows=len(real.table),
        weight_sum=float(real.weighted.design_weights.sum()),
        calibration=replace(real.described.calibration, trim=trim),
        replicate_weights=stored,
    )
    return carrying(real.table.with_columns(**columns), described.as_mapping())

"""What `calibrate` writes beside a sample: its design, and any replicate weights."""

from typing import Any

import numpy as np
import pandas as pd

from finpop.core.arrays import FloatArray
from finpop.core.errors import FinpopError
from finpop.core.sample import Sample
from finpop.frames.columns import Table
from finpop.survey.description import (
    carried_by,
    described_by,
    merged,
)
from finpop.variance.resamples import Resamples

REPLICATE = "calibrated_replicate_"
_MOST_REPLICATES = 2000


def is_handed_on(sample: pd.DataFrame, design: dict[str, Any]) -> bool:
    """Whether the options name the weights of the design that the sample carries, and do not contradict it."""
    if not isinstance(design["weight"], str) or design["design_file"] is not None:
        return False
    try:
        stored = carried_by(sample)
        if not (stored and stored.rows == len(sample)):
            return False
        merged(
            stored,
            described_by(*(design[name] for name in ("weight", "strata", "psu", "population_psus", "drawn"))),
        )
        return bool(np.isclose(Table(sample).numbers(design["weight"]).sum(), stored.weight_sum or 0))
    except FinpopError:
        return False  # the survey says what is set aside


def replicate_weights_of(weighted: Sample, resamples: Resamples) -> dict[str, FloatArray]:
    if not 2 <= len(resamples.scales) <= _MOST_REPLICATES:
        raise FinpopError(
            f"this would write {len(resamples.scales):,} replicate weights, and 2 to {_MOST_REPLICATES:,} are allowed"
        )
    weights = np.concatenate([weighted.repeat(start) for start in resamples.chunks()])
    if failed := int(np.isnan(weights).any(axis=1).sum()):
        raise FinpopError(
            f"the totals cannot be met in {failed:,} of the {len(weights):,} resamples; merge small categories, or "
            "widen the bounds"
        )
    return {f"{REPLICATE}{number}": column for number, column in enumerate(weights, start=1)}

"""Calibrating a sample's weights to known totals."""

import numpy as np
import pandas as pd

from finpop.api.arguments import check_choice
from finpop.core.errors import FinpopError, notice, option
from finpop.core.groups import Groups
from finpop.frames.columns import Table
from finpop.frames.totals import StatedTotals, read_totals
from finpop.weighting import calibration, trimming


def as_margin(known: StatedTotals) -> calibration.Margin:
    levels = ["all"] if known.is_size else known.levels
    return calibration.Margin(known.variable, levels, known.totals, known.counts_households)


def calibrate(
    sample: pd.DataFrame,
    *,
    weight: str,
    totals: pd.DataFrame,
    distance: calibration.Distance = "linear",
    trim: trimming.Rule | None = None,
    household: str | None = None,
    drop_missing: bool = False,
) -> pd.DataFrame:
    """The sample with `calibrated_weight`.

    `totals` has the columns variable, level and total; a numeric variable has an empty level. With `household`, the
    members of each get one weight, and a further column `counts` may mark totals of households. `trim` (4avg, 3.5med,
    1.5iqr or hill) comes after calibration, so the totals then hold only roughly.
    """
    check_choice("distance", distance, calibration.Distance)
    table = Table(sample, "sample")
    known = read_totals(totals, table)
    table.require_complete(
        [weight, household, *(k.variable for k in known if not k.is_size)], drop=drop_missing
    )
    weights, blocks = table.positive(weight), [k.columns(table) for k in known]
    if household is not None:
        homes = Groups.of(table.labels(household))
        uneven = ~np.isclose(weights, (homes.totals(weights) / homes.sizes)[homes.code], rtol=1e-6)
        if uneven.any():
            raise FinpopError(
                f"a household's members need the same weight to start from, and differ in {table.rows(uneven)}; "
                f'check that "{household}" is unique across the whole sample'
            )
        blocks = [
            calibration.integrate(b, homes, counts_households=k.counts_households)
            for b, k in zip(blocks, known, strict=True)
        ]
    elif any(k.counts_households for k in known):
        raise FinpopError(f"some totals count households; name their column with {option('household')}")
    step = calibration.Calibration(np.hstack(blocks), [as_margin(k) for k in known], distance)
    calibrated = step.apply(weights)
    if trim is not None:
        check_choice("trimming rule", trim, trimming.Rule)
        limit = trimming.threshold(calibrated, trim)
        over, calibrated = (calibrated > limit).sum(), trimming.trim(calibrated, limit)
        error = step.error(calibrated)
        notice(
            f"{over:,} weights were trimmed to {limit:.6g} (a reconstructed rule); the totals are now off "
            f"by up to {error:.2%}"
        )
    if (negative := calibrated < 0).any():
        notice(
            f"{negative.sum():,} calibrated weights are negative ({table.rows(negative)}); raking gives none"
        )
    return table.with_columns(calibrated_weight=calibrated)

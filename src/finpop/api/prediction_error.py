"""Estimating the prediction error of survey-weighted linear models from one sample."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from finpop.api.arguments import ColumnNames, check_choice, check_count, names_of
from finpop.api.sample_design import clusters_of, one_sample
from finpop.core.auxiliaries import KnownTotals
from finpop.core.errors import FinpopError, notice, option
from finpop.core.population import Columns
from finpop.core.samples import Estimates
from finpop.core.streams import Stream
from finpop.designs.sample_designs.between_psus import BetweenPsus
from finpop.frames.columns import Table
from finpop.frames.formulas import formula_columns
from finpop.prediction_error import strategies as prediction
from finpop.prediction_error.logistic import Loss

_METHODS = ("loo", "kfold", "bootstrap", "632", "632+", "residual")
_MOST_RESAMPLED_ROWS = 200_000_000


def estimate_prediction_error(
    sample: pd.DataFrame,
    *,
    formula: ColumnNames,
    weight: str,
    method: str = "loo",
    strata: str | None = None,
    psu: str | None = None,
    population_psus: str | None = None,
    categorical: ColumnNames = (),
    loss: Loss = "squared",
    weighted_test: bool = False,
    folds: int = 10,
    resamples: int = 500,
    seed: int = 1,
    drop_missing: bool = False,
) -> pd.DataFrame:
    """One row per formula, with its `prediction_error` (a mean loss) and `deficient_fits`.

    `method` is loo, kfold, bootstrap, 632, 632+ or residual. A `loss` of log_loss or brier makes the model logistic.
    `weighted_test` makes cross-validation average with the survey weights, as the bootstraps do.

    All formulas are judged on the same rows, folds and resamples. Weights may be
    negative, as linear calibration can leave them.
    """
    check_choice("method", method, _METHODS)
    check_choice("loss", loss, Loss)
    for name, value, least in [("folds", folds, 2), ("resamples", resamples, 1), ("the seed", seed, 0)]:
        check_count(name, value, least)
    table, formulas = Table(sample, "sample"), names_of(formula)
    needed = list(dict.fromkeys(name for one in formulas for name in formula_columns(one)))
    table.require_complete([weight, strata, psu, population_psus, *needed], drop=drop_missing)
    weights, clusters = table.numbers(weight), clusters_of(table, strata, psu, population_psus)
    if not needed or weights.sum() <= 0:
        raise FinpopError("give at least one formula, and weights whose sum is positive")
    if (weights < 0).any():
        notice(f"{(weights < 0).sum():,} weights are negative ({table.rows(weights < 0)})")
    resampling = method not in ("loo", "kfold")
    if resampling and resamples * len(table) > _MOST_RESAMPLED_ROWS:
        raise FinpopError(
            f"resamples times rows may be at most {_MOST_RESAMPLED_ROWS:,}; lower {option('resamples')}"
        )
    if strata is not None and population_psus is None and not (resampling or weighted_test):
        notice(f"without {option('population_psus')}, strata count by their sampled PSUs")
    observed = Columns(table.variables(needed, names_of(categorical)))
    known = KnownTotals(observed=observed, size=weights.sum(), size_is_known=False, totals={})
    # Each formula names its own response.
    stream, no_response = Stream(int(seed), "prediction error", "all"), np.zeros(len(table))
    samples = one_sample(known, BetweenPsus(clusters=clusters), weights, no_response, stream)
    run: Callable[..., Estimates]
    if resampling:
        kind: Any = "optimism" if method == "bootstrap" else method
        run = partial(prediction.bootstrap, resamples=resamples, kind=kind)
    else:
        run = prediction.leave_one_out if method == "loo" else partial(prediction.k_fold, folds=folds)
        run = partial(run, weighted_test=weighted_test)
    found = [
        {name: value[0] for name, value in run(samples, formula=one, loss=loss).values.items()}
        for one in formulas
    ]
    return pd.DataFrame([{"formula": one, **values} for one, values in zip(formulas, found, strict=True)])

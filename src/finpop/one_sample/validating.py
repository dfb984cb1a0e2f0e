"""Estimating the prediction error of survey-weighted linear models from one sample."""

import numpy as np
import pandas as pd

from finpop.catalog import CATALOG
from finpop.designs.observed import Observed
from finpop.errors import FinpopError, notice
from finpop.frames.columns import Table
from finpop.frames.formulas import formula_columns
from finpop.one_sample.shared import USERS_DATA, Columns, check_choice, check_count, clusters_of, names_of
from finpop.simulation.plan import load_function
from finpop.simulation.population import Population
from finpop.simulation.samples import Samples
from finpop.simulation.streams import Stream

_METHODS = {"loo": "leave_one_out", "kfold": "k_fold", "bootstrap": "bootstrap"}
_MOST_RESAMPLED_PSUS = 200_000_000


def estimate_prediction_error(
    sample: pd.DataFrame,
    *,
    formula: Columns,
    weight: str,
    method: str = "loo",
    strata: str | None = None,
    psu: str | None = None,
    population_psus: str | None = None,
    categorical: Columns = (),
    folds: int = 10,
    resamples: int = 500,
    seed: int = 1,
    drop_missing: bool = False,
) -> pd.DataFrame:
    """One row per formula, with its `prediction_error` (a mean squared error) and `deficient_fits`.

    `method` is loo, kfold or bootstrap. All formulas are judged on the same rows, folds and resamples. Weights may be
    negative, as linear calibration can leave them.
    """
    check_choice("method", method, _METHODS)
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
    if resampling and resamples * len(clusters.psus) > _MOST_RESAMPLED_PSUS:
        raise FinpopError(f"resamples times PSUs may be at most {_MOST_RESAMPLED_PSUS:,}; lower --resamples")
    if strata is not None and population_psus is None and not resampling:
        notice("without --population-psus, strata count by their sampled PSUs")
    population = Population(table.variables(needed, names_of(categorical)), USERS_DATA)
    design, units = Observed(np.ones(len(table)), clusters), np.arange(len(table))[None]
    samples = Samples(
        population,
        design,
        Stream(int(seed), "prediction error", "all"),
        np.ones(1, np.int64),
        units,
        weights[None],
    )
    options = {"resamples": resamples} if resampling else {"folds": folds} if method == "kfold" else {}
    run = load_function(CATALOG["strategy"][_METHODS[method]])
    found = [
        {name: value[0] for name, value in run(samples, formula=one, **options).values.items()}
        for one in formulas
    ]
    return pd.DataFrame([{"formula": one, **values} for one, values in zip(formulas, found, strict=True)])

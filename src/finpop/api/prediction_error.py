"""Estimating the prediction error of survey-weighted linear models from one sample."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from finpop.core.arguments import ColumnNames, check_choice, check_count, names_of, say_unused
from finpop.core.auxiliaries import KnownTotals
from finpop.core.errors import FinpopError, notice, option
from finpop.core.limits import Folds, Resamples, within_limits
from finpop.core.population import Columns
from finpop.core.sample import Sample
from finpop.core.samples import Estimates
from finpop.core.streams import Stream
from finpop.designs.sample_designs.between_psus import BetweenPsus
from finpop.frames.columns import Table
from finpop.frames.formulas import formula_columns
from finpop.prediction_error import strategies as prediction
from finpop.prediction_error.logistic import Loss
from finpop.survey.column_arguments import Naming
from finpop.survey.description import DesignFile, described_by, resolve
from finpop.survey.real_sample import one_sample
from finpop.survey.sample_design import first_stage

_METHODS = ("loo", "kfold", "bootstrap", "632", "632+", "residual")
_MOST_RESAMPLED_ROWS = 200_000_000


def _say_unused(
    method: str,
    weighted_test: bool,
    folds: int | None,
    resamples: int | None,
    seed: int | None,
    population_psus: str | None,
) -> None:
    why = f"the method {method} has no use for it"
    if method != "kfold":
        say_unused(why, folds=folds)
    if method in ("loo", "kfold"):
        say_unused(why, resamples=resamples, seed=seed if method == "loo" else None)
        say_unused(
            "the survey weights average the errors",
            population_psus=population_psus if weighted_test else None,
        )
    else:
        say_unused(why, weighted_test=weighted_test, population_psus=population_psus)


@within_limits
def estimate_prediction_error(
    sample: pd.DataFrame,
    *,
    formula: ColumnNames,
    weight: str | None = None,
    method: str = "loo",
    strata: ColumnNames | None = None,
    psu: str | None = None,
    population_psus: str | None = None,
    design_file: DesignFile = None,
    categorical: ColumnNames = (),
    loss: Loss = "squared",
    weighted_test: bool = False,
    ignore_design: bool = False,
    folds: Folds | None = None,
    resamples: Resamples | None = None,
    seed: int | None = None,
    drop_missing: bool = False,
) -> pd.DataFrame:
    """Estimate how well models that are fitted to a complex sample would predict new units.

    All formulas are judged on the same rows, folds and resamples.

    Parameters
    ----------
    sample : DataFrame
        A row for each sampled unit. One from `draw` or `calibrate` carries its design.
    formula : str or list of str
        Such as ``y ~ age + region``.
    weight : str, optional
        The column of weights, which may be negative. With it, only the options describe the design.
    method : {"loo", "kfold", "bootstrap", "632", "632+", "residual"}
        Cross-validation that leaves out one PSU or one fold of them, or one of four bootstraps.
    strata : str or list of str, optional
        Their column, or several that are crossed.
    psu, population_psus : str, optional
        The columns of primary sampling units, and of their number in each stratum of the population.
    design_file : path, optional
        The design that ``finpop draw`` or ``finpop calibrate`` wrote.
    categorical : str or list of str, optional
        Numeric columns that are codes.
    loss : {"squared", "log_loss", "brier"}
        The last two make the model logistic.
    weighted_test : bool
        Whether cross-validation averages with the survey weights, as the bootstraps do.
    ignore_design : bool
        For "kfold": whether single rows are dealt into the folds, whatever their PSU and stratum. The model is still
        fitted with the weights. It shows what ordinary cross-validation would say.
    folds, resamples, seed : int, optional
        By default, 10 folds, 500 resamples and the seed 1.
    drop_missing : bool
        Whether to go on without the rows that lack a value in use. By default they are an error.

    Returns
    -------
    DataFrame
        A row for each formula, with its ``prediction_error``, which is a mean loss, and its ``deficient_fits``.

    Examples
    --------
    >>> import finpop, pandas as pd
    >>> sample = pd.DataFrame({"w": 10, "y": [1, 2, 3]})
    >>> finpop.estimate_prediction_error(sample, formula="y ~ 1", weight="w")["prediction_error"].round(6).tolist()
    [1.5]
    """
    check_choice("method", method, _METHODS)
    check_choice("loss", loss, Loss)
    for name, value, least in [("folds", folds, 2), ("resamples", resamples, 1), ("the seed", seed, 0)]:
        if value is not None:
            check_count(name, value, least)
    _say_unused(method, weighted_test, folds, resamples, seed, population_psus)
    if method != "kfold":
        say_unused(f"the method {method} has no use for it", ignore_design=ignore_design)
    folds = folds or 10
    resamples = resamples or 500
    seed = 1 if seed is None else seed
    naming = Naming(Table(sample, "sample"))
    strata = naming.crossed("strata", strata)
    table = naming.table
    formulas = names_of(formula)
    needed = list(dict.fromkeys(name for one in formulas for name in formula_columns(one)))
    given = described_by(weight, strata, psu, population_psus)
    # A calibration or a way of drawing that the options leave out changes nothing here.
    described = given if weight and design_file is None else resolve(sample, given, design_file)
    table.require_complete([described.final_weight, *described.structure, *needed], drop=drop_missing)
    weights = table.numbers(described.final_weight)
    clusters = first_stage(table, described)
    if not needed or weights.sum() <= 0:
        raise FinpopError("give at least one formula, and weights whose sum is positive")
    if (weights < 0).any():
        notice(f"{(weights < 0).sum():,} weights are negative ({table.rows(weights < 0)})")
    resampling = method not in ("loo", "kfold")
    if resampling and resamples * len(table) > _MOST_RESAMPLED_ROWS:
        raise FinpopError(
            f"resamples times rows may be at most {_MOST_RESAMPLED_ROWS:,}; lower {option('resamples')}"
        )
    if (
        described.strata is not None
        and not described.population_psus
        and not (resampling or weighted_test or ignore_design)
    ):
        notice(f"without {option('population_psus')}, strata count by their sampled PSUs")
    observed = Columns(table.variables(needed, names_of(categorical)))
    known = KnownTotals(observed=observed, size=weights.sum(), size_is_known=False, totals={})
    design = BetweenPsus(clusters=clusters)
    stream = Stream(int(seed), "prediction error", "all")
    samples = one_sample(known, design, Sample(np.arange(len(table)), weights, design), stream)
    run: Callable[..., Estimates]
    if resampling:
        kind: Any = "optimism" if method == "bootstrap" else method
        run = partial(prediction.bootstrap, resamples=resamples, kind=kind)
    else:
        run = (
            prediction.leave_one_out
            if method == "loo"
            else partial(prediction.k_fold, folds=folds, ignore_design=ignore_design)
        )
        run = partial(run, weighted_test=weighted_test)
    errors = [
        {name: value[0] for name, value in run(samples, formula=one, loss=loss).values.items()}
        for one in formulas
    ]
    return pd.DataFrame([{"formula": one, **values} for one, values in zip(formulas, errors, strict=True)])

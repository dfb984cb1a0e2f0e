"""`estimate`, `fit` and `calibrate`: a `Survey` made and used in one call. The commands call these."""

import inspect
from collections.abc import Sequence
from typing import Any

import pandas as pd

from finpop.api.docstrings import taking_options_of, with_parameters_of
from finpop.api.estimation import Estimate
from finpop.api.fitting import Fit
from finpop.api.survey import Survey
from finpop.core.arguments import ColumnNames, names_of, say_unused
from finpop.core.expressions.expression import Expression
from finpop.core.registry.entries import Trait
from finpop.core.registry.offered import STRATEGIES
from finpop.frames.columns import Table
from finpop.frames.formulas import formula_columns
from finpop.survey.column_arguments import Column, Columns
from finpop.survey.description import (
    CALIBRATED_WEIGHT,
)
from finpop.survey.handing_on import has_gained_rows, is_handed_on, with_calibrated_weights
from finpop.survey.requests import standard_of
from finpop.weighting import trimming

_OF_SURVEY = tuple(inspect.unwrap(Survey.__init__).__kwdefaults__ or ())


def _survey_of(sample: pd.DataFrame, options: dict[str, Any]) -> tuple[Survey, dict[str, Any]]:
    """With the options that are left for its method."""
    rest = {name: value for name, value in options.items() if name not in _OF_SURVEY}
    return Survey(sample, **{name: value for name, value in options.items() if name in _OF_SURVEY}), rest


def _say_if_idle(table: Table, categorical: ColumnNames, used: Sequence[Any], where: Column | None) -> None:
    names = [name for one in used for name in (one if isinstance(one, list | tuple) else [one])]
    names += Expression(where).names if isinstance(where, str) else []
    in_use = {table.find(name) for name in names if isinstance(name, str) and name in table}
    if idle := [
        name for name in names_of(categorical) if name not in table or table.find(name) not in in_use
    ]:
        say_unused(f'"{idle[0]}" is not in use', categorical=idle)


@with_parameters_of(Survey, Survey.estimate)
@taking_options_of(Survey, Survey.estimate)
def estimate(sample: pd.DataFrame, *, response: Columns | None = None, **options: Any) -> Estimate:
    """Estimate totals, means, proportions, ratios or quantiles from a sample, with their standard errors.

    This is ``Survey(sample, ...).estimate(response, ...)`` in one call.

    Parameters
    ----------
    sample : DataFrame
        A row for each sampled unit. One from `draw` or `calibrate` carries its design.

    Returns
    -------
    Estimate
        Its `table` has a row for each estimate.

    Examples
    --------
    >>> import finpop, pandas as pd
    >>> frame = pd.DataFrame({"region": ["north", "south"] * 50, "y": range(100)})
    >>> sample = finpop.draw(frame, design="stratified", strata="region", n=20, seed=1)
    >>> finpop.estimate(sample, response="y", statistic="mean", by="region").table["n"].tolist()
    [10, 10]
    """
    survey, rest = _survey_of(sample, options)
    result = survey.estimate(response, **rest)
    entry = STRATEGIES[result.strategy].method if result.strategy in STRATEGIES else None
    if not (entry and Trait.NEEDS_EXPECTED_SIZE in entry.traits):
        say_unused(
            f"the strategy {result.strategy} does not need it", expected_size=options.get("expected_size")
        )
    helping = () if entry and Trait.NO_AUXILIARIES in entry.traits else options.get("auxiliary")
    standard = list(standard_of(options.get("standardise")) or ())
    in_formula = formula_columns(options["formula"]) if "formula" in options else []
    used = [response, options.get("denominator"), options.get("by"), helping, standard, in_formula]
    _say_if_idle(Table(sample), options.get("categorical", ()), used, options.get("where"))
    return result


@with_parameters_of(Survey, Survey.fit)
@taking_options_of(Survey, Survey.fit, without=["expected_size"])
def fit(sample: pd.DataFrame, *, formula: str, **options: Any) -> Fit:
    """Fit a survey-weighted linear or logistic model, as R's ``svyglm`` does.

    This is ``Survey(sample, ...).fit(formula, ...)`` in one call.

    Parameters
    ----------
    sample : DataFrame
        A row for each sampled unit. One from `draw` or `calibrate` carries its design.
    by : str or list of str, optional
        Each combination of their values is a domain, with a fit of its own.
    where : str, optional
        A condition, such as ``age >= 18``. The other rows stay in the design.
    level : float
        Of the intervals.

    Returns
    -------
    Fit
        Its `table` has a row for each term in each domain.

    Examples
    --------
    >>> import finpop, pandas as pd
    >>> sample = pd.DataFrame({"w": 10, "x": [0, 0, 1, 1], "y": [2, 4, 6, 10]})
    >>> finpop.fit(sample, formula="y ~ x", weight="w").table["term"].tolist()
    ['Intercept', 'x']
    """
    survey, rest = _survey_of(sample, options)
    return survey.fit(formula, **rest)


@with_parameters_of(Survey, Survey.calibrate)
@taking_options_of(Survey, Survey.calibrate, without=["expected_size", "categorical", "auxiliary"])
def calibrate(
    sample: pd.DataFrame, *, totals: pd.DataFrame, trim: trimming.Rule | None = None, **options: Any
) -> pd.DataFrame:
    """Calibrate a sample's weights to known totals.

    Parameters
    ----------
    sample : DataFrame
        A row for each sampled unit. One from `draw` or `calibrate` carries its design.
    totals : DataFrame
        With the columns variable, level and total. A numeric variable has an empty level.
    trim : {"4avg", "3.5med", "1.5iqr", "hill"}, optional
        The rule of `Survey.trim`. It comes after the calibration, so the totals then hold only roughly.
    variance : {"linearised", "jackknife", "brr", "sdr", "bootstrap"}, optional
        A resampled one adds calibrated replicate weights.

    Returns
    -------
    DataFrame
        The sample with ``calibrated_weight``. It carries its design and this calibration, for `estimate` and `fit`.

    Examples
    --------
    >>> import finpop, pandas as pd
    >>> sample = pd.DataFrame({"w": 10, "sex": ["f", "f", "m", "m"]})
    >>> totals = pd.DataFrame({"variable": "sex", "level": ["f", "m"], "total": [24, 18]})
    >>> finpop.calibrate(sample, totals=totals, weight="w")["calibrated_weight"].round(6).tolist()
    [12.0, 12.0, 9.0, 9.0]
    """
    Table(sample, "sample").check_free([CALIBRATED_WEIGHT])
    if is_handed_on(sample, options):
        options["weight"] = None
    # Households are the calibration's alone, unless the design needs them for the persons that were joined to it.
    household = None if has_gained_rows(sample, options) else options.pop("household", None)
    survey, rest = _survey_of(sample, options)
    survey = survey.calibrate(totals, household=household, **rest)
    return with_calibrated_weights((survey if trim is None else survey.trim(trim))._history.prepared(), trim)

"""Estimating from a non-probability sample, with the help of a reference survey."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from finpop.api.shown import Shown
from finpop.api.survey import Survey
from finpop.core.arguments import ColumnNames, check_choice, check_level, names_of, say_unused
from finpop.core.errors import FinpopError, notice, option
from finpop.core.sample import Origin, Sample
from finpop.core.variables import OfSample
from finpop.estimands.options import is_indicator, mean
from finpop.estimands.target import Target
from finpop.frames.columns import Table
from finpop.frames.variables import OfTable
from finpop.integration.estimators import Integration, check_domains
from finpop.integration.overlap import overlap_of, weaknesses
from finpop.steps.two_samples import in_both
from finpop.survey.estimate_rows import Row, rows_of, say_notes
from finpop.survey.real_sample import table_of
from finpop.survey.weak_points import say_if_imputed
from finpop.variance.layout import as_estimates
from finpop.variance.shares import with_share_intervals

Method = Literal["mass_imputation", "propensity", "doubly_robust"]


@dataclass(frozen=True, repr=False)
class Integrated(Shown):
    """The estimates from `integrate`, which `table` holds.

    Attributes
    ----------
    overlap : DataFrame
        The two samples side by side on each predictor, and on the propensity if there is one. Its ``share_outside`` is
        the part of the population that lies outside the sample's range.
    method : str
        The estimator.
    level : float
        Of the intervals.

    Examples
    --------
    >>> import finpop, pandas as pd
    >>> volunteers = pd.DataFrame({"x": [1, 2, 3, 4], "y": [3, 5, 7, 9]})
    >>> reference = finpop.Survey(pd.DataFrame({"w": 50, "x": [1, 3, 4, 5]}), weight="w")
    >>> result = finpop.integrate(volunteers, reference, "y", predictors="x", method="mass_imputation")
    >>> result.overlap["share_outside"].tolist()
    [0.25]
    """

    method: str
    level: float
    rows: list[Row]
    overlap: pd.DataFrame = field(compare=False)

    def _heading(self) -> str:
        return (
            f"Method {self.method}; variance from both samples; {100 * self.level:g}% intervals; "
            f"up to {self.overlap['share_outside'].max():.1%} of the population is outside the sample's range"
        )


def _domains(sample: Sample, response: str, by: list[str]) -> Target:
    """On the rows that are still in the sample, which need not have the response."""
    own = sample.variables
    table = OfSample(own, np.arange(own.rows), {response: np.zeros(own.rows)})
    return mean(table, response=response, by=by or None)[0]


def _samples(data: pd.DataFrame, reference: Survey, response: str) -> tuple[Sample, Sample]:
    if not isinstance(reference, Survey):
        raise FinpopError("the reference must be a `finpop.Survey`, which holds its weights and its design")
    table = Table(data, "sample")
    other = reference._as_reference()
    origin = Origin(OfTable(table, measured=[response]), other.origin.stream, is_real=True)
    return Sample(np.arange(len(table)), np.ones(len(table)), origin=origin), other


def integrate(
    data: pd.DataFrame,
    reference: Survey,
    response: str,
    *,
    predictors: ColumnNames,
    method: Method = "doubly_robust",
    model: Any = None,
    propensity_predictors: ColumnNames = (),
    statistic: Literal["mean", "total"] = "mean",
    by: ColumnNames = (),
    level: float = 0.95,
) -> Integrated:
    """Estimate a mean from a non-probability sample, and a reference survey that shares its predictors.

    Every method assumes that, given the predictors, being in the sample has nothing to do with the response.

    Parameters
    ----------
    data : DataFrame
        The non-probability sample, with the response and the predictors. It has no weights.
    reference : Survey
        An independent probability sample of the same population, with weights that sum to its size.
    response : str
        Numbers, or yes and no.
    predictors : str or list of str
        Complete in both samples. One is categorical if it is so in either.
    method : {"doubly_robust", "mass_imputation", "propensity"}
        Mass imputation averages a model's predictions over the reference. Propensity weighting uses Chen, Li and Wu's
        pseudo-likelihood. Their doubly robust estimator needs only one of those two models to be right.
    model : {"linear", "logistic", "ratio"} or a scikit-learn regressor, optional
        Of the response. By default it is linear.
    propensity_predictors : str or list of str, optional
        For the doubly robust estimator, those of the propensity, if they are not the `predictors` of the response.
    statistic : {"mean", "total"}
        What to estimate.
    by : str or list of str, optional
        Each combination of their values is a domain. Mass imputation needs them only in the reference.
    level : float
        Of the intervals.

    Returns
    -------
    Integrated
        With `table`, and `overlap`. A poor overlap also gives a warning.

    Examples
    --------
    >>> import finpop, pandas as pd
    >>> volunteers = pd.DataFrame({"x": [1, 2, 3, 4], "y": [3, 5, 7, 9]})
    >>> reference = finpop.Survey(pd.DataFrame({"w": 50, "x": [1, 3, 4, 4]}), weight="w", drawn="without_replacement")
    >>> result = finpop.integrate(volunteers, reference, "y", predictors="x", method="mass_imputation")
    >>> result.table["estimate"].round(6).tolist()
    [7.0]
    """
    check_choice("method", method, Method)
    check_choice("statistic", statistic, ["mean", "total"])
    check_level(level)
    names = list(dict.fromkeys(names_of(predictors)))
    propensity_names = list(dict.fromkeys(names_of(propensity_predictors)))
    if propensity_names and method != "doubly_robust":
        raise FinpopError(f"{option('propensity_predictors')} goes with {option('method', 'doubly_robust')}")
    groups = names_of(by)
    if not (names and isinstance(response, str)) or response in (*names, *propensity_names):
        raise FinpopError(f"name one response, and at least one other column under {option('predictors')}")
    if method == "propensity":
        say_unused("propensity weighting has no model of the response", model=model)
    check_domains(response, groups)
    sample, other = _samples(data, reference, response)
    model = None if method == "propensity" else "linear" if model is None else model
    variance = other.totals_variance.variance
    fit = Integration(
        sample,
        other,
        variance,
        response,
        names,
        model,
        weighted=method != "mass_imputation",
        propensity_names=propensity_names,
    )

    for name in groups:
        in_both(sample if fit.weighted else other, other, name)  # so that a gap is an error
    target = _domains(other, response, groups)
    own = _domains(sample, response, groups if fit.weighted else [])
    own = own.in_domains(target.domain_labels) if fit.weighted else own
    freedom = other.totals_variance.degrees_of_freedom
    findings = fit.findings(
        own.estimand.domains, target.estimand.domains, groups, freedom, level, is_mean=statistic == "mean"
    )
    target = replace(target, counts=is_indicator(fit.y), is_mean=statistic == "mean")
    estimates = with_share_intervals(
        as_estimates([target], [target], [findings]), [target], level, is_modelled=model is not None
    )
    rows = list(rows_of([(statistic, target)], estimates, OfTable(table_of(other))))

    overlap = overlap_of(fit)
    for text in weaknesses(fit, overlap):
        notice(text)
    say_notes(rows)
    say_if_imputed(other, [*names, *propensity_names, *groups])
    return Integrated(method, level, rows, pd.DataFrame(overlap))

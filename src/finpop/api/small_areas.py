"""Model-based estimates for small areas."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from finpop.api.area_results import SmallAreas
from finpop.api.survey import Survey
from finpop.core.arguments import check_choice, check_count, check_level, say_unused
from finpop.core.arrays import FloatArray
from finpop.core.errors import FinpopError, collected_notices, notice, option
from finpop.core.labels import yes_and_no
from finpop.core.limits import Censuses, ResamplesOrNone, within_limits
from finpop.core.streams import Stream
from finpop.core.variables import as_numbers
from finpop.estimands.options import is_indicator
from finpop.frames.columns import Table
from finpop.small_area.area_models import UnitLevel, area_level, limits_of_direct, one_statistic
from finpop.small_area.area_options import Method, check_options, check_types, statistic_of
from finpop.small_area.area_rows import table_of_areas
from finpop.small_area.area_tables import area_tables, unit_tables
from finpop.small_area.likelihood import Fitting
from finpop.small_area.poverty import Contribution
from finpop.survey.for_small_areas import SampledUnits
from finpop.survey.weak_points import say_if_flagged

_OF_DIRECT_MEANS = ("standard_error", "n", "degrees_of_freedom", "note")


def _direct_means(survey: Survey, formula: str, area: str) -> pd.DataFrame:
    """A row for each area, with its mean under the response's name."""
    response = formula.partition("~")[0].strip().strip("`")
    if taken := [name for name in (area, response) if name in (*_OF_DIRECT_MEANS, "statistic")]:
        raise FinpopError(f'the direct estimates have a column "{taken[0]}" of their own; rename yours')
    with collected_notices():  # those that matter are in the rows' notes
        rows = survey.estimate(response, statistic="mean", by=area).rows
    say_if_flagged(survey._history.final.weighted, [response])
    categories = {row["category"] for row in rows} - {None}
    answers = yes_and_no(categories)
    if categories and not answers:
        raise FinpopError(f'"{response}" holds categories; model a column of 0 and 1 for one of them')
    is_share = is_indicator(as_numbers(survey._history.final.weighted.variables, response))
    return pd.DataFrame(
        {
            area: row["domain"].in_table[0],
            response: row["estimate"],
            "statistic": "proportion" if is_share else "mean",
        }
        | {name: row[name] for name in _OF_DIRECT_MEANS}
        for row in rows
        if not answers or row["category"] == answers[0]
    )


@within_limits
def small_areas(
    data: pd.DataFrame | Survey,
    formula: str,
    *,
    area: str,
    method: Method,
    frame: pd.DataFrame | None = None,
    size: str | None = None,
    sampling_variance: str | None = None,
    weight: str | None = None,
    statistic: str | Callable[[FloatArray], float] = "mean",
    line: float | None = None,
    shift: float = 0,
    census: bool = False,
    benchmark: float | None = None,
    fitting: Fitting = "reml",
    resamples: ResamplesOrNone | None = None,
    draws: Censuses | None = None,
    seed: int | None = None,
    level: float = 0.95,
) -> SmallAreas:
    """Estimate each area's mean, or its poverty, with the help of a model that the areas share.

    Parameters
    ----------
    data : Survey or DataFrame
        The sampled units. A Survey brings its weights, its PSUs and its imputations. For "fay_herriot", a DataFrame has
        a row for each area's direct estimate, as an estimate's `table` does.
    formula : str
        Such as ``income ~ age + education``.
    area : str
        Its column, in the data and in the frame.
    method : {"fay_herriot", "eblup", "pseudo_eblup", "empirical_best"}
        The first models the direct estimates. The others rest on the nested-error model of the units, and the last
        on that of ``log(response + shift)``.
    frame : DataFrame, optional
        The area and the covariates of every unit, the sampled ones too. An area without a sample gets the synthetic
        estimate. "fay_herriot" can do without it, or take one with a row for each area.
    size : str, optional
        The frame then has the areas' means of the covariates, and this column counts their units.
    sampling_variance : str, optional
        For "fay_herriot". By default, the square of the column standard_error.
    weight : str, optional
        A DataFrame's weights, for "pseudo_eblup" and for the direct estimates.
    statistic : {"mean", "poverty_rate", "poverty_gap", "poverty_severity"} or function
        For "empirical_best". A function takes an array of all of an area's values, and returns a number.
    line : float, optional
        A unit is poor if its response is below this.
    shift : float
        Added to the response before its log is taken.
    census : bool
        Whether "empirical_best" predicts the sampled units too, as when they are not in the frame.
    benchmark : float, optional
        A total for all areas together, such as a direct one. The estimates are scaled to give it.
    fitting : {"reml", "ml"}
        Of the variance components: by restricted or by plain maximum likelihood.
    resamples : int, optional
        Of the parametric bootstrap for a unit-level MSE, which are 200 by default. With 0 there is no MSE.
    draws : int, optional
        The simulated censuses behind a function's estimate, and behind each resample. By default 100.
    seed : int, optional
        By default 1.
    level : float
        Of the intervals. They are normal ones, or Student's where the variance between areas is poorly known.

    Returns
    -------
    SmallAreas
        With `table`, the model's parameters, `plot` and `plot_residuals`.

    Examples
    --------
    >>> import finpop, pandas as pd
    >>> direct = pd.DataFrame({"town": list("abcd"), "y": [1, 3, 5, 11], "v": 14 / 3})
    >>> result = finpop.small_areas(direct, "y ~ 1", area="town", method="fay_herriot", sampling_variance="v")
    >>> result.table["estimate"].round(3).tolist()
    [2.0, 3.5, 5.0, 9.5]
    """
    check_choice("method", method, Method)
    check_choice("fitting", fitting, Fitting)
    check_level(level)
    check_types(
        {"area": area, "size": size, "sampling_variance": sampling_variance, "weight": weight},
        shift,
        benchmark,
    )
    if hasattr(data, "rows") and hasattr(data, "table"):
        raise FinpopError("give the estimate's `table`")
    counts = {"resamples": resamples, "draws": draws, "seed": seed}
    for name, count in counts.items():
        if count is not None:
            check_count(name, count, int(name == "draws"))
    options: dict[str, object] = counts | {
        "size": size,
        "sampling_variance": sampling_variance,
        "weight": weight,
        "line": line,
    }
    options |= {
        "statistic": None if statistic == "mean" else statistic,
        "shift": shift or None,
        "census": census or None,
    }
    check_options(
        method,
        formula,
        {name: value for name, value in options.items() if value is not None},
        is_survey=isinstance(data, Survey),
    )
    wanted = statistic_of(statistic, line, shift)
    if isinstance(wanted, Contribution):
        say_unused("this statistic has a closed form", draws=draws)
    elif benchmark is not None:
        raise FinpopError(f"{option('benchmark')} is for means and poverty, which add up over areas")

    whole = None if frame is None else Table(frame, "frame")
    if method == "fay_herriot":
        direct = _direct_means(data, formula, area) if isinstance(data, Survey) else data
        sample = one_statistic(Table(direct, "sample"))
        tables = area_tables(sample, whole, formula, area, size)
        statistic = str(sample.frame["statistic"].iloc[0]) if "statistic" in sample.frame else statistic
        if benchmark is not None and statistic != "total" and size is None and tables.cells.sizes.max() == 1:
            raise FinpopError(
                f"{option('benchmark')} needs the areas' counts of units under {option('size')}"
            )
        modelled = area_level(tables, sample, sampling_variance, fitting)
        notes = limits_of_direct(sample, has_own_variances=sampling_variance in (None, "standard_error"))
    else:
        if whole is None:
            raise FinpopError(
                f"the method {method} needs a {option('frame')} with the population's covariates"
            )
        if isinstance(data, Survey):
            units = SampledUnits.of_survey(data._history, formula, area)
        else:
            units = SampledUnits.of_table(data, formula, area, weight)
        tables = unit_tables(units.table, whole, formula, area, size, holds_sample=not census)
        notes = units.limits(tables.area, uses_weights=method == "pseudo_eblup")
        rng = Stream(1 if seed is None else int(seed), "small areas", "all").generator("resamples")
        model = UnitLevel(method, wanted, shift, census, draws or 100)
        modelled = model.modelled(
            tables, units.weights, units.psu, fitting, 200 if resamples is None else resamples, rng
        )

    fit = modelled.fit
    slopes = modelled.coefficients.copy()
    slopes[0] -= slopes @ tables.centre
    if not fit.between[0]:
        notes.append(
            "the variance between areas is estimated as 0: they differ no more than the covariates and sampling "
            "explain, so the model gives none an effect of its own, and the MSEs may be too small"
        )
    for text in notes:
        notice(text)
    return SmallAreas(
        table_of_areas(tables, modelled, benchmark, level, statistic).assign(note="; ".join(notes)),
        method,
        fitting,
        level,
        pd.Series(slopes, tables.terms, name="coefficient"),
        float(fit.between[0] * fit.scale[0]),
        np.nan if method == "fay_herriot" else float(fit.scale[0]),
        modelled.residuals,
    )

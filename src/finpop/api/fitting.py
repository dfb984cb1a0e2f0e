"""Fitting a survey-weighted linear or logistic model to one sample."""

from dataclasses import dataclass
from functools import partial

from finpop.api.shown import Shown
from finpop.core.arguments import check_choice
from finpop.estimands.contrasts import Contrasts
from finpop.estimands.model_options import coefficients
from finpop.estimands.options import Family
from finpop.frames.formulas import formula_columns
from finpop.frames.variables import OfTable
from finpop.survey.estimate_rows import Row, rows_of, say_notes
from finpop.survey.imputing import filled
from finpop.survey.prepared import Prepared
from finpop.survey.weak_points import check_scale, warn_of_design
from finpop.variance.inference import Confidence


@dataclass(frozen=True, repr=False)
class Fit(Shown):
    """A model's coefficients, from `fit`. Its `table` has a row for each term in each domain.

    Attributes
    ----------
    formula, family, variance : str
        The model, and the kind of variance estimate.
    level : float
        Of the intervals.

    Examples
    --------
    >>> import finpop, pandas as pd
    >>> model = finpop.fit(pd.DataFrame({"w": 10, "y": [2, 4, 6]}), formula="y ~ 1", weight="w")
    >>> model.table["estimate"].round(6).tolist()
    [4.0]
    """

    formula: str
    family: str
    level: float
    variance: str
    rows: list[Row]

    def _heading(self) -> str:
        return f"{self.family.title()} model {self.formula}; {self.variance} variance; {100 * self.level:g}% intervals"


def fit_of(
    survey: Prepared,
    formula: str,
    *,
    family: Family,
    by: list[str],
    where: str | None,
    contrast: Contrasts | None,
    categorical: list[str],
    confidence: Confidence,
) -> Fit:
    check_choice("family", family, Family)
    table = survey.real.table
    sample = survey.real.weighted
    response = [name for name in formula_columns(formula) if name == formula.partition("~")[0].strip(" `")]
    variables = OfTable(table, categorical, response)
    missing = survey.missing(variables, [*formula_columns(formula), *by], where)
    table.incomplete(
        {name: rows & (sample.weights != 0) for name, rows in missing.items()}, drop=survey.drop_missing
    )
    define = partial(
        coefficients, formula=formula, family=family, by=by or None, where=where, contrast=contrast
    )
    pairs = survey.after_imputation(sample, filled(table, variables), confidence).findings(define)
    rows = [row for target, findings in pairs for row in rows_of("coefficient", target, findings, variables)]
    say_notes(rows)
    check_scale(survey.real, None)
    warn_of_design(survey.real, corrected=survey.choice.replicate_weights is not None)
    survey.say_if_nothing_was_drawn()
    return Fit(formula, family, confidence.level, survey.variance_name, rows)

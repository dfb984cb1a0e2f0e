"""From a model's formula to the estimand of its coefficients."""

from typing import Any

import numpy as np

from finpop.core.arrays import BoolArray, FloatArray
from finpop.core.errors import FinpopError
from finpop.core.labels import yes_and_no
from finpop.core.linalg import factorise
from finpop.core.values import ALL
from finpop.core.variables import Variables, as_numbers, is_missing
from finpop.estimands.coefficients import Coefficients
from finpop.estimands.contrasts import Contrasts, contrasted
from finpop.estimands.options import Family, is_indicator
from finpop.estimands.target import OneOrMore, Scope, Target


def _model_columns(variables: Variables, formula: str, inside: BoolArray) -> tuple[FloatArray, list[str]]:
    """The (p + 1, rows) columns and response, NaN where a value is lacking, and the names of the terms.

    All rows that have the predictors count towards the coding, so that it is the same for every domain and response.
    """
    import pandas as pd

    from finpop.frames.formulas import encode, formula_columns, predictor_columns

    response = formula.partition("~")[0].strip().strip("`")
    predictors = predictor_columns(formula)
    present = {name: ~is_missing(variables, name) for name in formula_columns(formula)}
    has_predictors = np.all([np.ones(variables.rows, bool), *(present[name] for name in predictors)], axis=0)
    complete = np.all([has_predictors, *present.values()], axis=0)
    columns: dict[str, Any] = {}
    for name in present:
        # Incomplete rows stand in as copies of a complete one, so that messages still count the rows rightly.
        usable = has_predictors if name in predictors else complete
        source = ALL if usable.all() else np.where(usable, np.arange(variables.rows), complete.argmax())
        categories = variables.categories(name) if variables.is_categorical(name) else None
        if categories and not (name == response and yes_and_no(categories.names)):
            levels = pd.Categorical.from_codes(categories.code[source], pd.Index(categories.names))
            columns[name] = levels.remove_unused_categories()
        else:
            columns[name] = as_numbers(variables, name)[source]
    model, outcome, terms = encode(formula, columns, complete & inside)
    coded = np.vstack([model.T, outcome])
    coded[:-1, ~(has_predictors & np.isfinite(model).all(axis=1))] = np.nan
    coded[-1, ~(complete & inside)] = np.nan
    return coded, terms


def coefficients(
    variables: Variables,
    *,
    formula: str,
    family: Family = "linear",
    by: OneOrMore | None = None,
    where: str | None = None,
    contrast: Contrasts | None = None,
) -> list[Target]:
    scope = Scope(variables, by, where)
    columns, terms = _model_columns(variables, formula, scope.domains.code < scope.domains.count)
    if family == "logistic" and not is_indicator(columns[-1]):
        raise FinpopError(
            f'a logistic model needs a response of 0 and 1, or of yes and no, unlike that of "{formula}"'
        )
    model = columns[:-1].compress(~np.isnan(columns[0]), axis=1)
    centre = np.append(0, model[1:].mean(axis=1)) * (model[0] == 1).all()
    model -= centre[:, None]
    columns[:-1] -= centre[:, None]
    is_redundant = ~factorise((model @ model.T)[None]).kept[0]
    estimand = Coefficients(*scope.complete(columns), centre, is_redundant, family == "logistic")
    target = scope.target(formula.partition("~")[0].strip(), estimand, part_kind="term", parts=tuple(terms))
    return contrasted([target], contrast)

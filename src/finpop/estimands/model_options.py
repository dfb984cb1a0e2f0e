"""From a model's formula to the estimand of its coefficients."""

from typing import Any

import numpy as np

from finpop.core.arrays import BoolArray, FloatArray
from finpop.core.errors import FinpopError
from finpop.core.labels import yes_and_no
from finpop.core.linalg import factorise
from finpop.core.variables import Variables, as_numbers, is_missing
from finpop.estimands.coefficients import Coefficients
from finpop.estimands.contrasts import Contrasts, contrasted
from finpop.estimands.options import Family, is_indicator
from finpop.estimands.target import OneOrMore, Scope, Target


def _model_columns(variables: Variables, formula: str, inside: BoolArray) -> tuple[FloatArray, list[str]]:
    """The (p + 1, rows) columns and response, NaN where a value is lacking, and the names of the terms.

    Every domain has the same coding, to which the rows outside them count too. A row that the fit leaves out for a
    gap, or that has no weight, does not.
    """
    import pandas as pd

    from finpop.frames.formulas import encode, formula_columns, predictor_columns

    response = formula.partition("~")[0].strip().strip("`")
    predictors = predictor_columns(formula)
    present = {name: ~is_missing(variables, name) for name in formula_columns(formula)}
    has_predictors = np.all([variables.in_use, *(present[name] for name in predictors)], axis=0)
    fitted = np.all([has_predictors, inside, *present.values()], axis=0)
    if not fitted.any():
        raise FinpopError(f'no row with a weight has all the values of the formula "{formula}"')
    columns: dict[str, Any] = {}
    for name in present:
        categories = variables.categories(name) if variables.is_categorical(name) else None
        if categories and not (name == response and yes_and_no(categories.names)):
            columns[name] = pd.Categorical.from_codes(categories.code, pd.Index(categories.names))
        else:
            columns[name] = as_numbers(variables, name)
    model_rows = fitted | (has_predictors & ~inside)
    model, outcome, terms = encode(formula, columns, model_rows=model_rows, response_rows=fitted)
    coded = np.vstack([model.T, outcome])
    coded[:-1, ~np.isfinite(model).all(axis=1)] = np.nan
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
    indicators = tuple(
        place for place, column in enumerate(model) if is_indicator(column) and not column.all()
    )
    model -= centre[:, None]
    columns[:-1] -= centre[:, None]
    is_redundant = ~factorise((model @ model.T)[None]).kept[0]
    estimand = Coefficients(*scope.complete(columns), centre, is_redundant, family == "logistic", indicators)
    target = scope.target(formula.partition("~")[0].strip(), estimand, part_kind="term", parts=tuple(terms))
    return contrasted([target], contrast)

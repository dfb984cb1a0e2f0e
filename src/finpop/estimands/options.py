"""From an estimand's options to what is estimated. Study files and the commands both come through here."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from annotated_types import Gt, Lt

from finpop.core.arrays import Array, FloatArray
from finpop.core.errors import FinpopError
from finpop.core.estimand import Estimand
from finpop.core.labels import yes_and_no
from finpop.core.variables import Variables, as_numbers
from finpop.estimands.coefficients import Coefficients
from finpop.estimands.distribution import Gini, Quantile
from finpop.estimands.target import OneOrMore, Scope, Target, listed
from finpop.estimands.totals import Ratio, Total

MOST_CATEGORIES, _MOST_CELLS = 500, 100_000_000
Probability = Annotated[float, Gt(0), Lt(1)]
Family = Literal["linear", "logistic"]


def is_indicator(values: FloatArray) -> bool:
    return bool(((values == 0) | (values == 1) | np.isnan(values)).all())


def _answers(
    variables: Variables, name: str, *, as_categories: bool
) -> tuple[FloatArray, tuple[str | None, ...]]:
    """(k, rows) columns and their categories: the numbers themselves, or a 1 for each row's own category."""
    if not variables.is_categorical(name):
        values = variables.numbers(name)
        if not as_categories or is_indicator(values):
            return values[None], ("1",) if as_categories else (None,)
    categories = variables.categories(name)
    if len(categories) > MOST_CATEGORIES or len(categories) * variables.rows > _MOST_CELLS:
        raise FinpopError(
            f'"{name}" has {len(categories):,} different values, too many for categories; group them'
        )
    names = list(categories.names)
    answers = yes_and_no(categories.names)
    if answers and answers[0] not in names:
        names.append(answers[0])
    columns: Array = (categories.code == np.arange(len(names))[:, None]).astype(float)
    columns[:, categories.code < 0] = np.nan
    return columns, tuple(names)


def _sums(
    variables: Variables,
    response: OneOrMore,
    by: OneOrMore | None,
    where: str | None,
    *,
    averaged: bool,
    shares: bool,
) -> list[Target]:
    scope, targets = Scope(variables, by, where), []
    for name in listed(response):
        columns, parts = _answers(variables, name, as_categories=shares)
        counts = parts != (None,) or is_indicator(columns[0])
        estimand: Estimand = Total(*scope.complete(columns))
        if averaged:
            estimand = Ratio(
                np.vstack([estimand.columns, estimand.domains.code < estimand.domains.count]),
                estimand.domains,
            )
        asks_for_share = averaged and parts != (None,)
        targets.append(
            scope.target(
                name, estimand, parts=parts, counts=counts, is_mean=averaged, asks_for_share=asks_for_share
            )
        )
    return targets


def total(
    variables: Variables, *, response: OneOrMore, by: OneOrMore | None = None, where: str | None = None
) -> list[Target]:
    """Of a categorical response, the count of each category."""
    return _sums(variables, response, by, where, averaged=False, shares=False)


def mean(
    variables: Variables, *, response: OneOrMore, by: OneOrMore | None = None, where: str | None = None
) -> list[Target]:
    """Of a categorical response, the share of each category."""
    return _sums(variables, response, by, where, averaged=True, shares=False)


def proportion(
    variables: Variables, *, response: OneOrMore, by: OneOrMore | None = None, where: str | None = None
) -> list[Target]:
    """The share of each category. Numbers are taken as codes, and a column of 0 and 1 gives the share of 1 alone."""
    return _sums(variables, response, by, where, averaged=True, shares=True)


def _measurements(variables: Variables, name: str) -> FloatArray:
    if variables.is_categorical(name) and not yes_and_no(variables.categories(name).names):
        raise FinpopError(
            f'"{name}" holds categories, and this statistic needs numbers; ask for its proportions'
        )
    return as_numbers(variables, name)


def ratio(
    variables: Variables,
    *,
    response: OneOrMore,
    denominator: str,
    by: OneOrMore | None = None,
    where: str | None = None,
) -> list[Target]:
    scope, below = Scope(variables, by, where), _measurements(variables, denominator)
    pairs = {name: np.stack([_measurements(variables, name), below]) for name in listed(response)}
    return [scope.target(name, Ratio(*scope.complete(columns))) for name, columns in pairs.items()]


def quantile(
    variables: Variables,
    *,
    response: OneOrMore,
    probability: Probability | list[Probability] = 0.5,
    by: OneOrMore | None = None,
    where: str | None = None,
) -> list[Target]:
    scope, targets = Scope(variables, by, where), []
    probabilities = tuple(dict.fromkeys(probability)) if isinstance(probability, list) else (probability,)
    for name in listed(response):
        estimand = Quantile(*scope.complete(_measurements(variables, name)[None]), probabilities)
        found = scope.target(name, estimand, part_kind="probability", parts=probabilities)
        targets.append(replace(found, members=estimand.domains))
    return targets


def gini(
    variables: Variables, *, response: OneOrMore, by: OneOrMore | None = None, where: str | None = None
) -> list[Target]:
    scope = Scope(variables, by, where)
    columns = {name: _measurements(variables, name)[None] for name in listed(response)}
    return [scope.target(name, Gini(*scope.complete(values))) for name, values in columns.items()]


def _model_columns(variables: Variables, formula: str) -> tuple[FloatArray, list[str]]:
    """The (p + 1, rows) columns and response, NaN in a row that lacks a value, and the names of the terms."""
    from finpop.frames.formulas import encode, formula_columns

    response, columns = formula.partition("~")[0].strip().strip("`"), dict[str, Array]()
    complete = np.ones(variables.rows, bool)
    for name in formula_columns(formula):
        if variables.is_categorical(name) and not (
            name == response and yes_and_no(variables.categories(name).names)
        ):
            categories = variables.categories(name)
            columns[name], present = categories.names[categories.code], categories.code >= 0
        else:
            columns[name] = as_numbers(variables, name)
            present = ~np.isnan(columns[name])
        complete &= present
    # Incomplete rows stand in as copies of a complete one, so that messages still count the rows rightly.
    source = np.where(complete, np.arange(variables.rows), complete.argmax())
    model, outcome, terms = encode(formula, {name: values[source] for name, values in columns.items()})
    return np.where(complete, np.vstack([model.T, outcome]), np.nan), terms


def coefficients(
    variables: Variables,
    *,
    formula: str,
    family: Family = "linear",
    by: OneOrMore | None = None,
    where: str | None = None,
) -> list[Target]:
    scope, (columns, terms) = Scope(variables, by, where), _model_columns(variables, formula)
    complete = columns[:, ~np.isnan(columns[0])]
    if family == "logistic" and not is_indicator(complete[-1]):
        raise FinpopError(
            f'a logistic model needs a response of 0 and 1, or of yes and no, unlike that of "{formula}"'
        )
    centre = np.append(0, complete[1:-1].mean(axis=1)) * (complete[0] == 1).all()
    estimand = Coefficients(
        *scope.complete(columns - np.append(centre, 0)[:, None]), centre, family == "logistic"
    )
    found = scope.target(formula.partition("~")[0].strip(), estimand, part_kind="term", parts=tuple(terms))
    return [replace(found, members=estimand.domains)]

"""Encoding a model formula on a table."""

import ast
import re
import warnings
from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from finpop.core.arrays import Array, BoolArray, FloatArray
from finpop.core.errors import FinpopError, UnknownNameError, rows

if TYPE_CHECKING:  # formulaic takes a second to load, so each function imports what it needs of it
    from formulaic import SimpleFormula

MOST_COEFFICIENTS = 300


@lru_cache(maxsize=100)
def _sides(formula: str) -> "tuple[SimpleFormula, SimpleFormula]":
    from formulaic import Formula, SimpleFormula
    from formulaic.errors import FormulaicError

    try:
        parsed = Formula(formula)
    except (FormulaicError, SyntaxError) as error:
        raise FinpopError(f'the formula "{formula}" cannot be read: {str(error).splitlines()[0]}') from None
    sides = getattr(parsed, "lhs", None), getattr(parsed, "rhs", None)
    if not (isinstance(sides[0], SimpleFormula) and isinstance(sides[1], SimpleFormula)):
        raise FinpopError(f'the formula "{formula}" needs a response and one model, as in "y ~ a + b"')
    response = formula.partition("~")[0].strip()
    if "-" in re.sub(r"`[^`]*`|\(.*\)|\{.*\}", "", response):  # formulaic would drop what follows it
        raise FinpopError(f'in the formula "{formula}", write the response as I({response})')
    return sides[0], sides[1]


def _named_in(expression: str) -> set[str]:
    """The columns in a piece of Python, where backticks quote a name."""
    from formulaic.transforms import TRANSFORMS

    quoted = re.compile("`([^`]+)`")
    try:
        nodes = list(ast.walk(ast.parse(quoted.sub("None", expression))))
    except SyntaxError:
        return set()
    functions = [node.func for node in nodes if isinstance(node, ast.Call)]
    names = {node.id for node in nodes if isinstance(node, ast.Name) and node not in functions}
    return (names - set(TRANSFORMS)) | set(quoted.findall(expression))


@lru_cache(maxsize=100)
def _columns_of(formula: str, *, with_response: bool) -> tuple[str, ...]:
    """formulaic's own list cuts a name at a dot, and misses x in poly(x, 2)."""
    sides = _sides(formula) if with_response else _sides(formula)[1:]
    factors = [factor for side in sides for term in side for factor in term.factors]
    plain = {factor.expr for factor in factors if factor.eval_method.value == "lookup"}
    computed = (_named_in(factor.expr) for factor in factors if factor.eval_method.value == "python")
    return tuple(sorted(plain.union(*computed)))


def formula_columns(formula: str) -> list[str]:
    return list(_columns_of(formula, with_response=True))


def predictor_columns(formula: str) -> list[str]:
    return list(_columns_of(formula, with_response=False))


def _encoded(side: "SimpleFormula", columns: Mapping[str, Any]) -> tuple[FloatArray, list[str]]:
    """One side's (rows, k) values and their names. Plain numeric terms are far quicker without formulaic."""
    numeric = {name: values for name, values in columns.items() if values.dtype == float}
    terms = [term.factors[0].expr if len(term.factors) == 1 else "" for term in side]
    if numeric and terms and "1" not in columns and set(terms) <= {"1", *numeric}:
        numeric["1"] = np.ones(len(next(iter(numeric.values()))))
        names = ["Intercept" if term == "1" else term for term in terms]
        return np.array([numeric[term] for term in terms]).T, names
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # such as log(0), which `encode` reports by row
        matrix = side.get_model_matrix(pd.DataFrame(columns), na_action="ignore", context={})
    return matrix.to_numpy(float), list(matrix.columns)


def _encoded_on(
    side: "SimpleFormula", columns: Mapping[str, Any], chosen: BoolArray | None
) -> tuple[FloatArray, list[str]]:
    """With NaN in the rows that are not `chosen`. Those lend nothing to a mean, a knot or a list of levels."""
    if chosen is None or chosen.all():
        chosen = None
    own = {name: values if chosen is None else values[chosen] for name, values in columns.items()}
    for name, values in own.items():
        if isinstance(values, pd.Categorical):
            own[name] = values.remove_unused_categories()
    values, names = _encoded(side, own)
    if chosen is None:
        return values, names
    on_all = np.full((len(chosen), len(names)), np.nan)
    on_all[chosen] = values
    return on_all, names


def encode(
    formula: str,
    columns: Mapping[str, Array | pd.Categorical],
    *,
    model_rows: BoolArray | None = None,
    response_rows: BoolArray | None = None,
) -> tuple[FloatArray, FloatArray, list[str]]:
    """The model's columns, its response and the columns' names. Text is categorical.

    Each side is computed on its rows alone, which are all by default. Both must be finite in `response_rows`.
    """
    from formulaic.errors import FormulaicError

    for name in formula_columns(formula):
        if name not in columns:
            raise UnknownNameError("column", name, columns)
    for name in formula_columns(formula):
        count = 0 if columns[name].dtype.kind in "ifb" else len(pd.unique(columns[name]))
        if count > MOST_COEFFICIENTS:
            raise FinpopError(f'column "{name}" has {count:,} categories, too many for a formula')
    used = {name: columns[name] for name in formula_columns(formula)}
    try:
        left, right = _sides(formula)
        response, _ = _encoded_on(left, used, response_rows)
        model, terms = _encoded_on(right, used, model_rows)
    except (FormulaicError, ValueError, TypeError) as error:
        raise FinpopError(
            f'the formula "{formula}" cannot be computed: {str(error).splitlines()[0]}'
            + (
                "; write R's factor(x) as C(x), and x^2 as x**2"
                if "factor(" in formula or "^" in formula
                else ""
            )
        ) from None
    if response.shape[1] != 1 or not 1 <= model.shape[1] <= MOST_COEFFICIENTS:
        raise FinpopError(
            f'the formula "{formula}" needs one numeric response and 1 to {MOST_COEFFICIENTS} coefficients; '
            f"it has {response.shape[1]} and {model.shape[1]}"
            + ("; code a yes-or-no response as 1 and 0" if response.shape[1] == 2 else "")
        )
    outcome = response[:, 0]
    needed = True if response_rows is None else response_rows
    if (wrong := np.flatnonzero(needed & ~(np.isfinite(model).all(axis=1) & np.isfinite(outcome)))).size:
        raise FinpopError(f'the formula "{formula}" has no finite value in {rows(wrong)}')
    return model, outcome, terms

"""An expression such as `2 + 3 * x^2 + normal(0, 1)` or `sex == "f" & age %in% 18:64`."""

import ast
import inspect
from collections.abc import Callable, Container

import numpy as np

from finpop.core.arrays import Array, BoolArray, FloatArray
from finpop.core.errors import FinpopError
from finpop.core.expressions.distributions import DRAWS
from finpop.core.expressions.evaluation import Evaluation, NotAnExpressionError
from finpop.core.expressions.functions import FUNCTIONS, OF_COLUMNS
from finpop.core.expressions.spelling import Respelling
from finpop.core.variables import Variables, is_missing

_UNREADABLE = (
    'cannot be read; write it as in 2 + 3 * x^2 or sex == "f" and age >= 18, '
    "with quotes around text and backticks around a name with spaces"
)


def _has_parameter(function: str, name: str) -> bool:
    if function in DRAWS or (function in OF_COLUMNS and name == "by"):
        return True
    return function in FUNCTIONS and name in inspect.signature(FUNCTIONS[function]).parameters


class Expression:
    def __init__(self, text: str | float) -> None:
        self.text = str(text)
        respelling = Respelling(_has_parameter)
        tree = respelling.tree(self.text)
        if tree is None:
            raise self._error(_UNREADABLE)
        self._tree = tree
        self.names = respelling.names

    def _error(self, problem: str) -> FinpopError:
        return FinpopError(f"the expression {self.text[:80]} {problem}")

    def _calls(self, functions: Container[str]) -> bool:
        called = (node.func for node in ast.walk(self._tree) if isinstance(node, ast.Call))
        return any(isinstance(function, ast.Name) and function.id in functions for function in called)

    @property
    def draws(self) -> bool:
        return self._calls(DRAWS)

    @property
    def is_row_by_row(self) -> bool:
        """Whether each row's value follows from that row alone."""
        return not (self.draws or self._calls(OF_COLUMNS))

    @property
    def equated(self) -> set[str]:
        """The columns that it compares with single values, as by `==` or `in`."""
        comparisons = (node for node in ast.walk(self._tree) if isinstance(node, ast.Compare))
        exact = (
            node for node in comparisons if isinstance(node.ops[0], ast.Eq | ast.NotEq | ast.In | ast.NotIn)
        )
        sides = (
            side for node in exact for side in (node.left, *node.comparators) if isinstance(side, ast.Name)
        )
        return {self.names[int(side.id[1:])] for side in sides if side.id[1:].isdigit()}

    def columns_of(self, table: Variables) -> list[str]:
        """The columns that it reads of a table."""
        return [name for name in self.names if name != "pi" or name in table]

    def _worked_out(self, evaluate: Callable[[ast.expr], Array], rows: int) -> Array:
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(evaluate(self._tree))
                return values if values.shape == (rows,) else np.broadcast_to(values, rows)
        except FinpopError:
            raise
        except (NotAnExpressionError, RecursionError):
            raise self._error(_UNREADABLE) from None
        except (TypeError, ValueError, OverflowError) as error:
            raise self._error(
                f"cannot be worked out: {str(error).rpartition('<lambda>()')[2].strip()}"
            ) from None

    def _finite(self, values: FloatArray, variables: Variables | None = None) -> FloatArray:
        """With `variables`, a row in which one of them is missing need have no value."""
        is_lacking = ~np.isfinite(values)
        if variables and is_lacking.any():
            for name in self.columns_of(variables):
                is_lacking &= ~(is_missing(variables, name) & np.isnan(values))
        if lacking := np.count_nonzero(is_lacking):
            raise self._error(f"has no finite value for {lacking:,} of the {len(values):,} units")
        return values.astype(float)

    def values(self, variables: Variables, rng: np.random.Generator | None = None) -> Array:
        """Numbers, or text where the expression gives that. Without `rng` it may draw nothing."""
        values = self._worked_out(Evaluation(self.names, variables, rng).value, variables.rows)
        return values.astype(object) if values.dtype.kind == "U" else self._finite(values, variables)

    def numbers(self, variables: Variables) -> FloatArray:
        return self._finite(self._worked_out(Evaluation(self.names, variables).number, variables.rows))

    def truth(self, variables: Variables) -> FloatArray:
        """As a condition: 1 or 0, and NaN where a missing value leaves it open."""
        values = self._worked_out(Evaluation(self.names, variables).number, variables.rows)
        joined = (node for node in ast.walk(self._tree) if isinstance(node, ast.BoolOp))
        if any(getattr(part, "value", 0) not in (0, 1) for node in joined for part in node.values):
            raise self._error("has a bare value beside `and` or `or`; for a choice, write x in (1, 2)")
        if not np.isin(values[~np.isnan(values)], (0, 1)).all():
            raise self._error("is no condition, since it has values other than true and false")
        return values

    def holds(self, variables: Variables) -> BoolArray:
        """Not where it is open, as in R's `subset`."""
        return self.truth(variables) == 1

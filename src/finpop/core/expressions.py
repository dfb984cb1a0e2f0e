"""Arithmetic on columns and random draws, such as `2 + 3 * x^2 + normal(0, 1)`. It never runs code."""

import ast
import operator
import re
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from finpop.core.arrays import Array, FloatArray
from finpop.core.distributions import Distributions
from finpop.core.errors import FinpopError, UnknownNameError

_LONGEST = 10_000
_TOKEN = re.compile(r""""[^"]*"|'[^']*'|`[^`]+`|\^|(?<![\w.])[^\W\d][\w.]*(?:\s*(?:\(|=(?!=)))?""")
_WORDS = ("and", "or", "not")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Not: np.logical_not,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


def _of_one(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """numpy would take a second argument for the place to write to."""
    return lambda x: function(x)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{
        name: _of_one(getattr(np, name))
        for name in ("exp", "log", "sqrt", "abs", "sin", "cos", "floor", "round")
    },
    **{name: _of_one(getattr(np, name)) for name in ("mean", "sum", "min", "max")},
    "sd": lambda x: np.std(x, ddof=1),
    "standardise": lambda x: (x - np.mean(x)) / np.std(x, ddof=1),
    "logistic": lambda x: 1 / (1 + np.exp(-x)),
    "pmin": lambda a, b: np.minimum(a, b),
    "pmax": lambda a, b: np.maximum(a, b),
    "ifelse": lambda condition, yes, no: np.where(condition, yes, no),
}


class Expression:
    def __init__(self, text: str | float) -> None:
        self.text, self.names = str(text), list[str]()
        try:
            if len(self.text) > _LONGEST:
                raise SyntaxError
            self._tree = ast.parse(
                " ".join(_TOKEN.sub(self._respelt, self.text).splitlines()).strip(), mode="eval"
            ).body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self._error("cannot be read; write it as in 2 + 3 * x^2 + normal(0, 1)") from None

    def _error(self, problem: str) -> FinpopError:
        return FinpopError(f"the expression {self.text[:80]} {problem}")

    def _respelt(self, token: re.Match[str]) -> str:
        text = token[0]
        if text[0] in "\"'":
            return repr(text[1:-1])
        if text == "^" or text in _WORDS or text[-1] in "(=":
            return text.replace("^", "**")
        self.names.append(text.strip("`"))
        return f" _{len(self.names) - 1} "

    def _call(self, node: ast.Call, columns: Mapping[str, Array], draws: Distributions) -> Any:
        name = node.func.id if isinstance(node.func, ast.Name) else ""
        functions = _FUNCTIONS | draws.by_name()
        if name not in functions:
            raise UnknownNameError("function", name, functions)
        arguments = [self._value(part, columns, draws) for part in node.args]
        return functions[name](
            *arguments, **{str(word.arg): self._value(word.value, columns, draws) for word in node.keywords}
        )

    def _value(self, node: ast.expr, columns: Mapping[str, Array], draws: Distributions) -> Any:
        def value(part: ast.expr) -> Any:
            found = self._value(part, columns, draws)
            return found * 1.0 if np.asarray(found).dtype.kind == "b" else found

        match node:
            case ast.Constant(value=str(text)):
                return np.array(text)
            case ast.Constant(value=int() | float() as number):
                return np.float64(number)
            case ast.Name(id=place) if place[1:].isdigit():
                name = self.names[int(place[1:])]
                if name not in columns and name != "pi":
                    raise UnknownNameError("column", name, columns)
                column = np.asarray(columns.get(name, np.pi))
                return column.astype(str) if column.dtype == object else column
            case ast.UnaryOp(op=kind, operand=operand) if type(kind) in _OPERATORS:
                return _OPERATORS[type(kind)](value(operand))
            case ast.BinOp(left=left, op=kind, right=right) if type(kind) in _OPERATORS:
                return _OPERATORS[type(kind)](value(left), value(right))
            case ast.BoolOp(op=kind, values=parts):
                return reduce(_OPERATORS[type(kind)], map(value, parts))
            case ast.Compare(left=left, ops=kinds, comparators=others) if set(map(type, kinds)) <= set(
                _OPERATORS
            ):
                sides = [value(part) for part in [left, *others]]
                if len({np.asarray(side).dtype.kind == "U" for side in sides}) > 1:
                    raise self._error("compares text with a number; put quotes around a category")
                return reduce(
                    np.logical_and,
                    (_OPERATORS[type(kind)](*sides[k : k + 2]) for k, kind in enumerate(kinds)),
                )
            case ast.Call():
                return self._call(node, columns, draws)
        raise self._error("holds more than numbers, columns, arithmetic and functions")

    def values(
        self, columns: Mapping[str, Array], rows: int, rng: np.random.Generator | None = None
    ) -> Array:
        """Numbers, or text where the expression gives that. Without `rng` it may draw nothing."""
        try:
            with np.errstate(all="ignore"):
                found = np.broadcast_to(self._value(self._tree, columns, Distributions(rng, rows)), rows)
        except FinpopError:
            raise
        except (TypeError, ValueError, OverflowError, RecursionError) as error:
            raise self._error(
                f"cannot be worked out: {str(error).rpartition('<lambda>()')[2].strip()}"
            ) from None
        if found.dtype.kind == "U":
            return found.astype(object)
        if not np.isfinite(found).all():
            raise self._error(
                f"has no finite value for {np.sum(~np.isfinite(found)):,} of the {rows:,} units"
            )
        return found.astype(float)

    def numbers(self, columns: Mapping[str, Array], rows: int) -> FloatArray:
        found = self.values(columns, rows)
        if found.dtype == object:
            raise self._error("gives text, where numbers are needed")
        return found

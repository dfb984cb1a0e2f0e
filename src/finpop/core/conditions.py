"""A condition on a row, such as `sex == "f" and age >= 18`, in Python's or R's spelling. It never runs code."""

import ast
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Any

import numpy as np

from finpop.core.arrays import BoolArray, FloatArray
from finpop.core.errors import FinpopError, notice, suggest
from finpop.core.labels import canonical
from finpop.core.variables import Variables, as_numbers

_LONGEST = 2000
_TOKEN = re.compile(r""""[^"]*"|'[^']*'|`[^`]+`|%in%|&&?|\|\|?|[=!<>]=|[=!]|(?<![\w.])[^\W\d][\w.]*\(?""")
_SPELLINGS = {
    **dict.fromkeys(["&", "&&", "AND"], " and "),
    **dict.fromkeys(["|", "||", "OR"], " or "),
    **{word: f" {word} " for word in ["and", "or", "not", "in", "==", "!=", "<=", ">=", "True", "False"]},
    **{"!": " not ", "=": "==", "%in%": " in ", "c(": "(", "TRUE": "True", "FALSE": "False"},
    **{f"{word}(": f" {word} (" for word in ["and", "or", "not", "in"]},
}
_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


@dataclass
class Condition:
    text: str
    columns: list[str] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        try:
            if len(self.text) > _LONGEST:
                raise SyntaxError
            self._tree = ast.parse(_TOKEN.sub(self._respelt, self.text).strip(), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self._unreadable() from None

    def _unreadable(self) -> FinpopError:
        return FinpopError(
            f'the condition {self.text[:80]} cannot be read; write it as in sex == "f" and age >= 18, with quotes '
            "around text and backticks around a name with spaces"
        )

    def _respelt(self, token: re.Match[str]) -> str:
        text = token[0]
        if text[0] in "\"'":
            return repr(text[1:-1])
        if text in _SPELLINGS or text.endswith("("):
            return _SPELLINGS.get(text, text)
        self.columns.append(text.strip("`"))
        return f" _{len(self.columns) - 1} "

    def _column(self, node: ast.expr) -> str | None:
        is_ours = isinstance(node, ast.Name) and node.id[1:].isdigit()
        return self.columns[int(node.id[1:])] if is_ours else None  # type: ignore[attr-defined]

    def _number(self, node: ast.expr, variables: Variables) -> FloatArray:
        if name := self._column(node):
            return as_numbers(variables, name)
        if isinstance(node, ast.Constant) and isinstance(node.value, int | float) and abs(node.value) < 1e300:
            return np.full(variables.rows, float(node.value))
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
            return -self._number(node.operand, variables)
        if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
            with np.errstate(all="ignore"):
                return _OPERATORS[type(node.op)](
                    self._number(node.left, variables), self._number(node.right, variables)
                )
        raise self._unreadable()

    def _is_category(self, name: str, wanted: str, variables: Variables) -> BoolArray:
        categories = variables.categories(name)
        matches = np.array(
            [wanted == one or canonical(wanted) == canonical(one) for one in categories.names], bool
        )
        if not matches.any():
            notice(f'no row has "{name}" = "{wanted}"; {suggest(wanted, categories.names)}')
        return np.append(matches, False)[categories.code]

    def _equal(self, left: ast.expr, right: ast.expr, variables: Variables) -> BoolArray:
        for column, other in [(left, right), (right, left)]:
            name = self._column(column)
            if name and isinstance(other, ast.Constant) and isinstance(other.value, str):
                return self._is_category(name, other.value, variables)
            if name and isinstance(other, ast.Constant) and type(other.value) in (int, float):
                # A code means itself, also where its labels are yes and no.
                return variables.numbers(name) == self._number(other, variables)
        return self._number(left, variables) == self._number(right, variables)

    def _compared(self, left: ast.expr, kind: ast.cmpop, right: ast.expr, variables: Variables) -> BoolArray:
        if isinstance(kind, ast.In | ast.NotIn | ast.Eq | ast.NotEq):
            listed = isinstance(kind, ast.In | ast.NotIn) and isinstance(
                right, ast.List | ast.Tuple | ast.Set
            )
            equal = np.zeros(variables.rows, bool)
            for choice in right.elts if listed else [right]:  # type: ignore[attr-defined]
                equal |= self._equal(left, choice, variables)
            return ~equal if isinstance(kind, ast.NotIn | ast.NotEq) else equal
        if type(kind) not in _OPERATORS:
            raise self._unreadable()
        return _OPERATORS[type(kind)](self._number(left, variables), self._number(right, variables))

    def _truth(self, node: ast.expr, variables: Variables) -> tuple[BoolArray, BoolArray]:
        """The rows where it is known to hold, and those where it is known not to."""
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            return self._truth(node.operand, variables)[::-1]
        if isinstance(node, ast.BoolOp):
            holds, fails = zip(*(self._truth(part, variables) for part in node.values), strict=True)
            every, some = partial(reduce, operator.and_), partial(reduce, operator.or_)
            return (
                (every(holds), some(fails)) if isinstance(node.op, ast.And) else (some(holds), every(fails))
            )
        if isinstance(node, ast.Compare):
            steps = zip([node.left, *node.comparators], node.ops, node.comparators, strict=False)
            found = reduce(operator.and_, (self._compared(*step, variables) for step in steps))
        else:
            values = self._number(node, variables)
            if not np.isin(values[~np.isnan(values)], (0, 1)).all():
                raise self._unreadable()
            found = values == 1
        known = np.ones(variables.rows, bool)
        for name in filter(
            None, (self._column(part) for part in ast.walk(node) if isinstance(part, ast.Name))
        ):
            known &= (
                variables.categories(name).code >= 0
                if variables.is_categorical(name)
                else ~np.isnan(variables.numbers(name))
            )
        return found & known, ~found & known

    def holds(self, variables: Variables) -> BoolArray:
        """Not where a missing value leaves it open, as in R's `subset`."""
        try:
            return self._truth(self._tree, variables)[0]
        except RecursionError:
            raise self._unreadable() from None

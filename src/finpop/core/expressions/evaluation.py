"""Working out an expression's tree on some rows.

A value is text or numbers. True is 1, false is 0, and what a missing value leaves open is NaN.
"""

import ast
import operator
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from finpop.core.arrays import Array, BoolArray, FloatArray
from finpop.core.errors import FinpopError, UnknownNameError, notice, suggest
from finpop.core.expressions.distributions import DRAWS, Distributions, shared_draw
from finpop.core.expressions.functions import FUNCTIONS, OF_COLUMNS, within_groups
from finpop.core.expressions.spelling import RANGE
from finpop.core.groups import Groups
from finpop.core.labels import canonical
from finpop.core.variables import Variables, as_numbers, is_missing

_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_ORDERS: dict[type, Callable[..., Any]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}


class NotAnExpressionError(Exception):
    """The tree holds something that the language lacks."""


def _is_text(value: Any) -> bool:
    return np.asarray(value).dtype.kind == "U"


def _without_midnight(value: Any) -> Any:
    """A date that is stored as a time then compares as the date."""
    return np.char.replace(value, " 00:00:00", "") if _is_text(value) else value


def _is_call(node: ast.AST, name: str) -> bool:
    return isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id == name


def _both(left: FloatArray, right: FloatArray) -> FloatArray:
    """False if either is, even beside a missing value."""
    return np.where((left == 0) | (right == 0), 0.0, np.where(np.isnan(left) | np.isnan(right), np.nan, 1.0))


def _opposite(truth: FloatArray) -> FloatArray:
    return np.where(np.isnan(truth), np.nan, truth == 0)


@dataclass(frozen=True)
class Evaluation:
    names: Sequence[str]  # as in `Respelling`
    variables: Variables
    rng: np.random.Generator | None = None

    def _column(self, node: ast.AST) -> str | None:
        """The name of the column that a node is. `pi` is the number, unless there is such a column."""
        if not (isinstance(node, ast.Name) and node.id[1:].isdigit()):
            return None
        name = self.names[int(node.id[1:])]
        return None if name == "pi" and name not in self.variables else name

    def _categories(self, node: ast.expr) -> Groups | None:
        name = self._column(node)
        return self.variables.categories(name) if name and self.variables.is_categorical(name) else None

    def _is_open(self, side: ast.expr, value: Any) -> Any:
        """The rows where a missing value leaves one side of a comparison unknown. 0 / 0 alone does not."""
        names = filter(None, map(self._column, ast.walk(side)))
        missing = reduce(operator.or_, (is_missing(self.variables, name) for name in names), np.False_)
        return (
            missing if value is None or _is_text(value) or self._column(side) else missing & np.isnan(value)
        )

    def number(self, node: ast.expr) -> FloatArray:
        """Codes count as numbers here, and yes and no as 1 and 0."""
        if name := self._column(node):
            return as_numbers(self.variables, name)
        value = self.value(node)
        if _is_text(value):
            raise TypeError("it has text where a number is needed")
        return value

    def _is_category(self, name: str, wanted: str) -> BoolArray:
        categories = self.variables.categories(name)
        spellings = {canonical(wanted), f"{wanted} 00:00:00"}
        matches = np.array([canonical(one) in spellings or wanted == one for one in categories.names], bool)
        if not matches.any():
            notice(f'no row has "{name}" = "{wanted}"; {suggest(wanted, categories.names)}')
        return np.append(matches, False)[categories.code]

    def _sides(self, left: ast.expr, right: ast.expr, known: dict[ast.expr, Any]) -> tuple[Any, Any]:
        """Both as numbers if they can be, and otherwise as text. `known` has those that are worked out already."""
        for node in (left, right):
            if node not in known:
                known[node] = self.value(node)
        with suppress(FinpopError):
            first, second = (
                self.number(node) if self._column(node) else known[node] for node in (left, right)
            )
            if not (_is_text(first) or _is_text(second)):
                return first, second
        if _is_text(known[left]) != _is_text(known[right]):
            raise TypeError("it compares text with a number; put quotes around a category")
        return _without_midnight(known[left]), _without_midnight(known[right])

    def _equal(self, left: ast.expr, right: ast.expr, known: dict[ast.expr, Any]) -> BoolArray:
        for column, other in [(left, right), (right, left)]:
            name = self._column(column)
            if name and isinstance(other, ast.Constant) and isinstance(other.value, str):
                return self._is_category(name, other.value)
            if name and isinstance(other, ast.Constant) and type(other.value) in (int, float):
                # A code means itself, also where its labels are yes and no.
                return self.variables.numbers(name) == self.number(other)
        if _is_call(right, RANGE):
            assert isinstance(right, ast.Call)
            low, high = sorted(float(self.number(end)) for end in right.args)
            values, _ = self._sides(left, right.args[0], known)
            return (values >= low) & (values <= high) & (values % 1 == 0)
        return operator.eq(*self._sides(left, right, known))

    def _ranks(self, left: ast.expr, right: ast.expr) -> tuple[Any, Any] | None:
        """For a column and one of its categories: their places in the column's own order."""
        for column, other in [(left, right), (right, left)]:
            categories = self._categories(column)
            if categories and isinstance(other, ast.Constant) and other.value in categories.names.tolist():
                place = categories.names.tolist().index(other.value)
                return (categories.code, place) if column is left else (place, categories.code)
        return None

    def _compared(self, left: ast.expr, kind: ast.cmpop, right: ast.expr, known: dict[ast.expr, Any]) -> Any:
        if type(kind) in _ORDERS:
            return _ORDERS[type(kind)](*(self._ranks(left, right) or self._sides(left, right, known)))
        is_membership = isinstance(kind, ast.In | ast.NotIn)
        if isinstance(kind, ast.Is | ast.IsNot) or (_is_call(right, RANGE) and not is_membership):
            raise NotAnExpressionError
        choices = (
            right.elts if is_membership and isinstance(right, ast.List | ast.Tuple | ast.Set) else [right]
        )
        equal = reduce(operator.or_, (self._equal(left, one, known) for one in choices), np.False_)
        return ~equal if isinstance(kind, ast.NotIn | ast.NotEq) else equal

    def _comparison(self, node: ast.Compare) -> FloatArray:
        known: dict[ast.expr, Any] = {}  # so that a random draw in the middle of a chain is made once
        steps = zip([node.left, *node.comparators], node.ops, node.comparators, strict=False)
        holds = reduce(operator.and_, (self._compared(*step, known) for step in steps))
        sides = [node.left, *node.comparators]
        is_open = reduce(operator.or_, (self._is_open(side, known.get(side)) for side in sides))
        return np.where(is_open, np.nan, holds)

    def _groups(self, node: ast.expr) -> Groups:
        return Groups.of(np.broadcast_to(self.value(node), self.variables.rows))

    def _call(self, name: str, node: ast.Call) -> Any:
        if name == "is_na" and len(node.args) == 1:
            column = self._column(node.args[0])
            return 1.0 * (
                is_missing(self.variables, column) if column else np.isnan(self.number(node.args[0]))
            )
        if name not in FUNCTIONS and name not in DRAWS:
            raise UnknownNameError("function", name, [*FUNCTIONS, *DRAWS, "is.na"])
        arguments = [self._argument(name, place, part) for place, part in enumerate(node.args)]
        named = {str(word.arg): word.value for word in node.keywords}
        by = named.pop("by", None)
        keywords = {key: self._argument(name, key, part) for key, part in named.items()}
        if name in OF_COLUMNS and by is not None:
            groups = self._groups(by)
            labels = groups.names[groups.code]
            is_in_group = ~np.isnan(labels) if labels.dtype.kind == "f" else labels != ""
            return within_groups(OF_COLUMNS[name], groups, is_in_group, *arguments, **keywords)
        if name in FUNCTIONS:
            return FUNCTIONS[name](*arguments, **keywords)
        if by is not None:
            return shared_draw(name, self._groups(by), self.rng, *arguments, **keywords)
        return DRAWS[name](Distributions(self.rng, self.variables.rows), *arguments, **keywords)

    def _argument(self, function: str, place: int | str, node: ast.expr) -> Any:
        may_be_text = function == "ifelse" and place not in (0, "condition")
        return self.value(node) if may_be_text else self.number(node)

    def value(self, node: ast.expr) -> Array:
        if categories := self._categories(node):
            return np.append(categories.names.astype(str), "")[categories.code]
        match node:
            case ast.Constant(value=str(text)):
                return np.array(text)
            case ast.Constant(value=int() | float() as number):
                return np.array(float(number))
            case ast.Name() if node.id[1:].isdigit():
                return self.number(node) if self._column(node) else np.array(np.pi)
            case ast.UnaryOp(op=ast.Not()):
                return _opposite(self.number(node.operand))
            case ast.UnaryOp() if type(node.op) in _ARITHMETIC:
                return _ARITHMETIC[type(node.op)](self.number(node.operand))
            case ast.BinOp() if type(node.op) in _ARITHMETIC:
                return _ARITHMETIC[type(node.op)](self.number(node.left), self.number(node.right))
            case ast.BoolOp(op=ast.And()):
                return reduce(_both, map(self.number, node.values))
            case ast.BoolOp():
                return _opposite(reduce(_both, (_opposite(self.number(part)) for part in node.values)))
            case ast.Compare():
                return self._comparison(node)
            case ast.Call(func=ast.Name(id=name)) if name != RANGE:
                return self._call(name, node)
        raise NotAnExpressionError

"""Choosing variables by the design-weighted BIC of James, Xue and Lesser, equations (6) and (7)."""

from copy import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from finpop.core.arrays import Array, BoolArray, FloatArray, IntArray
from finpop.core.errors import FinpopError, SampleError
from finpop.estimators.working_model.fits import Regression
from finpop.estimators.working_model.submodels import Elimination, Walk, exact_fit_floor

MOST_VARIABLES_EXHAUSTIVE = 15
# Scores closer than this are ties, which go to the earlier variable and to not moving.
_TIE = 1e-7


@dataclass(frozen=True)
class Criterion:
    """BIC = multiplier * log(weighted RSS) + the penalties of the variables, up to a constant."""

    multiplier: FloatArray  # (stack,)
    floor: FloatArray  # (stack,)
    penalty: FloatArray  # (variables,)
    widths: IntArray  # (variables,)
    n: int

    @classmethod
    def design_weighted(
        cls, regression: Regression, *, extra_parameters: float = 0, census: bool = False
    ) -> Self:
        """The paper's criterion. Each variable is charged its columns plus `extra_parameters`.

        `census` is the alternative of section 3: the likelihood is not scaled by n / N, and the penalty has log N.
        """
        n, basis = regression.weights.shape[1], regression.basis
        size = basis.population_size if census else n
        multiplier = size / basis.population_size * regression.weights.sum(axis=1)
        penalty = (basis.widths + extra_parameters) * np.log(size)
        return cls(multiplier, exact_fit_floor(regression.gram), penalty, basis.widths, n)

    def rows(self, rows: Array) -> Self:
        return replace(self, multiplier=self.multiplier[rows], floor=self.floor[rows])

    def misfit(self, residual: FloatArray) -> FloatArray:
        """The likelihood term for (stack, m) residual sums of squares."""
        return self.multiplier[:, None] * np.log(np.maximum(residual, self.floor[:, None]))

    def require_room(self, columns: int) -> None:
        if columns + 1 >= self.n:
            raise SampleError(f"{self.n} units are too few for a model with {columns + 1} coefficients")


def _descend(
    walk: Walk, criterion: Criterion, movable: BoolArray, *, room: IntArray | None, stop: bool = True
) -> IntArray:
    """Make the best move until none lowers the BIC. Gives the step at which each variable moved, or 0.

    A forward walk has `room`, the number of columns that each sample can still take.
    """
    stack = len(criterion.multiplier)
    moved_at = np.zeros((stack, len(movable)), dtype=np.int64)
    active = np.arange(stack)
    for step in range(1, int(movable.sum()) + 1):
        here = criterion.rows(active)
        change = here.misfit(walk.neighbours()) - here.misfit(walk.residual[:, None])
        allowed = movable & (moved_at[active] == 0)
        if room is None:
            change -= criterion.penalty
        else:
            change += criterion.penalty
            allowed &= ((moved_at[active] > 0) @ criterion.widths)[:, None] + criterion.widths <= room[
                active, None
            ]
        change[~allowed] = np.inf
        lowest = change.min(axis=1)
        best = (change <= lowest[:, None] + _TIE).argmax(axis=1)
        going = lowest < (-_TIE if stop else np.inf)
        if not going.any():
            break
        active = active[going]
        moved_at[active, best[going]] = step
        walk.move(going, best[going])
    return moved_at


def _enter(walk: Elimination, variable: int) -> Elimination:
    """The walk one variable further on; the given one stays where it is."""
    stack, further = len(walk.residual), copy(walk)
    further.move(np.ones(stack, bool), np.full(stack, variable))
    return further


def _start(regression: Regression, criterion: Criterion, keep: BoolArray) -> Elimination:
    criterion.require_room(int(criterion.widths[keep].sum()))
    walk = copy(regression.forward_walk)
    for variable in np.flatnonzero(keep):
        walk = _enter(walk, int(variable))
    return walk


def forward(regression: Regression, criterion: Criterion, keep: BoolArray) -> BoolArray:
    """Add variables to those in `keep` until the BIC stops falling. Gives (stack, variables) choices."""
    room = np.full(len(regression.gram), criterion.n - 2 - criterion.widths[keep].sum())
    return keep | (_descend(_start(regression, criterion, keep), criterion, ~keep, room=room) > 0)


def removal_order(regression: Regression, criterion: Criterion, keep: BoolArray, *, stop: bool) -> IntArray:
    """The step at which backward selection removes each variable, or 0 if it stays."""
    criterion.require_room(int(criterion.widths.sum()))
    order = np.zeros((len(regression.gram), len(keep)), dtype=np.int64)
    for rows, walk in regression.backward_walks:
        order[rows] = _descend(copy(walk), criterion.rows(rows), ~keep, room=None, stop=stop)
    return order


def backward(regression: Regression, criterion: Criterion, keep: BoolArray) -> BoolArray:
    """Remove variables outside `keep` from the full model until the BIC stops falling."""
    return removal_order(regression, criterion, keep, stop=True) == 0


def exhaustive(regression: Regression, criterion: Criterion, keep: BoolArray) -> BoolArray:
    """The subset with the lowest BIC, by one elimination for each node of the tree of subsets."""
    free = np.flatnonzero(~keep).tolist()
    if len(free) > MOST_VARIABLES_EXHAUSTIVE:
        raise FinpopError(
            f"exhaustive search takes at most {MOST_VARIABLES_EXHAUSTIVE} variables, not {len(free)}; "
            "use forward selection"
        )
    lowest = np.full(len(regression.gram), np.inf)
    best = np.tile(keep, (len(lowest), 1))

    def visit(walk: Elimination, chosen: BoolArray, rest: list[int]) -> None:
        score = criterion.misfit(walk.residual[:, None])[:, 0] + criterion.penalty[chosen].sum()
        better = score < lowest - _TIE
        lowest[better], best[better] = score[better], chosen
        for position, variable in enumerate(rest):
            larger = chosen | (np.arange(len(keep)) == variable)
            if criterion.widths[larger].sum() + 1 < criterion.n:
                visit(_enter(walk, variable), larger, rest[position + 1 :])

    visit(_start(regression, criterion, keep), keep, free)
    return best

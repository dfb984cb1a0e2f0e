"""Solving stacks of normal equations, under the one rank policy that every fit shares.

The policy: columns are taken in order, and a column is dropped (its coefficient is zero) when the columns
kept before it leave less than `RANK_TOLERANCE` of its sum of squares unexplained. That is a ratio, so no
change of units alters it. Callers centre their columns when the model has an intercept.
"""

from dataclasses import dataclass

import numpy as np

from finpop.core.arrays import BoolArray, FloatArray

RANK_TOLERANCE = 1e-10
_MOST_PRODUCTS = 4_000_000

# glibc keeps freed memory for reuse only up to the size of the largest block freed so far. Freeing a large one
# now spares the kernels' temporaries their page faults, which otherwise take up to a quarter of the time.
np.empty(30_000_000, np.uint8)


@dataclass(frozen=True)
class Factorisation:
    """L D L' of each matrix in a stack. The stack's axis comes last, so every step is one long loop."""

    lower: FloatArray  # (p, p, stack), unit diagonal implied
    inverse_pivot: FloatArray  # (p, stack), zero for a dropped column

    @property
    def kept(self) -> BoolArray:
        """(stack, p): the columns that the rank policy kept."""
        return self.inverse_pivot.T != 0

    def _forward(self, right: FloatArray) -> FloatArray:
        reduced = np.array(np.moveaxis(right, 0, -1), dtype=float, order="C")
        for k in range(len(reduced) - 1):
            reduced[k + 1 :] -= self.lower[k + 1 :, k, None] * reduced[k]
        return reduced

    def solve_many(self, right: FloatArray) -> FloatArray:
        """Solve for (stack, p, m) right-hand sides."""
        solution = self._forward(right) * self.inverse_pivot[:, None]
        for k in range(len(solution) - 1, 0, -1):
            solution[:k] -= self.lower[k, :k, None] * solution[k]
        return np.ascontiguousarray(np.moveaxis(solution, -1, 0))

    def solve(self, right: FloatArray) -> FloatArray:
        """Solve for one (stack, p) right-hand side."""
        return self.solve_many(right[:, :, None])[:, :, 0]

    def explained(self, right: FloatArray) -> FloatArray:
        """b' A^-1 b for each (stack, p) vector b: the fall in the residual sum of squares."""
        return sum(self._forward(right[:, :, None])[:, 0] ** 2 * self.inverse_pivot, np.zeros(len(right)))


def factorise(
    matrices: FloatArray, *, use: BoolArray | None = None, scale: FloatArray | None = None
) -> Factorisation:
    """Factorise (stack, p, p) symmetric matrices, which need not be positive definite.

    `use` (stack, p) limits each matrix to some of its columns. `scale` (stack, p) is each column's own
    sum of squares, where that is not the diagonal: after other columns were eliminated, or when weights
    of both signs cancel in it.
    """
    stack, size, _ = matrices.shape
    # numpy sums a stack of one in another order. Doubling it keeps a replicate's result independent,
    # to the last bit, of how many others share its block.
    work = np.empty((size, size, max(stack, 2)))
    work[:] = matrices.transpose(1, 2, 0)
    own = np.diagonal(matrices, axis1=1, axis2=2) if scale is None else scale
    floor = RANK_TOLERANCE * np.abs(own)
    floor = (floor if use is None else np.where(use, floor, np.inf)).T
    pivot = np.zeros(work.shape[1:])
    inverse = np.zeros_like(pivot)
    for k in range(size):
        column = work[k:, k]
        if k:
            column -= np.einsum("ijs,js->is", work[k:, :k], work[k, :k] * pivot[:k])
        pivot[k] = column[0]
        np.divide(1.0, pivot[k], out=inverse[k], where=np.abs(pivot[k]) > floor[k])
        column *= inverse[k]
    return Factorisation(work[:, :, :stack], inverse[:, :stack])


def cross_products(columns: FloatArray, weights: FloatArray) -> FloatArray:
    """X' W X for (stack, n, p) columns and (stack, n) weights."""
    return (columns * weights[:, :, None]).transpose(0, 2, 1) @ columns


def apply(matrices: FloatArray, vectors: FloatArray) -> FloatArray:
    """Multiply each (n, p) matrix of a stack by its own p-vector."""
    return (matrices @ np.ascontiguousarray(vectors)[:, :, None])[:, :, 0]


def shared_cross_products(columns: FloatArray, weights: FloatArray) -> FloatArray:
    """X' W X for the same (n, p) columns under each of (stack, n) weights."""
    rows, size = columns.shape
    if len(weights) > size and rows * size**2 <= _MOST_PRODUCTS:
        products = (columns[:, :, None] * columns[:, None, :]).reshape(rows, -1)
        return (weights @ products).reshape(-1, size, size)
    return np.array([(columns.T * row) @ columns for row in weights])


def residuals(values: FloatArray, columns: FloatArray, weights: FloatArray) -> FloatArray:
    """(k, n) values less their weighted least-squares fit on (n, p) columns."""
    moments = ((values * weights) @ columns).T
    return (
        values
        - factorise(shared_cross_products(columns, weights[None])).solve_many(moments[None])[0].T @ columns.T
    )

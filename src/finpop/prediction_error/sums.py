"""The weighted sums of a model's distinct products, when each PSU's weights are multiplied by a factor.

They are added, never subtracted, so a cell of the model that a refit lacks is exactly empty. Both ways take
(refits, PSUs) multipliers and give (products, weight sets, refits) sums.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.clusters import Clusters
from finpop.core.errors import FinpopError
from finpop.estimands.linear_model import LinearModel
from finpop.prediction_error.cells import Cells

MOST_SUMS = 100_000_000
_VALUES_AT_ONCE = 4_000_000


class ByPsu:
    """Every product is summed once for each PSU, and any number of refits is then one matrix product."""

    def __init__(
        self, model: LinearModel, values: FloatArray, weights: FloatArray, clusters: Clusters
    ) -> None:
        left, right, _ = model.products
        shape = (len(clusters.psus), len(left), len(weights))
        if np.prod(shape) > MOST_SUMS:
            raise FinpopError(
                f"{shape[0]:,} PSUs with {len(model.names)} coefficients need more than the {MOST_SUMS:,} "
                "sums that are allowed; use a smaller model"
            )
        self._sums = np.empty(shape)
        for psus, rows in clusters.by_size:
            for part in np.array_split(
                np.arange(len(psus)), min(rows.size * len(left) // _VALUES_AT_ONCE + 1, len(psus))
            ):
                own = values[rows[part]]
                self._sums[psus[part]] = (own[..., left] * own[..., right]).transpose(0, 2, 1) @ weights.T[
                    rows[part]
                ]

    def __call__(self, multipliers: FloatArray) -> FloatArray:
        return (self._sums.reshape(len(self._sums), -1).T @ multipliers.T).reshape(*self._sums.shape[1:], -1)


class ByCell:
    """A row adds only to the few sums of its own cell, and the products are then put together from the cells."""

    def __init__(self, cells: Cells, rows: IntArray, weights: FloatArray, clusters: Clusters) -> None:
        order = np.argsort(cells.code[rows], kind="stable")
        self._cells, self._sets, self._psus = cells, len(weights), clusters.psus.code[order]
        self._bounds = np.searchsorted(cells.code[rows[order]], np.arange(cells.count + 1))
        self._terms = np.einsum("rt,rw->rtw", cells.terms[rows[order]], weights.T[order]).reshape(
            len(rows), -1
        )

    def __call__(self, multipliers: FloatArray) -> FloatArray:
        cells, by_psu = self._cells, np.ascontiguousarray(multipliers.T)
        by_cell = np.empty((cells.count, self._terms.shape[1], len(multipliers)))
        for found, start, end in zip(by_cell, self._bounds, self._bounds[1:], strict=False):
            np.matmul(self._terms[start:end].T, by_psu[self._psus[start:end]], out=found)
        flat = by_cell.reshape(-1, self._sets * len(multipliers))
        return (cells.products @ flat).reshape(-1, self._sets, len(multipliers))


def summing(
    model: LinearModel, rows: IntArray, weights: FloatArray, clusters: Clusters
) -> Callable[[FloatArray], FloatArray]:
    """The way with fewer multiplications, if it has clearly fewer."""
    cells = model.memo("cells", lambda: Cells.of(model.values, *model.products[:2]))
    if cells and 2 * len(rows) * cells.terms.shape[1] < len(clusters.psus) * len(model.products[0]):
        return ByCell(cells, rows, weights, clusters)
    return ByPsu(model, model.values[rows], weights, clusters)


def spread_by_group(matrix: csr_array, group: IntArray, groups: int) -> csr_array:
    """Each row's entry in column j moves to column j * groups + its group."""
    columns = matrix.indices.astype(np.int64) * groups + np.repeat(group, np.diff(matrix.indptr))
    return csr_array((matrix.data, columns, matrix.indptr), (len(group), matrix.shape[1] * groups))

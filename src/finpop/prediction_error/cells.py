"""A model's rows, grouped by their categories.

Within such a cell an indicator is 0 or 1, and its interaction with a number is 0 or that number. So the cell has
few distinct columns, and their products, its terms, give every product of two of the model's columns. A product
of two columns that no cell lacks, such as the response's square, needs no cells, and is pooled over them.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.groups import Groups

_MOST_CELLS = 200
_MOST_DISTINCT = 6


@dataclass(frozen=True)
class Cells:
    code: IntArray  # each row's cell
    terms: FloatArray  # (rows, terms)
    count: int
    pooled: IntArray  # the products that are not put together from terms
    products: csr_array  # (products, cells * terms): which term, if any, a product is in each cell

    @classmethod
    def of(cls, values: FloatArray, left: IntArray, right: IntArray) -> Self | None:
        """For the products of the columns `left` and `right`. None if the model has no such structure."""
        indicators = np.packbits(values[:, ((values == 0) | (values == 1)).all(axis=0)] == 1, axis=1)
        if not indicators.size:
            return None
        groups = Groups.of(np.ascontiguousarray(indicators).view(f"V{indicators.shape[1]}").ravel())
        if len(groups) > _MOST_CELLS:
            return None
        distinct = np.zeros((len(values), _MOST_DISTINCT))
        place = np.full((values.shape[1], len(groups)), -1)  # of each column among a cell's distinct ones
        for cell, rows in enumerate(groups.members):
            seen: dict[bytes, int] = {}
            for number, column in enumerate(values[rows].T):
                if column.any():
                    place[number, cell] = seen.setdefault(column.tobytes(), len(seen))
                    if len(seen) > _MOST_DISTINCT:
                        return None
                    distinct[rows, place[number, cell]] = column
        first, second = np.triu_indices(place.max() + 1)
        term = np.full((place.max() + 2,) * 2, -1)
        term[first, second] = term[second, first] = np.arange(len(first))
        is_term = term[place[left], place[right], None] == np.arange(len(first))
        in_every_cell = place.min(axis=1) >= 0
        pooled = np.flatnonzero(in_every_cell[left] & in_every_cell[right])
        is_term[pooled] = False
        used = np.flatnonzero(is_term.any(axis=(0, 1)))
        if not len(used):
            return None
        products = csr_array(is_term[..., used].reshape(len(left), -1).astype(float))
        terms = distinct[:, first[used]] * distinct[:, second[used]]
        return cls(groups.code, terms, len(groups), pooled, products)

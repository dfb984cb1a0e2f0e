"""Several samples of one design, one after another, which steps and estimands then take as one long sample.

The code for one sample serves a stack too, as long as it takes the same branch for all of its samples. So it asks
`common` wherever it branches on the data. No number of a sample depends on the others in its stack.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from finpop.core.arrays import Array, BoolArray
from finpop.core.domains import Domains

# Of a model, a calibration or a categorical response. With more, a stack takes much memory and gains little.
_MOST_COLUMNS = 100


class NotStackableError(Exception):
    """These samples must go one by one. The message says what has no stacked form."""


class UnalikeError(Exception):
    """The samples need different branches, so each of their `kinds` must have a stack of its own."""

    def __init__(self, kinds: Array) -> None:
        super().__init__("the samples of a stack are unalike")
        self.kinds = kinds


def common(holds: BoolArray) -> bool:
    """Whether something holds, given for each sample."""
    if (holds != holds[0]).any():
        raise UnalikeError(holds)
    return bool(holds[0])


def check_width(columns: int) -> None:
    if columns > _MOST_COLUMNS:
        raise NotStackableError(f"it has over {_MOST_COLUMNS} columns or categories")


def slices_of(owners: Domains) -> list[slice]:
    """Each sample's rows, which stand together."""
    stops = np.cumsum(owners.sizes).tolist()
    return list(map(slice, [0, *stops[:-1]], stops))


@dataclass(frozen=True, eq=False)
class Stack:
    """It has at least two samples, since the sums of a single one take other paths, and are rounded otherwise."""

    owners: Domains  # the sample of each drawn row
    replicates: Sequence[int]

    @cached_property
    def slices(self) -> list[slice]:
        return slices_of(self.owners)

"""A difference, the stage at which it arises, and the tolerance for numbers."""

from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Self

import numpy as np

from finpop.core.arrays import Array, BoolArray
from finpop.simulation.folder import PARQUET_STAGES

STAGES = (
    "inputs",
    *PARQUET_STAGES,
    *(
        "rows",
        "external",
        "summary",
        "further_populations",
        "findings",
        "audit",
        "claims",
        "tables",
        "figures",
        "report",
    ),
)


@dataclass(frozen=True)
class Difference:
    stage: str
    text: str

    @classmethod
    def of_file(cls, name: str, problem: str) -> Self:
        parts = PurePosixPath(name).parts
        return cls(parts[min(1, len(parts) - 1)].partition(".")[0], f"{name} {problem}")

    @property
    def order(self) -> int:
        return STAGES.index(self.stage) if self.stage in STAGES else len(STAGES)


def apart(ours: Array, theirs: Array, tolerance: float, scale: Array | float) -> BoolArray:
    """Where numbers differ by more than `tolerance` times the larger of their size and `scale`."""
    with np.errstate(invalid="ignore"):
        near = np.abs(ours - theirs) <= tolerance * np.fmax(np.maximum(np.abs(ours), np.abs(theirs)), scale)
    return ~(
        (near & np.isfinite(ours) & np.isfinite(theirs))
        | (ours == theirs)
        | (np.isnan(ours) & np.isnan(theirs))
    )

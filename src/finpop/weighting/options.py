"""The `weighting` section of a study file."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

from annotated_types import Gt, Le, MinLen

from finpop.core.arrays import Names, Positive
from finpop.core.strict import Strict

Trimming = Literal["none", "4avg", "3.5med", "1.5iqr", "hill"]


@dataclass(frozen=True)
class Nonresponse(Strict):
    """A unit responds with probability `rate` times the factors of its categories."""

    rate: Annotated[float, Gt(0), Le(1)] = 1
    factors: dict[str, dict[str, Positive]] = field(default_factory=dict)
    classes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Calibration(Strict):
    distance: Literal["linear", "raking", "logit"]
    persons: Names
    households: list[str] = field(default_factory=list)
    bounds: tuple[float, float] | None = None


@dataclass(frozen=True)
class Weighting(Strict):
    """Every calibration (None for no calibration) under every trimming rule is one weight set."""

    calibrations: Annotated[dict[str, Calibration | None], MinLen(1)] = field(
        default_factory=lambda: {"design": None}
    )
    trimming: Annotated[list[Trimming], MinLen(1)] = field(default_factory=lambda: ["none"])
    nonresponse: Nonresponse = field(default_factory=Nonresponse)
    household: str | None = None
    note: str = field(default="", repr=False)

    @property
    def sets(self) -> list[tuple[str, str]]:
        return [(name, rule) for name in self.calibrations for rule in dict.fromkeys(self.trimming)]

    @property
    def columns(self) -> list[str]:
        """The weight sets' columns in the stored files."""
        return [f"weight_{name}" + ("" if rule == "none" else f"_{rule}") for name, rule in self.sets]

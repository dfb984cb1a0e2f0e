"""The synthetic populations of the self-check. The assumptions of every method hold on them."""

from dataclasses import dataclass
from typing import Any, Literal

TOWN_SIZE = 8
SAMPLE_SIZE = 150
PAIRS = 12  # strata, for designs with two PSUs in each
HOUSEHOLD = "home"
_AREAS = 20
RESPONSE_PARTS = ["effect", "e"]  # the columns that y has its chance from


@dataclass(frozen=True)
class SyntheticFrame:
    """A population of so many units, in towns of equally many. `between_towns` is the spread of the towns' effects."""

    size: int
    between_towns: float = 0
    # With households, each town has four, of 1, 2, 2 and 3 members. The response is a member's, or the household's own.
    response_of: Literal["units", "members", "households"] = "units"

    @property
    def has_households(self) -> bool:
        return self.response_of != "units"

    def _with_households(self, columns: dict[str, str]) -> dict[str, str]:
        place = f"(row - 1) % {TOWN_SIZE}"
        homes = {
            "town": columns["town"],
            HOUSEHOLD: f"4 * town + ({place} > 0) + ({place} > 2) + ({place} > 4)",
        }
        columns = homes | columns | {"tenure": f"bernoulli(0.6, by={HOUSEHOLD})"}
        if self.response_of == "members":
            return columns | {"effect": f"{columns['effect']} + normal(0, 3, by={HOUSEHOLD})"}
        shared = ("x", "z", "e", "small", "rare", "kind")
        return columns | {name: f"{columns[name][:-1]}, by={HOUSEHOLD})" for name in shared}

    def section(self, *, is_lognormal: bool, is_trimmed: bool, redraw: bool | list[str]) -> dict[str, Any]:
        """As a study file has it.

        A model of log(y) gets a response that `is_lognormal`. Trimming assumes that the large weights have nothing to
        do with the response, so for a sample that `is_trimmed` the sizes do not follow x.
        """
        towns = self.size // TOWN_SIZE
        odds = min(SAMPLE_SIZE / self.size, 0.25)  # of being a volunteer
        linear = "30 + 2 * x + 3 * z + effect + e"
        columns = {
            "town": f"(row - 1) // {TOWN_SIZE}",
            "area": f"town % {_AREAS}",
            "region": "town % 3",
            "pair": f"town * {PAIRS} // {towns}",
            "x": "gamma(4, 1)",
            "z": "normal(0, 1)",
            "effect": f"normal(0, 1.5, by=area) + normal(0, {self.between_towns}, by=town)",
            "e": "normal(0, 4)",
            "y": f"exp(({linear}) / 20 + 1.8)" if is_lognormal else linear,
            # One unit in eight is drawn a quarter as often as the others, whatever its y. Trimming cuts its weight.
            "size": f"(4 + {'gamma(4, 1)' if is_trimmed else 'x'}) * ifelse(bernoulli(0.125), 1, 4)",
            "small": "bernoulli(0.08)",
            "rare": "bernoulli(0.04)",
            "kind": "categorical(0.5, 0.3, 0.2)",
            "rounded": "round(y)",
            "volunteers": f"logistic(log({odds}) + 0.15 * (x - 4))",
        }
        return {
            "method": "model",
            "size": self.size,
            "columns": self._with_households(columns) if self.has_households else columns,
            "categorical": [
                "town",
                "area",
                "region",
                "pair",
                "kind",
                *(["tenure"] if self.has_households else []),
            ],
            "redraw": redraw,
        }


LARGE = SyntheticFrame(6000)
CLUSTERED = SyntheticFrame(6000, between_towns=3)
SMALL = SyntheticFrame(320)
TINY = SyntheticFrame(184)
SMALL_CLUSTERED = SyntheticFrame(480, between_towns=3)
IN_HOUSEHOLDS = SyntheticFrame(6000, between_towns=3, response_of="members")
SMALL_IN_HOUSEHOLDS = SyntheticFrame(368, response_of="members")

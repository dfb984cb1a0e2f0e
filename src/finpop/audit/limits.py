"""What keeps a verdict open: our replicates, the paper's, the unknown draw of the population, and others."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from finpop.audit.cells import FEW_REPLICATES, Audited, Leeway, populations_clearly_vary
from finpop.core.limits import MOST_REPLICATES

OUR_REPLICATES = "our_replicates"
PAPER_REPLICATES = "paper_replicates"
POPULATION = "population"
ROUNDING = "rounding"
HEAVY_TAIL = "heavy_tail"
TIE = "tie"  # of a claim whose two sides are equal, as far as any run could tell
FAILURES = "failures"
FURTHER_REPLICATES = "further_replicates"
DEFINITION = "definition"

# Each says why a verdict stays open.
REASONS = {
    OUR_REPLICATES: "we ran too few replicates",
    PAPER_REPLICATES: "the paper itself ran too few replicates",
    POPULATION: "the result depends on the random population that the authors generated",
    ROUNDING: "the paper prints too few digits",
    HEAVY_TAIL: "a few extreme samples dominate the result",
    TIE: "the two sides are too nearly equal",
    FAILURES: "a method failed on samples that could change the result",
    FURTHER_REPLICATES: "we ran too few replicates on the further populations that show how much populations vary",
    DEFINITION: "the result depends on how the paper defines the variance",
}
_HALVINGS = 12


@dataclass(frozen=True)
class Limit:
    limited_by: str = ""
    replicates_needed: int | None = None

    @classmethod
    def of(cls, leeway: Leeway) -> "Limit":
        return cls(leeway.limited_by, leeway.replicates_needed)

    @property
    def text(self) -> str:
        if self.replicates_needed:
            return f"About {self.replicates_needed:,} replicates of ours would settle it."
        if self.limited_by == FURTHER_REPLICATES:
            reason = REASONS[FURTHER_REPLICATES]
            return f"That is because {reason}; raise replicates under further_populations in the study file."
        if self.limited_by in ("", OUR_REPLICATES):
            return ""
        return f"More replicates of ours will not help, because {REASONS[self.limited_by]}."


def rounded_up(count: float) -> int:
    """To two digits."""
    step = 10 ** max(math.floor(math.log10(max(count, 1))) - 1, 0)
    return int(math.ceil(count / step) * step)


def smallest(is_enough: Callable[[float], bool], low: float, high: float) -> float:
    """The least value that is enough, by halving the ratio of `low`, which is not, to `high`, which is."""
    for _ in range(_HALVINGS):
        middle = math.sqrt(low * high)
        if is_enough(middle):
            high = middle
        else:
            low = middle
    return high


def with_replicates(cell: Audited, count: float) -> Audited:
    """The cell as it would be after a longer run of ours that gave the same value, with a normal error."""
    rebuilt = cell.rebuilt
    mcse = rebuilt.mcse * math.sqrt(rebuilt.replicates / count)
    return replace(cell, rebuilt=replace(rebuilt, mcse=mcse, replicates=round(count), runs=None))


def fixed_limit(cell: Audited) -> str:
    """The largest part of the cell's variance that no replicates of ours can shrink."""
    endless = with_replicates(cell, MOST_REPLICATES)
    parts = {
        PAPER_REPLICATES: endless.monte_carlo_variance(cell.rebuilt.value),
        POPULATION: cell.between,
        ROUNDING: cell.published.step**2 / 12,
    }
    largest = max(parts, key=parts.__getitem__)
    if largest != POPULATION or cell.rebuilt.others_vary or populations_clearly_vary([cell.rebuilt.further]):
        return largest
    return FURTHER_REPLICATES


def limit_of(cell: Audited) -> Limit:
    """Of a cell that has a z. The count is that at which a material error would be caught, whatever the gap is now."""
    rebuilt = cell.rebuilt

    def is_enough(count: float) -> bool:
        return with_replicates(cell, count).would_catch(cell.material)

    if cell.is_withheld:
        return Limit.of(rebuilt.leeway)
    if cell.doubt():
        return Limit(OUR_REPLICATES, rounded_up(max(rebuilt.least_replicates, FEW_REPLICATES)))
    if cell.would_catch(cell.material):
        return Limit()
    if not is_enough(MOST_REPLICATES):
        return Limit(fixed_limit(cell))
    if is_enough(rebuilt.replicates):
        return Limit(HEAVY_TAIL)
    needed = rounded_up(smallest(is_enough, rebuilt.replicates, MOST_REPLICATES))
    return Limit(OUR_REPLICATES, max(needed, rebuilt.leeway.replicates_needed or 0))


def caught_error(cell: Audited, standard_error: float) -> float:
    """The least error in the paper's figure that would make the cell differ nine times in ten."""
    return smallest(cell.would_catch, standard_error, 1000 * standard_error)

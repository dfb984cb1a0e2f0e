"""Whether a paper reproduces, in sentences that follow from its counts of verdicts and from nothing else."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import reduce
from operator import add

from finpop.audit.cells import AGREES, DIFFERS, NOT_COMPARABLE
from finpop.audit.claims import FAILS, HOLDS, WITHIN_NOISE
from finpop.audit.tally import Tally

_CHANCE_OF_A_FALSE_NO = 0.01


def _is_chance(count: Tally) -> bool:
    """Whether chance alone could well make this many cells differ, by Poisson's law."""
    fewer = sum(
        math.exp(k * math.log(count.by_chance) - count.by_chance - math.lgamma(k + 1))
        for k in range(count.simulated[DIFFERS] if count.by_chance else 0)
    )
    return not count.exact[DIFFERS] and 1 - fewer >= _CHANCE_OF_A_FALSE_NO


def _shifts(count: Tally) -> str:
    many = f"{count.shifted} rows or columns lean" if count.shifted > 1 else "one row or column leans"
    return f", though {many} to one side" if count.shifted else ""


def _differing(count: Tally) -> str:
    return {0: "none differs", 1: "1 differs"}.get(count.differ, f"{count.differ} differ")


def _as_printed(count: Tally) -> tuple[str, str]:
    counted = count.simulated if count.compared else count.exact
    cells, agree = counted.total() - counted[NOT_COMPARABLE], counted[AGREES]
    cells += (
        count.exact[DIFFERS] if count.compared else 0
    )  # arithmetic that agrees is no evidence for a simulation
    if not count.compared:
        arithmetic = f"{agree} of {cells} arithmetic checks agree" if cells else ""
        if count.simulated[NOT_COMPARABLE]:
            why = f"Its simulated numbers cannot be compared, because {count.why_not_comparable}"
            return "Cannot be told.", f"{why}; {arithmetic}." if arithmetic else f"{why}."
        if not cells:
            return "No numbers to check.", "There is no printed table to compare with."
        return "Not in full." if count.differ else "Yes, as far as checked.", f"{arithmetic}."
    if not _is_chance(count):
        return "Not as printed.", f"Of {cells} cells {_differing(count)}, more than chance explains."
    chance = ", which chance can explain" if count.differ else ""
    counts = f"Of {cells} cells {agree} agree and {_differing(count)}{chance}{_shifts(count)}."
    if 2 * agree < cells:
        return "Cannot be told.", f"{counts} The rest are too imprecise to tell."
    return "Nearly." if count.shifted else "Yes, as far as checked.", counts


def answer(studies: Sequence[Sequence[Tally]]) -> tuple[str, str]:
    """A verdict in a few words and its grounds, from each study's tallies under its readings."""
    printed = reduce(add, (tallies[0] for tallies in studies))
    verdict, grounds = _as_printed(printed)
    revised = reduce(add, (min(tallies, key=lambda count: count.differ) for tallies in studies))
    if revised.differ < printed.differ:
        grounds += f" Under a revised reading {_differing(revised)}{_shifts(revised)}."
    return verdict, grounds


def claims_text(claims: Counter[str]) -> str:
    words = {
        HOLDS: ("holds", "hold"),
        FAILS: ("fails", "fail"),
        WITHIN_NOISE: ("is within noise", "are within noise"),
    }
    return ", ".join(
        f"{claims[verdict]} {word[claims[verdict] > 1]}" for verdict, word in words.items() if claims[verdict]
    )

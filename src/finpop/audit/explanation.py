"""Ranking the combinations of a paper's unstated choices by their fit to its tables.

docs/explanation/audit.md has the method.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import NormalDist
from typing import Any

import numpy as np

from finpop.audit.cells import AGREES, CHANCE_OF_DIFFERING, DIFFERS, INCONCLUSIVE, NOT_COMPARABLE
from finpop.audit.judged import Judged
from finpop.audit.misprints import misprints
from finpop.audit.published_cells import PublishedCells
from finpop.core.arrays import BoolArray, FloatArray
from finpop.simulation.results import StudyResults, with_numbers
from finpop.simulation.stages.jobs import run_in_memory
from finpop.simulation.stages.spread import further_summaries
from finpop.study.alternatives import Candidates
from finpop.study.exhibits import Exhibits

_CHANCE_OF_A_FALSE_NO = 0.01
_CLEAR_GAP = math.log(20)  # in log likelihood


def _counts(cells: Iterable[Judged]) -> dict[str, int]:
    counts = Counter(cell.verdict.verdict for cell in cells)
    return {verdict: counts[verdict] for verdict in (AGREES, INCONCLUSIVE, DIFFERS)}


def _misprinted(cells: Sequence[Judged]) -> list[Judged]:
    """The cells that a slip of the pen explains, if they are at most a tenth."""
    # Each table's places start again, and neighbours are those of one table.
    starts = [0, *(at for at in range(1, len(cells)) if cells[at].place <= cells[at - 1].place), len(cells)]
    slips = [cell for start, stop in pairwise(starts) for cell in misprints(cells[start:stop])]
    return slips if len(slips) <= len(cells) / 10 else []


def _fits(cells: Sequence[Judged]) -> bool:
    """No more cells differ than chance explains, and none by more than it explains. Every cell must have a value."""
    from scipy.stats import binom

    excused = set(map(id, _misprinted(cells)))
    differing = [
        cell.verdict for cell in cells if cell.verdict.verdict == DIFFERS and id(cell) not in excused
    ]
    limit = NormalDist().inv_cdf(1 - _CHANCE_OF_A_FALSE_NO / 2 / len(cells))
    return (
        len(differing) <= int(binom.ppf(1 - _CHANCE_OF_A_FALSE_NO, len(cells), CHANCE_OF_DIFFERING))
        and all(abs(verdict.z) <= limit for verdict in differing)
        and not any(math.isnan(cell.audited.rebuilt.value) for cell in cells)
    )


def _first_half(cells: Sequence[Judged], results: StudyResults) -> BoolArray:
    """Every other set of samples, since the cells of one share their noise; or else every other cell."""
    sets = [results.case_of(cell.row).samples.stream.scenario if cell.row else "" for cell in cells]
    order = list(dict.fromkeys(sets))
    return (
        np.array([order.index(name) for name in sets]) if len(order) > 1 else np.arange(len(cells))
    ) % 2 == 0


@dataclass(frozen=True)
class _Contest:
    choices: list[dict[str, Any]]
    cells: list[list[Judged]]  # by candidate
    misfits: FloatArray  # (candidates, cells)
    first_half: BoolArray

    @property
    def totals(self) -> FloatArray:
        return self.misfits.sum(axis=1)

    @property
    def best(self) -> int:
        return int(self.totals.argmin())

    def held_out(self) -> list[Judged]:
        """Each cell under the candidate that the other half of the cells chose."""
        chosen = {
            side: int(self.misfits[:, self.first_half != side].sum(axis=1).argmin()) for side in (True, False)
        }
        return [self.cells[chosen[bool(side)]][position] for position, side in enumerate(self.first_half)]

    def _is_ruled_out(self, rival: int) -> bool:
        gaps = self.misfits[rival] - self.misfits[self.best]
        in_both_halves = min(gaps[self.first_half].sum(), gaps[~self.first_half].sum()) >= _CLEAR_GAP
        return bool(in_both_halves or (gaps.sum() >= _CLEAR_GAP and not _fits(self.cells[rival])))

    def possible(self, parameter: str, values: Sequence[Any]) -> list[Any]:
        """The values that some candidate has which the tables do not rule out."""
        standing = [
            choice[parameter] for rival, choice in enumerate(self.choices) if not self._is_ruled_out(rival)
        ]
        return [value for value in values if value in standing]


def _contest(candidates: Candidates, exhibits: Exhibits) -> tuple[_Contest | None, list[str]]:
    plan = candidates.plan
    further = candidates.further
    if not plan.cases:
        return None, []
    results = StudyResults.of(plan, run_in_memory(plan))
    spread = further_summaries(plan.for_further(further.replicates), further.count) if further else ()
    published = PublishedCells(results, map(with_numbers, spread))
    tables = {
        name: table for name, table in exhibits.tables.items() if table.published and not table.computed
    }
    cells = [
        [
            cell
            for name, table in tables.items()
            for cell in published.judged(table, published.simulated(name, table, reading))
        ]
        for reading in candidates.choices
    ]
    usable = [
        all(cell.verdict.verdict != NOT_COMPARABLE for cell in same)
        and any(not math.isnan(cell.audited.rebuilt.value) for cell in same)
        for same in zip(*cells, strict=True)
    ]
    if not any(usable):
        return None, results.labels
    cells = [[cell for cell, keep in zip(own, usable, strict=True) if keep] for own in cells]
    misfits = np.array([[cell.audited.misfit() for cell in own] for own in cells])
    # A candidate that has no value for a cell does clearly worse there than any that has one.
    misfits = np.where(np.isnan(misfits), np.nanmax(misfits, axis=0) + _CLEAR_GAP, misfits)
    return _Contest(
        list(candidates.choices.values()), cells, misfits, _first_half(cells[0], results)
    ), results.labels


def _conclusion(explanation: dict[str, Any], contest: _Contest) -> str:
    tried = explanation["tried"]
    cells = explanation["cells"]
    held_out = explanation["held_out"]
    best = explanation["candidates"][0]
    if not explanation["fits"]:
        others = any(map(_fits, contest.cells))
        start = (
            f"The likeliest of the {tried} candidates does not fit"
            if others
            else f"None of the {tried} candidates fits"
        )
        return f"{start} the printed tables: under the best, {best[DIFFERS]} of {cells} numbers differ."
    fit = (
        f"The best of {tried} candidates fits the printed tables: {best[AGREES]} numbers agree, "
        f"{best[INCONCLUSIVE]} are too imprecise to judge and {best[DIFFERS]} differ."
    )
    if slips := _misprinted(contest.cells[contest.best]):
        fit += f" Those printed as {', '.join(cell.printed for cell in slips)} look like misprints."
    check = "When we choose a candidate on half of the numbers and test it on the others, "
    check += f"{held_out[AGREES]} agree and {held_out[DIFFERS]} differ"
    return f"{fit} {check}, " + (
        "which confirms it." if explanation["confirmed"] else "so it may fit only their noise."
    )


def explain(candidates: Candidates, exhibits: Exhibits) -> dict[str, Any] | None:
    """None if no printed cell can be judged, as on a stand-in."""
    contest, labels = _contest(candidates, exhibits)
    if contest is None:
        return None
    fits = _fits(contest.cells[contest.best])
    held_out = contest.held_out()
    possible = (
        {name: contest.possible(name, values) for name, values in candidates.alternatives.items()}
        if fits
        else {}
    )
    explanation = {
        "study": candidates.plan.study,
        "tried": len(contest.choices),
        "cells": len(held_out),
        "best": contest.choices[contest.best],
        "fits": fits,
        "confirmed": fits and len(held_out) > 1 and _fits(held_out) and _counts(held_out)[AGREES] > 0,
        "held_out": _counts(held_out),
        "settled": {name: values[0] for name, values in possible.items() if len(values) == 1},
        "undecided": {name: values for name, values in possible.items() if len(values) > 1},
        "candidates": [
            {
                "choice": contest.choices[one],
                "misfit": float(contest.totals[one] - contest.totals.min()),
                **_counts(contest.cells[one]),
            }
            for one in np.argsort(contest.totals, kind="stable")
        ],
        "notes": labels,
    }
    return explanation | {"conclusion": _conclusion(explanation, contest)}

"""Simulating one combination, and judging it."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from finpop.core.arrays import Array, BoolArray, FloatArray
from finpop.core.errors import FinpopError, collected_notices
from finpop.self_check.causes import CAUSES
from finpop.self_check.combinations import KINDS, MethodCombination
from finpop.self_check.rule import LEAST_SHARE_WARNED, CheckOutcome, Miss, is_in_doubt, miss_of
from finpop.simulation.measures.applying import with_intervals
from finpop.simulation.measures.monte_carlo import Measured, mean
from finpop.simulation.outcomes import NOTE, Series
from finpop.simulation.results import StudyResults
from finpop.simulation.stages.jobs import run_in_memory
from finpop.study.loading import plan_study
from finpop.study.study_file import StudyFile

COLUMNS = (*KINDS, "coverage", "mcse", "variance_ratio", "outcome", "replicates", "note")
_PLACE = re.compile(r"^(?:[\w.]+: )+")  # with which a study's errors start
_SECOND_LOOK = 4  # times as many samples


@dataclass(frozen=True)
class _Simulated:
    """The results for each item, such as the categories of a proportion. The figures are averages over those."""

    items: list[Series]

    def _stacked(self, name: str, absent: Any = np.nan) -> Array:
        """(items, replicates)."""
        return np.array([item.get(name, np.full(len(item["failure"]), absent)) for item in self.items])

    @property
    def has_interval(self) -> BoolArray:
        return np.isfinite(self._stacked("covered") + self._stacked("interval_length"))

    def _mean(self, values: FloatArray) -> Measured:
        """Over the results that have an interval."""
        has_interval = self.has_interval
        return mean(np.where(has_interval, values, 0).mean(axis=0)) / mean(has_interval.mean(axis=0))

    @property
    def coverage(self) -> Measured:
        return self._mean(self._stacked("covered"))

    @property
    def variance_ratio(self) -> Measured:
        """The mean variance estimate over the mean squared error. Each item counts in its own units."""
        squares = np.where(self.has_interval, (self._stacked("estimate") - self._stacked("truth")) ** 2, 0)
        units = squares.mean(axis=1, keepdims=True) + np.finfo(float).tiny
        return self._mean(self._stacked("variance") / units) / self._mean(squares / units)

    def warning(self, miss: Miss | None) -> str:
        """The known cause that nearly every interval's note names. For a miss, it must be a cause of that."""
        notes = self._stacked(NOTE, "")[self.has_interval].tolist()
        for cause in CAUSES:
            share = np.mean([cause.phrase in note for note in notes])
            if miss in (None, cause.explains) and share >= LEAST_SHARE_WARNED:
                return cause.name
        return ""

    @property
    def why_no_interval(self) -> str:
        failures = self._stacked("failure")
        reasons = np.where(failures == "", self._stacked(NOTE, ""), failures)[~self.has_interval]
        return Counter(reasons.tolist()).most_common(1)[0][0]


def _simulate(combination: MethodCombination, seed: int, replicates: int) -> _Simulated:
    file = StudyFile(Path("self_check"), Path())
    plan = plan_study(file, combination.study(), seed=seed, replicates=replicates).plan
    with collected_notices():
        outcomes = StudyResults.of(plan, run_in_memory(plan)).outcomes(plan.cases[0])
    return _Simulated(list(map(with_intervals, outcomes.values())))


def judge(combination: MethodCombination, seed: int) -> dict[str, Any]:
    """Its row of the table. A combination that gives no interval in most samples is refused, if it says why."""
    try:
        simulated = _simulate(combination, seed, combination.replicates)
    except FinpopError as error:
        return combination.names | {"outcome": CheckOutcome.REFUSED, "note": _PLACE.sub("", str(error))}
    if simulated.has_interval.mean() < 0.5:
        why = simulated.why_no_interval
        return combination.names | {
            "outcome": CheckOutcome.REFUSED if why else CheckOutcome.SILENT_MISS,
            "note": why,
        }
    if is_in_doubt(simulated.coverage, simulated.variance_ratio) and not simulated.warning(None):
        simulated = _simulate(combination, seed, _SECOND_LOOK * combination.replicates)

    coverage = simulated.coverage
    miss = miss_of(coverage, simulated.variance_ratio)
    warning = simulated.warning(miss)
    return combination.names | {
        "coverage": coverage.value,
        "mcse": coverage.mcse,
        "variance_ratio": simulated.variance_ratio.value,
        "outcome": CheckOutcome.COVERS
        if miss is None
        else CheckOutcome.WARNED
        if warning
        else CheckOutcome.SILENT_MISS,
        "replicates": coverage.replicates,
        "note": warning,
    }

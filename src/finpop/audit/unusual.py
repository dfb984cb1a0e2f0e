"""The replicates that an author should look at before believing a result: the wildest, and those that failed."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from finpop.audit.digits import short
from finpop.simulation.notes import UNDEFINED
from finpop.simulation.outcomes import Key, Series, errors_of
from finpop.simulation.results import StudyResults
from finpop.study.plan import Case

_WILDEST = 10
_FAILED = 5  # of each strategy in each scenario
_IQR_OF_A_NORMAL = 1.349

Replicate = dict[str, Any]


def _entry(case: Case, key: Key, position: int, kind: str, reason: str) -> Replicate:
    place = {"scenario": case.scenario, "reading": case.reading, **key._asdict()}
    return {"kind": kind, **place, "replicate": position + 1, "reason": reason}


def _wildest(case: Case, key: Key, series: Series) -> Iterator[tuple[float, Replicate]]:
    """The one furthest from the median error, with that distance in robust standard deviations."""
    errors = errors_of(series)
    known = np.sort(errors[np.isfinite(errors)])
    if not len(known):
        return
    low, centre, high = known[[len(known) // 4, len(known) // 2, 3 * len(known) // 4]]
    if high - low > 1e-9 * np.abs(series.get("truth", known)).max():
        distances = np.nan_to_num(np.abs(errors - centre), posinf=0) * _IQR_OF_A_NORMAL / (high - low)
        position = int(distances.argmax())
        reason = (
            f"Its error is {short(errors[position])}, which is {short(distances[position])} robust standard "
            "deviations from the median error."
        )
        yield distances[position], _entry(case, key, position, "wild", reason)


def unusual_replicates(results: StudyResults) -> list[Replicate]:
    """A sample stands among the wildest only once. Under other readings, only the failures are listed."""
    wild: list[tuple[float, Replicate]] = []
    failed: dict[tuple[str, str], list[Replicate]] = {}
    failing = {(row["scenario"], row["reading"]) for row in results.rows if row["failed"] != "0"}
    as_printed = {case.name for case in results.cases()}
    for case in results.plan.cases:
        has_failures = (case.scenario, case.reading) in failing
        for key, series in results.outcomes(case).items() if has_failures or case.name in as_printed else ():
            wild += _wildest(case, key, series) if case.name in as_printed else ()
            causes = series["failure"]
            positions = np.flatnonzero(causes != "")[:_FAILED].tolist() if has_failures else []
            if positions and not causes[positions[0]].startswith(UNDEFINED):
                entries = [
                    _entry(case, key, position, "failed", f"{causes[position]}.") for position in positions
                ]
                failed.setdefault((case.name, key.strategy), entries)
    by_sample: dict[tuple[str, int], Replicate] = {}
    for _, entry in sorted(wild, key=lambda pair: -float(f"{pair[0]:.9g}")):
        by_sample.setdefault((entry["scenario"], entry["replicate"]), entry)
    entries = [*list(by_sample.values())[:_WILDEST], *(entry for own in failed.values() for entry in own)]
    dimensions = ["scenario", *Key._fields, *(["reading"] if len(results.plan.readings) > 1 else [])]
    return [entry | {"place": results.wording.place(entry, dimensions)} for entry in entries]

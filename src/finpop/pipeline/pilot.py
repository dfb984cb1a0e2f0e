"""How many replicates a wanted Monte Carlo error needs, from a short run."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from finpop.audit.leeway import is_share
from finpop.audit.limits import rounded_up
from finpop.core.errors import FinpopError, UnknownNameError
from finpop.core.registry.entries import Unit
from finpop.core.registry.measures import measure_named
from finpop.core.typeset import with_dollars
from finpop.simulation.results import StudyResults
from finpop.simulation.stages.jobs import run_in_memory
from finpop.simulation.stages.summary import HEAVY_TAIL
from finpop.study.dimensions import Row, select
from finpop.study.loading import LoadedStudy
from finpop.study.plan import AS_PRINTED

_FEWEST, _MOST = 50, 500  # replicates of the pilot
_SECONDS = 15
_WANTED = re.compile(r"(?:(\w+)\s*=\s*)?(\d*\.?\d+(?:e-?\d+)?)\s*(%?)")


def _parsed(wanted: Sequence[str], measures: Sequence[str]) -> Iterator[tuple[str, float, bool]]:
    """Each measure, its wanted error, and whether that is a share of the measure's value."""
    for text in wanted:
        parts = _WANTED.fullmatch(text.strip())
        if not parts or not float(parts[2]):
            raise FinpopError(
                f'--mcse takes a measure and its error, as in coverage=0.5 or mse=2%, not "{text}"'
            )
        if parts[1] and parts[1] not in measures:
            raise UnknownNameError("measure of this study", parts[1], measures)
        for name in [parts[1]] if parts[1] else measures:
            entry = measure_named(name)
            is_relative = bool(parts[3]) and entry.unit not in (Unit.PERCENT, Unit.PERCENT_OF_SAMPLES)
            if is_relative and entry.is_a_bias:
                raise FinpopError(
                    f"--mcse: {name} may be zero, so give its error as a number, as in {name}=0.1"
                )
            if entry.extreme and entry.statistic:
                raise FinpopError(
                    f"--mcse: {name} is an extreme, whose error does not shrink with more replicates"
                )
            yield name, float(parts[2]) / (100 if is_relative else 1), is_relative


def _error(row: Row) -> float:
    """A share gets two more successes and two more failures, since a short run may have seen none of either."""
    if not is_share(row):
        return row["mcse"]
    count = int(row["replicates"])
    share = (row["value"] / 100 * count + 2) / (count + 4)
    return 100 * math.sqrt(share * (1 - share) / count)


def replicates_needed(study: LoadedStudy, wanted: Sequence[str], seconds: float) -> dict[str, Any]:
    """`seconds` are those of the whole study. Each count is for the strategy and scenario that need the most."""
    plan = study.plan
    targets = list(_parsed(wanted, plan.measures))
    if plan.external_stages or not plan.computed.cases:
        raise FinpopError(
            "--mcse: a rule of yours supplies a part of this study, so only the workflow can run it"
        )
    count = min(max(round(_SECONDS * plan.replicates / max(seconds, 1e-3)), _FEWEST), _MOST)
    cases = [case for case in plan.computed.cases if case.reading == AS_PRINTED]
    pilot = replace(plan.with_replicates(count), cases=cases)
    results = StudyResults.of(pilot, run_in_memory(pilot), study.exhibits.labels)
    needs = []
    for measure, error, is_relative in targets:
        rows = [row for row in select(results.rows, {"measure": measure}) if row["value"] or not is_relative]
        counts = [
            (count * (_error(row) / (error * abs(row["value"]) if is_relative else error)) ** 2, row)
            for row in rows
            if math.isfinite(row["mcse"])
        ]
        if not counts:
            raise FinpopError(f"--mcse: no strategy had a value of {measure} in the pilot")
        most, row = max(counts, key=lambda pair: pair[0])
        dimensions = [name for name in results.dimensions if name not in ("measure", "reading")]
        needs.append(
            {
                "measure": measure,
                "mcse": f"{100 * error:g}% of its value" if is_relative else f"{error:g}",
                "replicates": rounded_up(max(most, 2)),
                "decided_by": with_dollars(results.wording.place(row, dimensions)),
                "heavy_tail": any(HEAVY_TAIL in one["note"] for one in rows),
            }
        )
    return {"replicates": count, "needs": needs}

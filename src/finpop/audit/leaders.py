"""Which strategy has the lowest error, and whether its lead is beyond Monte Carlo error."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from finpop.audit import leeway
from finpop.audit.cells import Z_LIMIT
from finpop.audit.digits import with_error
from finpop.audit.ranking import in_ranking_order
from finpop.simulation.measures.monte_carlo import Measured
from finpop.simulation.results import StudyResults
from finpop.study.dimensions import Row, grouped, select
from finpop.study.plan import AS_PRINTED
from finpop.study.set_up import listing

# Each ranks strategies as their mean squared error does.
_ERRORS = ("mse", "rmse", "relative_rmse", "relative_mse", "efficiency", "rmse_ratio")


@dataclass(frozen=True)
class Lead:
    first: Row
    second: Row
    gap: Measured  # the second's figure less the first's
    is_clear: bool


def lead_among(rows: Sequence[Row], results: StudyResults) -> Lead | None:
    """Of rows of one measure, on the samples that all of them have. None if fewer than two have a value."""
    rows = [row for row in rows if not math.isnan(row["value"])]
    figures = sorted(
        ((results.measured(row, rows), row) for row in rows), key=lambda pair: in_ranking_order(pair[0].value)
    )
    if len(figures) < 2 or math.isnan(figures[0][0].value):
        return None
    (lowest, first), (next_lowest, second) = figures[:2]
    gap = next_lowest - lowest
    lost = {results.samples_of(first): int(results.lost(first, rows).sum())}
    room = leeway.of_failures(gap, lost, results.plan.replicates, is_bounded=True)
    return Lead(first, second, gap, gap.value - room.down > Z_LIMIT * gap.mcse + 1e-9 * lowest.value)


def lead_in_words(lead: Lead, results: StudyResults) -> str:
    """Without its full stop."""
    first, second = (results.wording.label("strategy", row["strategy"]) for row in (lead.first, lead.second))
    lowest = with_error(lead.first["value"], lead.first["mcse"])
    return (
        f"“{first}”, with {lowest}. Its lead over the runner-up, “{second}”, "
        f"is {with_error(lead.gap.value, lead.gap.mcse)}, "
        f"which is {'beyond' if lead.is_clear else 'within'} Monte Carlo error"
    )


def wins_in_words(leads: Sequence[Lead], results: StudyResults) -> str:
    """How often each strategy leads, among several cases. Without its full stop."""
    wins = Counter(results.wording.label("strategy", lead.first["strategy"]) for lead in leads)
    counts = listing([f"“{strategy}” in {count}" for strategy, count in wins.most_common()])
    clear = sum(lead.is_clear for lead in leads)
    return f"the lowest is {counts}. The lead is beyond Monte Carlo error in {clear or 'none'} of them"


def lowest_error(results: StudyResults) -> str:
    """A sentence for a study that states no answer of its own. Empty if there is nothing to rank."""
    measure = next((name for name in _ERRORS if name in results.plan.measures), "")
    rows = select(results.rows, {"reading": AS_PRINTED, "measure": measure})
    cases = grouped(rows, ["scenario", "weights", "trimming", "estimand", "item"]).values()
    leads = [lead for members in cases if (lead := lead_among(members, results))]
    heading = results.wording.label("measure", measure)
    if len(leads) > 1:
        return f"{heading}, in {len(leads):,} cases: {wins_in_words(leads, results)}."
    return f"{heading} is lowest for {lead_in_words(leads[0], results)}." if leads else ""

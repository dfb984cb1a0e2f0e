"""The verdict on a stated conclusion, from paired Monte Carlo errors."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

from finpop.audit.cells import Z_LIMIT
from finpop.core.errors import FinpopError
from finpop.simulation.measures.monte_carlo import Measured
from finpop.simulation.results import StudyResults
from finpop.study.dimensions import Row, grouped, select
from finpop.study.schema import Claim

HOLDS, FAILS, WITHIN_NOISE = "holds", "fails", "within_noise"


@dataclass(frozen=True)
class Comparison:
    """Two figures, and the margin by which the claim holds for them: positive if it does."""

    left: float
    right: float
    margin: float
    error: float
    where: str

    @property
    def z(self) -> float:
        if self.error == 0:
            return math.copysign(math.inf, self.margin) if self.margin else 0.0
        return 0.0 if math.isnan(self.margin / self.error) else self.margin / self.error


def _compare(claim: Claim, left: Measured, right: Measured, where: str) -> Comparison:
    if claim.absolute:
        left, right = abs(left), abs(right)
    gap = right * claim.factor - left
    sizes = right.value * claim.factor + left.value
    if claim.absolute and right.mcse > 0 and sizes > 0:
        # The same gap, by way of squares, so that its error allows for a sign that is itself uncertain.
        gap = ((right * claim.factor).squared() - left.squared()) / sizes
    if claim.tolerance is not None:
        margin = abs(right) * claim.tolerance - abs(gap)
    else:
        margin = gap if claim.relation == "below" else gap * -1
    return Comparison(left.value, right.value, margin.value, margin.mcse, where)


def comparisons(claim: Claim, results: StudyResults, reading: str) -> Iterator[Comparison]:
    """Every left figure against every right one, matched on the dimensions that neither side names."""
    rows = select(results.rows, {"reading": reading} | claim.where)
    right_side = claim.right if isinstance(claim.right, dict) else {}
    sided = [name for name in results.dimensions if name in claim.left or name in right_side]
    matched = [name for name in results.dimensions if name not in sided and name not in claim.average]
    apart = [name for name in sided if name not in claim.average]
    varying = [name for name in [*matched, *apart] if len(grouped(rows, [name])) > 1]

    def averaged(members: list[Row]) -> Measured:
        return reduce(add, map(results.measured, members)) / len(members)

    for group in grouped(rows, matched).values():
        for lefts in grouped(select(group, claim.left), apart).values():
            left = averaged(lefts)
            where = ", ".join(f"{name}={lefts[0][name]}" for name in varying if lefts[0][name])
            if not isinstance(claim.right, dict):
                yield _compare(claim, left, Measured(claim.right, {}), where)
                continue
            for rights in grouped(select(group, claim.right), apart).values():
                if rights != lefts:
                    other = ", ".join(rights[0][name] for name in sided if rights[0][name] != lefts[0][name])
                    yield _compare(claim, left, averaged(rights), f"{where} against {other}")


def judge_claim(name: str, claim: Claim, results: StudyResults, reading: str) -> dict[str, Any]:
    """A claim holds if every comparison is clearly for it, and fails if any is clearly against it."""
    found = list(comparisons(claim, results, reading))
    if not found:
        raise FinpopError(f"{results.plan.study}: claims.{name}: the summary has no figures to compare")
    found = [comparison for comparison in found if not math.isnan(comparison.margin)] or found
    support, against = (sum(sign * comparison.z > Z_LIMIT for comparison in found) for sign in (1, -1))
    weakest = min(found, key=lambda comparison: comparison.z)
    used = select(results.rows, claim.where | claim.left) + (
        select(results.rows, claim.where | claim.right) if isinstance(claim.right, dict) else []
    )
    sources = [results.provenance[results.case_of(row).samples.population.name] for row in used]
    kinds = {source.synthetic for source in sources}
    synthetic = "Real and synthetic data." if len(kinds) > 1 else "Synthetic data." * kinds.pop()
    return {
        "claim": name,
        "statement": claim.statement,
        "reading": reading,
        "evidence": sources[0].evidence,
        "verdict": FAILS if against else HOLDS if support == len(found) else WITHIN_NOISE,
        "comparisons": len(found),
        "supporting": support,
        "contradicting": against,
        "weakest": weakest.where,
        "left": weakest.left,
        "right": weakest.right,
        "margin": weakest.margin,
        "standard_error": weakest.error,
        "z": weakest.z if math.isfinite(weakest.z) else math.nan,
        "note": " ".join(filter(None, [synthetic, results.plan.quick_look, *results.notes(used)])),
    }

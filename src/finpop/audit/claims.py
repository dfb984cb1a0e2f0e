"""The verdict on a stated conclusion, from paired Monte Carlo errors."""

import math
from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import Any

from finpop.audit.cells import FEW_REPLICATES, Z_LIMIT
from finpop.audit.comparisons import ClaimComparison, Comparer
from finpop.audit.digits import short
from finpop.audit.limits import FAILURES, OUR_REPLICATES, PAPER_REPLICATES, TIE, Limit, rounded_up
from finpop.core.errors import FinpopError
from finpop.core.limits import MOST_REPLICATES
from finpop.simulation.notes import is_undefined
from finpop.simulation.results import StudyResults
from finpop.study.schema import Claim

HOLDS = "holds"
FAILS = "fails"
WITHIN_NOISE = "within_noise"
WITHHELD = "withheld"  # no code in any file: the pages tell it from the other claims that are within noise
_CHANCE_OF_A_FALSE_YES = 0.004  # for a claim that needs only the best of several comparisons
_MOST_TIMES_LONGER = 100  # beyond that, the count that would settle a claim is too rough to quote


def shown_verdict(claim: Mapping[str, Any]) -> str:
    """A claim that failures keep open may be far from close."""
    return WITHHELD if claim.get("limited_by") == FAILURES else str(claim["verdict"])


def _needed_to_hold(claim: Claim, compared: Sequence[ClaimComparison]) -> float:
    """The best of many comparisons must be stronger than a single one, by Bonferroni's rule."""
    chances = (len(compared) if claim.true_of == "some" else 1) * compared[0].candidates
    return max(Z_LIMIT, -NormalDist().inv_cdf(_CHANCE_OF_A_FALSE_YES / chances))


def _limit(claim: Claim, deciding: ClaimComparison, replicates: int, needed_z: float) -> Limit:
    """With the count at which the margin would decide the claim, if it is as estimated."""
    if deciding.has_failed:
        return Limit(FAILURES)
    if deciding.is_withheld:
        return Limit.of(deciding.leeway)
    if math.isnan(deciding.error):
        return Limit(OUR_REPLICATES)
    fixed = (claim.right_error * claim.factor) ** 2  # no count of ours shrinks a quoted number's error
    room = (deciding.margin / (needed_z if deciding.margin > 0 else Z_LIMIT)) ** 2 - fixed
    if room > 0 and deciding.error > 0:
        count = max(replicates * (deciding.error**2 - fixed) / room, FEW_REPLICATES * deciding.is_rough)
        if count <= MOST_REPLICATES:
            return Limit(OUR_REPLICATES, rounded_up(count))
    return Limit(PAPER_REPLICATES if claim.right_error else TIE)


def _undecided(deciding: ClaimComparison, limit: Limit, replicates: int) -> str:
    if deciding.has_failed:
        return "A method failed on every sample of one comparison, so we give no verdict."
    if deciding.is_withheld:
        return deciding.leeway.text
    if math.isnan(deciding.error):
        return ""
    low, high = (deciding.margin + side * Z_LIMIT * deciding.error for side in (-1, 1))
    span = (
        f"The margin in the claim's favour could be anywhere from {short(low)} to {short(high)}. "
        if low < high
        else ""
    )
    if (limit.replicates_needed or 0) > _MOST_TIMES_LONGER * replicates:
        return f"{span}Even a run {_MOST_TIMES_LONGER} times as long would probably not settle it."
    return span + limit.text


def judge_claim(name: str, claim: Claim, results: StudyResults, reading: str) -> dict[str, Any]:
    """A claim needs all, most or one of its comparisons, so the weakest of that many best ones decides it."""
    comparer = Comparer(claim, results, reading)
    compared = list(comparer.comparisons())
    if not compared:
        raise FinpopError(f"{results.plan.study}: claims.{name}: the summary has no figures to compare")
    compared = [one for one in compared if one.has_failed or not math.isnan(one.margin)] or compared
    needed_z = _needed_to_hold(claim, compared)
    spare = len(compared) - {"all": len(compared), "most": len(compared) // 2 + 1, "some": 1}[claim.true_of]
    deciding = sorted(compared, key=lambda comparison: (comparison.strength, comparison.z))[spare]
    verdict = (
        HOLDS if deciding.strength > needed_z else FAILS if deciding.strength < -Z_LIMIT else WITHIN_NOISE
    )
    replicates = results.plan.replicates
    limit = _limit(claim, deciding, replicates, needed_z) if verdict == WITHIN_NOISE else Limit()

    sources = list(map(results.source_of, comparer.used))
    kinds = {source.synthetic for source in sources}
    synthetic = "Real and synthetic data." if len(kinds) > 1 else "Synthetic data." * kinds.pop()
    failed = [row for row in comparer.used if row["failed"] != "0" and not is_undefined(row)]
    return {
        "claim": name,
        "statement": claim.statement,
        "section": claim.section,
        "narrows": claim.narrows,
        "reading": reading,
        "evidence": sources[0].evidence,
        "verdict": verdict,
        "comparisons": len(compared),
        "supporting": sum(comparison.strength > needed_z for comparison in compared),
        "contradicting": sum(comparison.strength < -Z_LIMIT for comparison in compared),
        "weakest": deciding.where,
        "weakest_in_words": deciding.in_words,
        "grounds": deciding.grounds,
        "left": deciding.left,
        "right": deciding.right,
        "margin": deciding.margin,
        "standard_error": deciding.error,
        "z": deciding.z if math.isfinite(deciding.z) else math.nan,
        "replicates_needed": limit.replicates_needed,
        "limited_by": limit.limited_by,
        "undecided": _undecided(deciding, limit, replicates) if verdict == WITHIN_NOISE else "",
        "cautions": comparer.notes([*deciding.rows, *failed]),
        "note": " ".join(filter(None, [synthetic, results.plan.quick_look, *comparer.notes(comparer.used)])),
    }

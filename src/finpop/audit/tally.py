"""Counting verdicts."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

from finpop.audit.cells import AGREES, ARITHMETIC, CHANCE_OF_DIFFERING, DIFFERS, INCONCLUSIVE, NOT_COMPARABLE
from finpop.audit.findings import Findings, audit_rows
from finpop.study.plan import AS_PRINTED


@dataclass(frozen=True)
class Tally:
    """One study under one reading."""

    reading: str
    simulated: Counter[str]
    exact: Counter[str]
    by_chance: float
    shifted: int
    claims: Counter[str]
    why_not_comparable: str = ""
    way_out: str = ""  # what a user can do about that

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.reading,
            self.simulated + other.simulated,
            self.exact + other.exact,
            self.by_chance + other.by_chance,
            self.shifted + other.shifted,
            self.claims + other.claims,
            self.why_not_comparable or other.why_not_comparable,
        )

    @property
    def compared(self) -> int:
        """The simulated cells that have a verdict."""
        return self.simulated.total() - self.simulated[NOT_COMPARABLE]

    @property
    def differ(self) -> int:
        return self.simulated[DIFFERS] + self.exact[DIFFERS]

    @property
    def judged(self) -> bool:
        return self.simulated.total() + self.exact.total() > self.simulated[NOT_COMPARABLE]

    @property
    def cells(self) -> str:
        simulated, parts = self.simulated, []
        if judged := self.compared:
            chance = f" ({self.by_chance:.1f} would by chance)" if simulated[DIFFERS] else ""
            parts.append(
                f"of {judged} simulated cells {simulated[AGREES]} agree, {simulated[INCONCLUSIVE]} are inconclusive "
                f"and {simulated[DIFFERS]} differ{chance}"
            )
        if self.shifted:
            parts.append(f"rows or columns shifted as a whole: {self.shifted}")
        if self.exact:
            parts.append(f"{self.exact[AGREES]} of {self.exact.total()} arithmetic checks agree")
        if simulated[NOT_COMPARABLE]:
            why = "" if judged else f", because {self.why_not_comparable} {self.way_out}".rstrip()
            parts.append(f"{simulated[NOT_COMPARABLE]} cells not comparable{why}")
        return "; ".join(parts)


def _why_not_comparable(findings: Findings, rows: list[dict[str, Any]]) -> tuple[str, str]:
    rows = [row for row in rows if row["verdict"] == NOT_COMPARABLE]
    if not rows:
        return "", ""
    if any(row["evidence"] != "stand_in" for row in rows):
        return "there are too few replicates for a Monte Carlo error", ""
    if any(source["evidence"] != "stand_in" for source in findings["populations"]):
        return "their tables say evidence: stand_in", ""
    synthetic = any(source["synthetic"] for source in findings["populations"])
    way_out = (
        "the paper's model, add further_populations"
        if synthetic
        else "the paper's own, add evidence: original"
    )
    return "the population is not the paper's", f"(if it is {way_out})" if findings[
        "has_users_population"
    ] else ""


def _of_reading(findings: Findings, reading: str) -> Tally:
    rows = [row for row in audit_rows(findings) if row["reading"] == reading]
    claims = [claim for claim in findings["claims"] if claim["reading"] == reading]
    # Where a study says which claims are the paper's, the narrower ones and the controls are not counted with them.
    own = [claim for claim in claims if claim["section"]] or [
        claim for claim in claims if not claim["narrows"]
    ]
    why, way_out = _why_not_comparable(findings, rows)
    return Tally(
        reading,
        simulated=Counter(row["verdict"] for row in rows if row["basis"] != ARITHMETIC),
        exact=Counter(row["verdict"] for row in rows if row["basis"] == ARITHMETIC),
        by_chance=CHANCE_OF_DIFFERING * sum(not math.isnan(row["z"]) for row in rows),
        shifted=sum(len(table["shifted"]) for table in findings["tables"] if table["reading"] == reading),
        claims=Counter(claim["verdict"] for claim in own),
        why_not_comparable=why,
        way_out=way_out,
    )


def tally(findings: Findings) -> list[Tally]:
    return [_of_reading(findings, reading) for reading in [AS_PRINTED, *findings["readings"]]]

"""Counting verdicts."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from finpop.audit.cells import AGREES, ARITHMETIC, CHANCE_OF_DIFFERING, DIFFERS, INCONCLUSIVE, NOT_COMPARABLE
from finpop.audit.claims import FAILS, HOLDS, WITHIN_NOISE
from finpop.audit.findings import Findings, audit_rows
from finpop.study.plan import AS_PRINTED


def _claims(claims: Iterable[Mapping[str, Any]]) -> str:
    counts = Counter(claim["verdict"] for claim in claims)
    words = {HOLDS: "hold", FAILS: "fail", WITHIN_NOISE: "within noise"}
    return ", ".join(f"{counts[verdict]} {word}" for verdict, word in words.items() if counts[verdict])


@dataclass(frozen=True)
class Tally:
    """One study under one reading."""

    reading: str
    simulated: Counter[str]
    exact: Counter[str]
    by_chance: float
    shifted: int
    claims: str

    @property
    def differ(self) -> int:
        return self.simulated[DIFFERS] + self.exact[DIFFERS]

    @property
    def judged(self) -> bool:
        return self.simulated.total() + self.exact.total() > self.simulated[NOT_COMPARABLE]

    @property
    def cells(self) -> str:
        simulated, parts = self.simulated, []
        if judged := simulated.total() - simulated[NOT_COMPARABLE]:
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
            parts.append(f"{simulated[NOT_COMPARABLE]} cells not comparable")
        return "; ".join(parts)


def _of_reading(findings: Findings, reading: str) -> Tally:
    rows = [row for row in audit_rows(findings) if row["reading"] == reading]
    claims = [claim for claim in findings["claims"] if claim["reading"] == reading]
    # Where a study says which claims are the paper's, the narrower ones and the controls are not counted with them.
    own = [claim for claim in claims if claim["section"]] or [
        claim for claim in claims if not claim["narrows"]
    ]
    return Tally(
        reading,
        simulated=Counter(row["verdict"] for row in rows if row["basis"] != ARITHMETIC),
        exact=Counter(row["verdict"] for row in rows if row["basis"] == ARITHMETIC),
        by_chance=CHANCE_OF_DIFFERING * sum(not math.isnan(row["z"]) for row in rows),
        shifted=sum(len(table["shifted"]) for table in findings["tables"] if table["reading"] == reading),
        claims=_claims(own),
    )


def tally(findings: Findings) -> list[Tally]:
    return [_of_reading(findings, reading) for reading in [AS_PRINTED, *findings["readings"]]]

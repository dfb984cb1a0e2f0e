"""Counting verdicts."""

import math
from collections import Counter
from dataclasses import dataclass

from finpop.audit.cells import AGREES, CHANCE_OF_DIFFERING, DIFFERS, NOT_COMPARABLE, TOO_WIDE
from finpop.audit.claims import FAILS, HOLDS, WITHIN_NOISE
from finpop.audit.findings import Findings, audit_rows
from finpop.study.plan import AS_PRINTED


@dataclass(frozen=True)
class Tally:
    """One study under one reading."""

    reading: str
    agree: int
    differ: int
    not_comparable: int
    too_wide: int
    by_chance: float
    hold: int
    fail: int
    within_noise: int

    @property
    def cells(self) -> str:
        parts = []
        if judged := self.agree + self.differ:
            parts.append(f"{self.agree} of {judged} cells agree")
            parts += [f"{self.too_wide} of them too wide to tell"] if self.too_wide else []
            parts += [f"{self.differ} differ ({self.by_chance:.1f} would by chance)"] if self.differ else []
        if self.not_comparable:
            parts.append(f"{self.not_comparable} cells not comparable")
        return ", ".join(parts)

    @property
    def claims(self) -> str:
        counts = {"hold": self.hold, "fail": self.fail, "within noise": self.within_noise}
        return ", ".join(f"{count} {verdict}" for verdict, count in counts.items() if count)


def tally(findings: Findings) -> list[Tally]:
    everything, tallies = list(audit_rows(findings)), []
    for reading in [AS_PRINTED, *findings["readings"]]:
        rows = [row for row in everything if row["reading"] == reading]
        cells = Counter(row["verdict"] for row in rows)
        claims = Counter(claim["verdict"] for claim in findings["claims"] if claim["reading"] == reading)
        tallies.append(
            Tally(
                reading,
                agree=cells[AGREES],
                differ=cells[DIFFERS],
                not_comparable=cells[NOT_COMPARABLE],
                too_wide=sum(TOO_WIDE in row["note"] for row in rows),
                by_chance=CHANCE_OF_DIFFERING * sum(not math.isnan(row["z"]) for row in rows),
                hold=claims[HOLDS],
                fail=claims[FAILS],
                within_noise=claims[WITHIN_NOISE],
            )
        )
    return tallies

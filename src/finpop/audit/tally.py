"""Counting verdicts."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from finpop.audit.cells import AGREES, ARITHMETIC, CHANCE_OF_DIFFERING, DIFFERS, INCONCLUSIVE, NOT_COMPARABLE
from finpop.audit.claims import shown_verdict
from finpop.audit.findings import Findings, audit_rows
from finpop.audit.table_verdicts import INCONSISTENT
from finpop.audit.words import counted, with_verdict
from finpop.study.plan import AS_PRINTED
from finpop.study.set_up import listing

OTHER_POPULATION = "we did not run the paper's own population"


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
    stand_in_claims: Counter[str] = field(default_factory=Counter)  # a paper's, but not on its population
    limits: Counter[str] = field(default_factory=Counter)  # of the inconclusive cells
    tables: Counter[str] = field(default_factory=Counter)  # of those in which any number could be compared
    is_guess: bool = False  # whether the reading keeps all that the paper prints

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Tally":
        fields: dict[str, Any] = {
            key: Counter(one) if isinstance(one, dict) else one for key, one in stored.items()
        }
        return cls(**fields)

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.reading,
            self.simulated + other.simulated,
            self.exact + other.exact,
            self.by_chance + other.by_chance,
            self.shifted + other.shifted,
            self.claims + other.claims,
            self.why_not_comparable or other.why_not_comparable,
            stand_in_claims=self.stand_in_claims + other.stand_in_claims,
            limits=self.limits + other.limits,
            tables=self.tables + other.tables,
        )

    @property
    def compared(self) -> int:
        """The simulated cells that have a verdict."""
        return self.simulated.total() - self.simulated[NOT_COMPARABLE]

    @property
    def numbers(self) -> Counter[str]:
        """All printed numbers, whether simulated or not."""
        return self.simulated + self.exact

    @property
    def judged(self) -> int:
        return self.numbers.total() - self.numbers[NOT_COMPARABLE]

    @property
    def differ(self) -> int:
        return self.numbers[DIFFERS]

    @property
    def in_words(self) -> str:
        numbers = self.numbers
        sentences = []
        if self.judged:
            counts = listing([with_verdict(numbers[one], one) for one in (AGREES, INCONCLUSIVE, DIFFERS)])
            sentences.append(f"Of the {counted(self.judged, 'printed number')} that we compared, {counts}.")
        if self.simulated[DIFFERS]:
            sentences.append(f"By chance alone we would expect {self.by_chance:.1f} to differ.")
        if left := numbers[NOT_COMPARABLE]:
            why = f"{self.why_not_comparable} {self.way_out}".rstrip()
            sentences.append(f"{counted(left, 'printed number')} cannot be compared, because {why}.")
        return " ".join(sentences)


def _why_not_comparable(findings: Findings, rows: list[dict[str, Any]]) -> tuple[str, str]:
    rows = [row for row in rows if row["verdict"] == NOT_COMPARABLE]
    if not rows:
        return "", ""
    if any(row["evidence"] != "stand_in" for row in rows):
        return "we ran too few replicates for a Monte Carlo error", ""
    if any(source["evidence"] != "stand_in" for source in findings["populations"]):
        return "we had to reconstruct the method", ""
    synthetic = any(source["synthetic"] for source in findings["populations"])
    way_out = (
        "the paper's model, add further_populations"
        if synthetic
        else "the paper's own, add evidence: original"
    )
    return OTHER_POPULATION, f"(if it is {way_out})" if findings["has_users_population"] else ""


def is_on_a_stand_in(findings: Findings, claim: Mapping[str, Any]) -> bool:
    """Whether it is a paper's claim, and judged on another population than the paper's."""
    return bool(findings["paper"]) and findings["group"] == "default" and claim["evidence"] == "stand_in"


def own_claims(findings: Findings, reading: str) -> list[dict[str, Any]]:
    """Where a study says which claims are the paper's, the narrower ones and the controls are not among them."""
    claims = [claim for claim in findings["claims"] if claim["reading"] == reading]
    return [claim for claim in claims if claim["section"]] or [
        claim for claim in claims if not claim["narrows"]
    ]


def compared_tables(findings: Findings, reading: str) -> list[dict[str, Any]]:
    def is_compared(table: Mapping[str, Any]) -> bool:
        verdicts = {cell.get("verdict") for line in table["cells"] for cell in line if cell}
        return bool(verdicts - {None, NOT_COMPARABLE})

    return [table for table in findings["tables"] if table["reading"] == reading and is_compared(table)]


def _of_reading(findings: Findings, reading: str) -> Tally:
    rows = [row for row in audit_rows(findings) if row["reading"] == reading]
    own = own_claims(findings, reading)
    tables = compared_tables(findings, reading)
    why, way_out = _why_not_comparable(findings, rows)
    return Tally(
        reading,
        simulated=Counter(row["verdict"] for row in rows if row["basis"] != ARITHMETIC),
        exact=Counter(row["verdict"] for row in rows if row["basis"] == ARITHMETIC),
        by_chance=CHANCE_OF_DIFFERING * sum(not math.isnan(row["z"]) for row in rows),
        shifted=sum(len(table["shifted"]) for table in tables),
        claims=Counter(shown_verdict(claim) for claim in own if not is_on_a_stand_in(findings, claim)),
        stand_in_claims=Counter(shown_verdict(claim) for claim in own if is_on_a_stand_in(findings, claim)),
        limits=Counter(filter(None, (row.get("limited_by") for row in rows))),
        tables=Counter(table["verdict"] for table in tables if table["verdict"]),
        is_guess=reading in findings["guesses"],
        why_not_comparable=why,
        way_out=way_out,
    )


def tally(findings: Findings) -> list[Tally]:
    return [_of_reading(findings, reading) for reading in [AS_PRINTED, *findings["readings"]]]


def _misfit(count: Tally) -> tuple[int, int]:
    return count.tables[INCONSISTENT], count.differ


def fairest(tallies: Sequence[Tally]) -> Tally:
    """Of the readings that keep all that the paper states, the one that fits its tables best."""
    return min([tallies[0], *(count for count in tallies if count.is_guess)], key=_misfit)


def best_fitting(tallies: Sequence[Tally]) -> Tally:
    """Of all readings. We depart from what the paper states only if a table speaks against that."""
    described = fairest(tallies)
    return min([described, *tallies], key=_misfit) if described.tables[INCONSISTENT] else described

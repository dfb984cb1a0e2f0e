"""Whether a paper reproduces. The verdict follows from those on its tables, so the two cannot contradict each other."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from typing import Any

from finpop.audit.cells import AGREES, DIFFERS, NOT_COMPARABLE
from finpop.audit.claims import FAILS, HOLDS, WITHHELD, WITHIN_NOISE
from finpop.audit.limits import REASONS
from finpop.audit.table_verdicts import CONSISTENT, INCONSISTENT, UNDECIDED
from finpop.audit.tally import OTHER_POPULATION, Tally, best_fitting, fairest
from finpop.audit.words import counted, with_verdict
from finpop.report.causes import CauseOfGaps, changes
from finpop.report.checked import CheckedStudy, named
from finpop.study.plan import AS_PRINTED
from finpop.study.set_up import listing
from finpop.study.wording import capitalised

# In the order in which the report lists papers.
REPRODUCED = "Reproduced"
WHERE_JUDGED = "Reproduced where it can be judged"
AFTER_CHANGES = "Reproduced only after changes"
NOT_FULLY = "Not fully reproduced"
NOT_REPRODUCED = "Not reproduced"
IMPRECISE = "Too imprecise to judge"
NO_NUMBERS = "No printed numbers to check"
NEEDS_DATA = "Cannot be checked without its data"
VERDICTS = (
    REPRODUCED,
    WHERE_JUDGED,
    AFTER_CHANGES,
    NOT_FULLY,
    NOT_REPRODUCED,
    IMPRECISE,
    NO_NUMBERS,
    NEEDS_DATA,
)


def _total(tallies: Iterable[Tally]) -> Tally:
    return reduce(add, tallies)


def verdict_on(studies: Sequence[Sequence[Tally]]) -> str:
    """From each study's tallies under its readings."""
    described = _total(map(fairest, studies))
    best = _total(map(best_fitting, studies))
    if not described.compared and (described.simulated[NOT_COMPARABLE] or described.stand_in_claims):
        return NEEDS_DATA if described.why_not_comparable in ("", OTHER_POPULATION) else IMPRECISE
    if not described.tables:
        return NO_NUMBERS
    if best.tables[INCONSISTENT]:
        return NOT_FULLY if best.numbers[AGREES] > best.differ else NOT_REPRODUCED
    if described.tables[INCONSISTENT]:
        return AFTER_CHANGES if best.tables[CONSISTENT] else NOT_REPRODUCED
    if not described.tables[UNDECIDED]:
        return REPRODUCED
    return WHERE_JUDGED if described.tables[CONSISTENT] else IMPRECISE


def claims_text(claims: Counter[str]) -> str:
    return listing(
        [with_verdict(claims[one], one) for one in (HOLDS, FAILS, WITHIN_NOISE, WITHHELD) if claims[one]]
    )


@dataclass(frozen=True)
class Answer:
    """On some studies of one paper."""

    studies: Sequence[CheckedStudy]

    @cached_property
    def verdict(self) -> str:
        return verdict_on([study.tallies for study in self.studies])

    @cached_property
    def described(self) -> Tally:
        return _total(study.described for study in self.studies)

    @cached_property
    def best(self) -> Tally:
        return _total(study.best for study in self.studies)

    @cached_property
    def changes(self) -> list[CauseOfGaps]:
        """To what the paper states."""
        return [cause for cause in changes(self.studies) if not cause.is_guess]

    def _tables(self, verdict: str = "", *, after_changes: bool = False) -> list[dict[str, Any]]:
        return [
            table
            for study in self.studies
            for table in study.tables(study.best if after_changes else study.described, verdict)
        ]

    def _on_the_numbers(self) -> str:
        count = self.described
        numbers = counted(count.judged, "printed number")
        if not count.compared and count.simulated[NOT_COMPARABLE] + count.stand_in_claims.total():
            return self._without_simulated_numbers()
        if not count.tables:
            return "The study compares no printed numbers."
        if wrong := self._tables(INCONSISTENT):
            start = f"We could not reproduce {named(wrong)} from the paper's description"
            if not count.differ:
                return (
                    f"{start}: the gaps between its numbers and ours are each small, "
                    "but together more than chance allows."
                )
            return (
                f"{start}: of {numbers} in all, "
                f"{with_verdict(count.differ, DIFFERS)} from ours by more than chance allows."
            )
        differing = f"{with_verdict(count.differ, DIFFERS)} from ours"
        differing += (
            ", which chance can explain among so many" if count.differ else " by more than chance allows"
        )
        if right := self._tables(CONSISTENT):
            return f"We reproduce {named(right)}: of {numbers}, {differing}."
        return f"We can neither confirm nor contradict {named(self._tables())}: of {numbers}, {differing}."

    def _without_simulated_numbers(self) -> str:
        count = self.described
        left = count.simulated[NOT_COMPARABLE]
        why = (
            "We do not have the paper's data"
            if self.verdict == NEEDS_DATA
            else capitalised(count.why_not_comparable)
        )
        text = f"{why}, so we cannot check its {counted(left, 'printed result') if left else 'conclusions'}"
        if count.exact:
            others = counted(count.exact.total(), "other number")
            counts = listing([with_verdict(count.exact[one], one) for one in (AGREES, DIFFERS)])
            text += f"; of {others} that we can work out without simulation, {counts}"
        return f"{text}."

    @property
    def _failing(self) -> str:
        """Such as "2 of the paper's 9 conclusions fail"."""
        claims = self.best.claims
        if claims.total() < 2:
            return "".join(
                f"the paper's one conclusion {with_verdict(1, one).removeprefix('1 ')}" for one in claims
            )
        verb = "fail" if claims[FAILS] > 1 else "fails"
        return f"{claims[FAILS] or 'none'} of the paper's {claims.total()} conclusions {verb}"

    def _on_the_changes_and_claims(self) -> str:
        if self.changes:
            best = self.best
            text = f"After {counted(len(self.changes), 'change')} to that description, "
            text += with_verdict(best.differ, DIFFERS).replace(" ", " still " if best.differ else " ")
            if wrong := self._tables(INCONSISTENT, after_changes=True):
                text += f" (so we still cannot reproduce {named(wrong)})"
            elif best.differ:
                text += " (no more than chance can explain among so many)"
            return f"{text}, and {self._failing}." if self._failing else f"{text}."
        if self._failing:
            return f"In our simulation, {self._failing}."
        if self.verdict == NEEDS_DATA:
            return "We ran its methods on other data instead, which says nothing final about the paper."
        return ""

    @property
    def finding(self) -> str:
        """In at most two sentences."""
        return f"{self._on_the_numbers()} {self._on_the_changes_and_claims()}".strip()

    def _limits(self) -> Iterator[str]:
        by_reason: dict[str, list[dict[str, Any]]] = {}
        for table in self._tables(UNDECIDED, after_changes=True):
            by_reason.setdefault(REASONS.get(table["limited_by"], ""), []).append(table)
        for reason, tables in by_reason.items():
            verb = "are" if len(tables) > 1 else "is"
            which = f"After the changes, {named(tables)}" if self.changes else capitalised(named(tables))
            yield f"{which} {verb} too imprecise to judge{f', because {reason}' * bool(reason)}."
        count = self.described
        if count.compared and (left := count.numbers[NOT_COMPARABLE]):
            yield f"Another {counted(left, 'number')} cannot be compared, because {count.why_not_comparable}."
        tables = [table for study in self.studies for table in study.findings["tables"]]
        if left := sum(table["not_rebuilt"] for table in tables if table["reading"] == AS_PRINTED):
            yield f"We did not rebuild {counted(left, 'other printed number')}."
        longer = verdict_on(
            [study.longer["tallies"] if study.longer else study.tallies for study in self.studies]
        )
        if longer != self.verdict:
            yield f"In a longer run of ours, with more replicates, the verdict is “{longer.lower()}”."

    @property
    def limits(self) -> list[str]:
        """What the finding leaves open."""
        return list(self._limits())

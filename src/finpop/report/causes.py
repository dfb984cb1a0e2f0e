"""Why a paper's numbers are not ours: each cause, with how much it explains and one question for the authors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from finpop.audit.cells import DIFFERS
from finpop.audit.table_verdicts import INCONSISTENT
from finpop.audit.tally import Tally
from finpop.audit.words import with_verdict
from finpop.report.checked import CheckedStudy, named

_MOST_SLIPS = 3  # of each table


@dataclass(frozen=True)
class CauseOfGaps:
    title: str
    reason: str
    amount: str  # how much it explains
    question: str
    is_guess: bool = False  # whether it settles only what the paper leaves unstated


def _differing(study: CheckedStudy, choice: Mapping[str, Any]) -> int | None:
    """How many numbers differed under this choice, in the run that tried every combination."""
    explanation = (study.robustness or {}).get("explanation") or {"candidates": []}
    return next((one[DIFFERS] for one in explanation["candidates"] if one["choice"] == choice), None)


def _alone(study: CheckedStudy, parameter: str, before: Tally, after: Tally, tables: str) -> str:
    choices = study.findings["choices"]
    start = choices[before.reading]
    if parameter in start:
        without = _differing(study, start)
        alone = _differing(study, start | {parameter: choices[after.reading][parameter]})
        if without is not None and alone is not None:
            return f"In {tables}, {without} numbers differ without any change, and {alone} with this change alone."
    return f"For {tables}, we have run this change only together with the others."


def _has_differing(table: Mapping[str, Any]) -> bool:
    return any(cell and cell.get("verdict") == DIFFERS for line in table["cells"] for cell in line)


def _between(study: CheckedStudy, before: Tally, after: Tally) -> Iterator[CauseOfGaps]:
    """What leads from one reading to one that fits better."""
    findings = study.findings
    if after.reading == before.reading:
        return
    differing = [table for table in study.tables(before) if _has_differing(table)]
    tables = named(differing or study.tables(before))
    whole = (
        f"In {tables}, this change takes the count of numbers that "
        f"differ from {before.differ} down to {after.differ}."
    )
    changed = findings["changes"].get(after.reading, [])
    parameters = [name for name in changed if name not in findings["changes"][before.reading]] or changed
    if not parameters or any(name not in findings["causes"] for name in parameters):
        label = findings["wording"][after.reading]
        question = f"Was the simulation run as we describe above, under “{label}”?"
        yield CauseOfGaps(label, findings["readings"][after.reading], whole, question, after.is_guess)
        return
    for name in parameters:
        amount = whole if len(parameters) == 1 else _alone(study, name, before, after, tables)
        yield CauseOfGaps(**findings["causes"][name], amount=amount, is_guess=after.is_guess)


def changes(studies: Sequence[CheckedStudy]) -> list[CauseOfGaps]:
    """From the readings that fit the tables better. A cause that several studies name is one cause."""
    causes: dict[tuple[str, str], CauseOfGaps] = {}
    for study in studies:
        steps = [(study.tallies[0], study.described), (study.described, study.best)]
        for cause in (cause for step in steps for cause in _between(study, *step)):
            same = causes.get(key := (cause.title, cause.question))
            causes[key] = replace(same, amount=f"{same.amount} {cause.amount}") if same else cause
    return sorted(causes.values(), key=lambda cause: cause.is_guess)


def _slips(table: Mapping[str, Any]) -> Iterator[CauseOfGaps]:
    name = named([table])
    for text, count in list(table["explains"].items())[:_MOST_SLIPS]:
        if text in table["misprints"]:
            question = f"Is that number in {name} misprinted?"
            yield CauseOfGaps(
                f"A likely misprint in {name}", text, "It explains 1 number that differs.", question
            )
        else:
            question = f"Does {name} report its numbers in that way?"
            yield CauseOfGaps(
                f"A pattern in {name}", text, f"It explains {count} of the numbers that differ.", question
            )


def _unexplained(tables: Sequence[Mapping[str, Any]]) -> Iterator[CauseOfGaps]:
    sentences = []
    open_tables = []
    for table in tables:
        shifts = [text for text in table["patterns"] if text not in table["explains"]]
        count = table["unexplained"] + sum(list(table["explains"].values())[_MOST_SLIPS:])
        if count or shifts or not table["explains"]:
            largest = [table["largest_unexplained"]] if table["unexplained"] else []
            start = f"In {named([table])}, {with_verdict(count, DIFFERS)} for no cause that we have found."
            sentences += [
                start if count else f"In {named([table])} only the gaps together are too large.",
                *largest,
            ]
            sentences += shifts[:_MOST_SLIPS]
            open_tables.append(table)
    if open_tables:
        question = f"How were the numbers in {named(open_tables)} computed? Did anything differ from what we assumed?"
        yield CauseOfGaps("Gaps that we cannot explain", " ".join(sentences), "", question)


def causes_of(studies: Sequence[CheckedStudy]) -> list[CauseOfGaps]:
    """A gap that a change explains is not listed again."""
    wrong = [table for study in studies for table in study.tables(study.best, INCONSISTENT)]
    return [*changes(studies), *(slip for table in wrong for slip in _slips(table)), *_unexplained(wrong)]

"""All that is said of a printed table beyond its single cells: its verdict, its patterns and its misprints."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from finpop.audit.cells import DIFFERS
from finpop.audit.joint import Joint
from finpop.audit.judged import Judged
from finpop.audit.misprints import misprints
from finpop.audit.patterns import TableLayout, patterns_in
from finpop.audit.table_verdicts import (
    INCONSISTENT,
    Shift,
    TableVerdict,
    gap_size,
    judge_table,
    leaning_lines,
)
from finpop.simulation.results import StudyResults

_SUSPECT_THE_AUDITOR = "Check the study file and the typed table before you blame the paper."


@dataclass
class Review:
    verdict: TableVerdict
    patterns: list[str] = field(default_factory=list)  # each a sentence
    misprints: list[str] = field(default_factory=list)
    shifted: list[str] = field(default_factory=list)  # the rows and columns that lean one way
    notes: dict[Judged, list[str]] = field(default_factory=dict)
    # Each pattern and misprint, with how many of the differing cells it explains.
    explains: dict[str, int] = field(default_factory=dict)
    unexplained: list[Judged] = field(
        default_factory=list
    )  # the other differing cells, the largest gap first

    def note(self, cells: Sequence[Judged], text: str) -> None:
        for cell in cells:
            self.notes.setdefault(cell, []).append(text)


def _shift_text(shift: Shift, layout: TableLayout, results: StudyResults) -> str:
    first = shift.cells[0]
    measure = results.wording.label("measure", first.measure)
    if shift.axis is None:
        return f"{measure}: {shift.text}"
    kind = "column" if shift.axis else "row"
    return f"{measure} in the {kind} {layout.line(shift.axis, first.place[shift.axis])}: {shift.text}"


def review_table(cells: Sequence[Judged], layout: TableLayout, results: StudyResults) -> Review:
    joint = Joint(cells, results)
    review = Review(judge_table(cells, joint, layout))
    patterns = patterns_in(cells, layout) if review.verdict.verdict == INCONSISTENT else []
    shared = [cell for pattern in patterns if len(pattern.cells) > 1 for cell in pattern.cells]
    slips = misprints(cells, shared)

    for pattern in patterns:
        if pattern.cells[0] not in slips:
            review.patterns.append(pattern.text)
            review.explains[pattern.text] = len(pattern.cells)
            review.note(pattern.cells, f"{pattern.text} {_SUSPECT_THE_AUDITOR}")
    for cell, text in slips.items():
        review.misprints.append(f"The number in {layout.place(cell)} is printed as {cell.printed}. {text}")
        review.explains[review.misprints[-1]] = 1
        review.note([cell], text)

    explained = {cell for pattern in patterns for cell in pattern.cells} | set(slips)
    for shift in leaning_lines(joint):
        review.shifted.append(_shift_text(shift, layout, results))
        review.note(shift.cells, review.shifted[-1])
    for shift in review.verdict.shifts:
        if explained.isdisjoint(shift.cells):
            review.patterns.append(_shift_text(shift, layout, results))
    rest = [cell for cell in cells if cell.verdict.verdict == DIFFERS and cell not in explained]
    review.unexplained = sorted(rest, key=gap_size, reverse=True)
    return review

"""The page for an editor, on one study or on all of a paper's, and a study's verdicts on whole tables."""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from finpop.audit.cells import DIFFERS, NOT_COMPARABLE
from finpop.audit.claims import FAILS
from finpop.audit.findings import read_findings, table_verdicts_text
from finpop.audit.limits import DEFINITION, POPULATION
from finpop.audit.table_verdicts import UNDECIDED
from finpop.audit.tally import OTHER_POPULATION, is_on_a_stand_in, own_claims
from finpop.core.files import write_text
from finpop.report.answers import Answer
from finpop.report.causes import causes_of
from finpop.report.checked import CheckedStudy, named
from finpop.report.rendering import render
from finpop.report.tables import Table
from finpop.simulation.job_files import JobFiles

_MOST_ROWS = 40  # of all tables together, so that the page stays short
_LONGEST_NAME = 60


def _cells(line: Sequence[dict[str, Any] | None], verdict: str) -> list[dict[str, Any]]:
    return [cell for cell in line if cell and cell.get("verdict") == verdict]


def _with_rows(tables: Sequence[Table]) -> list[Table]:
    """Each with the rows that are `shown`: all while there is room, and else those where the most cells differ."""
    room = _MOST_ROWS
    shown = {}
    by_size = sorted(tables, key=lambda table: len(table["rows"]))
    for position, table in enumerate(by_size):
        share = max(room // (len(tables) - position), 1)
        differing = [len(_cells(line, DIFFERS)) for line in table["cells"]]
        rows = list(range(len(differing)))
        if len(rows) > share:
            rows = sorted(
                sorted(filter(differing.__getitem__, rows), key=differing.__getitem__, reverse=True)[:share]
            )
        shown[id(table)] = rows
        room -= len(rows)
    return [table | {"shown": shown[id(table)]} for table in tables]


def _failing_claims(study: CheckedStudy) -> Iterator[dict[str, Any]]:
    """Each that fails as described, after the changes or in the longer run, with its fate in each."""
    pairs = zip(
        *(own_claims(study.findings, count.reading) for count in (study.described, study.best)), strict=True
    )
    for described, best in pairs:
        longer = study.in_longer_run(best)
        runs = {"After the changes": best, "In the longer run": longer, "As described": described}
        if failed := [run for run, claim in runs.items() if claim and claim["verdict"] == FAILS]:
            deciding = runs[failed[0]] or best
            is_only_run = best is described and deciding is best
            grounds = deciding["grounds"] if is_only_run else f"{failed[0]}: {deciding['grounds']}"
            yield {"described": described, "best": best, "longer": longer, "grounds": grounds}


def _further_questions(answer: Answer) -> Iterator[str]:
    """Those that follow from no cause."""
    still_failing = [
        claim
        for study in answer.studies
        for claim in _failing_claims(study)
        if (claim["longer"] or claim["best"])["verdict"] == FAILS
        and not is_on_a_stand_in(study.findings, claim["best"])
    ]
    if still_failing:
        which = "conclusions above that fail" if len(still_failing) > 1 else "conclusion above that fails"
        yield f"Which of your results support the {which}{' even after the changes' * bool(answer.changes)}?"
    count = answer.described
    lacks_data = count.simulated[NOT_COMPARABLE] and count.why_not_comparable == OTHER_POPULATION
    undecided = [table for study in answer.studies for table in study.tables(study.best, UNDECIDED)]
    if lacks_data or count.stand_in_claims:
        yield "Can you share the data on which the simulation ran? Without them we cannot check its results."
    elif open_tables := [table for table in undecided if table["limited_by"] == POPULATION]:
        yield f"Can you share the population that you generated? Without it we cannot judge {named(open_tables)}."
    if open_tables := [table for table in undecided if table["limited_by"] == DEFINITION]:
        yield f"In {named(open_tables)}, is the true variance that of the estimates, or that of their errors?"


def _command(study: CheckedStudy, as_typed: str) -> str:
    findings = study.findings
    settings = ["--seed", findings.get("seed", 1), "--replicates", findings["replicates"]]
    return shlex.join(map(str, ["finpop", "run", as_typed, *settings]))


def referee_page(studies: Sequence[CheckedStudy], as_typed: Mapping[str, str]) -> str:
    """`as_typed` has what `finpop run` takes for each study: a name, or a file."""
    answer = Answer(studies)
    causes = causes_of(studies)
    tables = [
        table | {"after": after}
        for study in studies
        for table, after in zip(study.tables(study.described), study.tables(study.best), strict=False)
    ]
    is_audit = bool(studies[0].findings["paper"] or answer.described.numbers)
    return render(
        "referee.html",
        studies=studies,
        answer=answer,
        is_audit=is_audit,
        causes=causes,
        own_claims=[own_claims(study.findings, study.best.reading) for study in studies],
        failing=[list(_failing_claims(study)) for study in studies],
        tables=_with_rows(tables),
        questions=[*(cause.question for cause in causes), *_further_questions(answer)] if is_audit else [],
        commands=[_command(study, as_typed[study.findings["study"]]) for study in studies],
    )


def paper_pages(papers: Mapping[str, str]) -> dict[str, list[str]]:
    """From the paper of each study, the name of the page of each paper that has several, with those studies."""
    pages: dict[str, list[str]] = {}
    for study, paper in papers.items():
        if words := re.findall(r"[^\W_]+", paper.lower()):
            pages.setdefault(f"referee-{'-'.join(words)[:_LONGEST_NAME]}.html", []).append(study)
    return {
        page: studies
        for page, studies in pages.items()
        if len({papers[one] for one in studies}) == 1 < len(studies)
    }


def write_referee_page(
    as_typed: str, shipped: Mapping[str, Any], files: JobFiles, verdicts: Path, page: Path
) -> None:
    findings = read_findings(files.path("findings"))
    write_text(verdicts, table_verdicts_text(findings))
    write_text(page, referee_page([CheckedStudy.of(findings, shipped)], {findings["study"]: as_typed}))

"""The lines that end a run: a table of what it found, and where to look."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from finpop.audit.cells import AGREES, DIFFERS, INCONCLUSIVE, NOT_COMPARABLE
from finpop.audit.claims import FAILS, HOLDS, WITHHELD, WITHIN_NOISE
from finpop.audit.findings import Findings, read_findings
from finpop.audit.tally import Tally, best_fitting, compared_tables, tally
from finpop.audit.words import counted
from finpop.core.typeset import with_dollars
from finpop.report.answers import verdict_on
from finpop.simulation.folder import StudyFolder

_CELLS = {"Agree": AGREES, "Too imprecise": INCONCLUSIVE, "Differ": DIFFERS}
_CLAIMS = {"Claims hold": HOLDS, "Fail": FAILS, "Too close to call": WITHIN_NOISE}
_TEXTS = ["Study", "Data", "Reading"]
_NOT_COMPARED = "Cannot be compared"
_WITHHELD = "No verdict"
_HEADINGS = [*_TEXTS, *_CELLS, _NOT_COMPARED, *_CLAIMS, _WITHHELD, "Replicates"]
_MOST_NOTES = 12


def _line(findings: Findings, count: Tally) -> dict[str, str]:
    kinds = dict.fromkeys("synthetic" if one["synthetic"] else "real" for one in findings["populations"])
    line = {"Study": findings["study"], "Data": ", ".join(kinds)}
    if findings["readings"]:
        line["Reading"] = with_dollars(findings["wording"][count.reading].lower())
    cells = count.numbers
    if count.judged:
        line |= {heading: str(cells[verdict]) for heading, verdict in _CELLS.items()}
    if cells[NOT_COMPARABLE]:
        line[_NOT_COMPARED] = str(cells[NOT_COMPARABLE])
    if count.stand_in_claims:
        line["Data"] += ", not the paper's"
    if claims := count.claims + count.stand_in_claims:
        line |= {heading: str(claims[verdict]) for heading, verdict in _CLAIMS.items()}
    if claims[WITHHELD]:
        line[_WITHHELD] = str(claims[WITHHELD])
    if not (cells or claims):
        line["Replicates"] = f"{findings['replicates']:,}"
    return line


def _table(lines: list[dict[str, str]]) -> Iterator[str]:
    headings = [name for name in _HEADINGS if any(name in line for line in lines)]
    lines = [dict(zip(headings, headings, strict=True)), *lines]
    widths = {name: max(len(line.get(name, "")) for line in lines) for name in headings}
    for line in lines:
        cells = (f"{line.get(name, ''):{'<' if name in _TEXTS else '>'}{widths[name]}}" for name in headings)
        yield "  ".join(cells).rstrip()


def _notes(findings: Findings, counts: Sequence[Tally]) -> Iterator[str]:
    if findings["quick_look"]:
        yield findings["quick_look"]
    yield from (f"{name}: {text}." for name, text in findings.get("means_for_totals", {}).items())
    if counts[0].numbers and not counts[0].judged and findings["has_users_population"]:
        yield counts[0].in_words
    for table in compared_tables(findings, best_fitting(counts).reading):
        yield from (f"{table['label']}: {pattern}" for pattern in table["patterns"])
    yield from (f"variances and coverage: {text}" for text in findings["cautions"])
    if failed := len(findings["failures"]):
        yield (
            f"in {counted(failed, 'case')} a strategy failed on some samples, "
            "or is undefined; see the failed column of summary.csv."
        )


def _verdicts(tallied: Sequence[tuple[Findings, list[Tally]]]) -> Iterator[str]:
    """On each paper, in the report's words."""
    papers: dict[str, list[list[Tally]]] = {}
    for findings, counts in tallied:
        if findings["group"] == "default" and (findings["paper"] or counts[0].numbers):
            papers.setdefault(findings["paper"] or findings["study"], []).append(counts)
    yield from (f"{paper}: {verdict_on(tallies).lower()}." for paper, tallies in papers.items())


def closing_lines(results: Path, studies: Sequence[str], *, collected: bool) -> Iterator[str]:
    """`collected` says that the run also wrote the files that cover all of its studies."""
    paths = (StudyFolder(results / study).findings for study in studies)
    of_studies = [read_findings(path) for path in paths if path.exists()]
    if not of_studies:
        return
    tallied = [(findings, tally(findings)) for findings in of_studies]
    yield from _table([_line(findings, count) for findings, counts in tallied for count in counts])
    yield ""
    yield from _verdicts(tallied)
    notes = [
        f"{findings['study']}: {note}" for findings, counts in tallied for note in _notes(findings, counts)
    ]
    yield from map(with_dollars, notes[:_MOST_NOTES])
    if len(notes) > _MOST_NOTES:
        yield f"The report has {len(notes) - _MOST_NOTES} further notes."
    sources = [source for findings in of_studies for source in findings["populations"]]
    yield from dict.fromkeys(source["advice"] for source in sources if source["advice"])
    place = results / (studies[0] if len(studies) == 1 else "<study>")
    yield f"Tables and figures: {place}"
    if any(findings["claims"] or counts[0].numbers for findings, counts in tallied):
        verdicts = results if collected else place
        yield f"Verdicts: {verdicts / 'audit.csv'}, {verdicts / 'claims.csv'}"
        if (page := StudyFolder(results / studies[0]).referee_page).exists():
            yield f"For an editor: {place / page.name}"
    if collected:
        if any(results.glob("referee-*.html")):
            yield f"For an editor, on a whole paper: {results / 'referee-<authors>.html'}"
        yield f"Report: {results / 'report.html'}"

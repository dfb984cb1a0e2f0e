"""The lines that end a run: a table of what it found, and where to look."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from finpop.audit.cells import AGREES, DIFFERS, INCONCLUSIVE, NOT_COMPARABLE
from finpop.audit.claims import FAILS, HOLDS, WITHIN_NOISE
from finpop.audit.findings import Findings, read_findings
from finpop.audit.tally import Tally, tally
from finpop.simulation.folder import StudyFolder

_CELLS = {"Agree": AGREES, "Inconclusive": INCONCLUSIVE, "Differ": DIFFERS}
_CLAIMS = {"Claims hold": HOLDS, "Fail": FAILS, "In noise": WITHIN_NOISE}
_TEXTS = ["Study", "Data", "Reading"]
_HEADINGS = [*_TEXTS, *_CELLS, "Not comparable", "Arithmetic", *_CLAIMS, "Replicates"]
_MOST_NOTES = 12


def _line(findings: Findings, count: Tally) -> dict[str, str]:
    kinds = dict.fromkeys("synthetic" if one["synthetic"] else "real" for one in findings["populations"])
    line = {"Study": findings["study"], "Data": ", ".join(kinds)}
    if findings["readings"]:
        line["Reading"] = findings["wording"][count.reading].lower()
    cells = count.simulated
    if count.compared:
        line |= {heading: str(cells[verdict]) for heading, verdict in _CELLS.items()}
    if cells[NOT_COMPARABLE]:
        line["Not comparable"] = str(cells[NOT_COMPARABLE])
    if count.exact:
        line["Arithmetic"] = f"{count.exact[AGREES]} of {count.exact.total()}"
    if count.stand_in_claims:
        line["Data"] += " stand-in"
    if claims := count.claims + count.stand_in_claims:
        line |= {heading: str(claims[verdict]) for heading, verdict in _CLAIMS.items()}
    if not (cells or count.exact or claims):
        line["Replicates"] = f"{findings['replicates']:,}"
    return line


def _table(lines: list[dict[str, str]]) -> Iterator[str]:
    headings = [name for name in _HEADINGS if any(name in line for line in lines)]
    lines = [dict(zip(headings, headings, strict=True)), *lines]
    widths = {name: max(len(line.get(name, "")) for line in lines) for name in headings}
    for line in lines:
        cells = (f"{line.get(name, ''):{'<' if name in _TEXTS else '>'}{widths[name]}}" for name in headings)
        yield "  ".join(cells).rstrip()


def _notes(findings: Findings) -> Iterator[str]:
    counts = tally(findings)
    if findings["quick_look"]:
        yield findings["quick_look"]
    yield from (f"{name}: {text}." for name, text in findings.get("means_for_totals", {}).items())
    if counts[0].cells and not counts[0].judged and findings["has_users_population"]:
        yield f"{counts[0].cells}."
    for count in counts:
        if count.shifted and count.differ <= min(other.differ for other in counts):
            yield f"{findings['wording'][count.reading].lower()}, rows or columns shifted as a whole: {count.shifted}."
    for table in findings["tables"]:
        if table["reading"] == min(counts, key=lambda count: count.differ).reading:
            yield from (f"{table['label']}: {pattern}" for pattern in table["patterns"])
    yield from (f"variances and coverage: {text}" for text in findings["cautions"])
    if failed := len(findings["failures"]):
        yield f"failed or undefined replicates in {failed} strategy runs; see the failed column of summary.csv."


def closing_lines(results: Path, studies: Sequence[str], *, collected: bool) -> Iterator[str]:
    """`collected` says that the run also wrote the files that cover all of its studies."""
    paths = (StudyFolder(results / study).findings for study in studies)
    of_studies = [read_findings(path) for path in paths if path.exists()]
    if not of_studies:
        return
    yield from _table([_line(findings, count) for findings in of_studies for count in tally(findings)])
    yield ""
    notes = [f"{findings['study']}: {note}" for findings in of_studies for note in _notes(findings)]
    yield from notes[:_MOST_NOTES]
    if len(notes) > _MOST_NOTES:
        yield f"The report has {len(notes) - _MOST_NOTES} further notes."
    sources = [source for findings in of_studies for source in findings["populations"]]
    yield from dict.fromkeys(source["advice"] for source in sources if source["advice"])
    place = results / (studies[0] if len(studies) == 1 else "<study>")
    yield f"Tables and figures: {place}"
    if any(findings["claims"] or tally(findings)[0].cells for findings in of_studies):
        verdicts = results if collected else place
        yield f"Verdicts: {verdicts / 'audit.csv'}, {verdicts / 'claims.csv'}"
        if (page := StudyFolder(results / studies[0]).referee_page).exists():
            yield f"For an editor: {place / page.name}"
    if collected:
        yield f"Report: {results / 'report.html'}"

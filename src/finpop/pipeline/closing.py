"""The lines that end a run: what agreed, what differed, and where to look."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from finpop.audit.tally import tally
from finpop.core.files import read_json
from finpop.simulation.folder import StudyFolder

CLOSING_MARK = "What this run found"
NOTE_MARK = "Note: "


def closing_lines(results: Path, studies: Sequence[str], *, collected: bool) -> Iterator[str]:
    """`collected` says that the run also wrote the files that cover all of its studies."""
    paths = (StudyFolder(results / study).findings for study in studies)
    found = [read_json(path) for path in paths if path.exists()]
    for findings in found:
        sources = findings["populations"]
        kinds = dict.fromkeys("synthetic" if source["synthetic"] else "real" for source in sources)
        evidence = f", {sources[0]['evidence']}" if findings["paper"] else ""
        yield f"{findings['study']} ({' and '.join(kinds)} data{evidence}) {findings['quick_look']}".strip()
        for count in tally(findings):
            if parts := [part for part in (count.cells, count.claims and f"claims: {count.claims}") if part]:
                yield f"  {count.reading}: {'; '.join(parts)}"
        yield from (f"  variances and coverage: {text}" for text in findings.get("cautions", ()))
        if failed := len(findings["failures"]):
            yield f"  failed or undefined replicates in {failed} strategy runs: see the failed column of summary.csv"
    yield from dict.fromkeys(
        s["advice"] for findings in found for s in findings["populations"] if s["advice"]
    )
    if found:
        place = results / (studies[0] if len(studies) == 1 else "<study>")
        verdicts = results if collected else place
        if collected:
            yield f"Report: {results / 'report.html'}"
        yield f"Verdicts: {verdicts / 'audit.csv'}, {verdicts / 'claims.csv'}. Tables and figures: {place}"

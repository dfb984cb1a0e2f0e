"""The report: one HTML page that holds everything it shows. Beside it go the editors' pages on whole papers."""

import base64
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from finpop.audit.findings import Findings, audit_rows, read_findings
from finpop.audit.tally import own_claims
from finpop.core.files import read_json, write_text
from finpop.report.answers import VERDICTS, Answer
from finpop.report.charts import published_against_rebuilt, table_as_dots, z_histogram
from finpop.report.checked import CheckedStudy
from finpop.report.for_authors import replay_command
from finpop.report.referee import paper_pages, referee_page
from finpop.report.rendering import render
from finpop.simulation.job_files import JobFiles
from finpop.study.exhibits import exhibit_label
from finpop.study.plan import AS_PRINTED

_MOST_ANSWERS = 3


def _answering_claims(checked: CheckedStudy) -> list[dict[str, Any]]:
    """Those that the study names under `answer`, or else its first."""
    findings = checked.findings
    claims = {
        claim["claim"]: claim for claim in findings["claims"] if claim["reading"] == checked.best.reading
    }
    named = [claims[name] for name in findings["answer"]]
    return named or own_claims(findings, checked.best.reading)[:_MOST_ANSWERS]


def _answers(findings: Findings) -> list[str]:
    """The paragraphs that sum up the study's tables."""
    tables = [table for table in findings["tables"] if table["reading"] == AS_PRINTED]
    texts = [*(table["answer"] for table in tables), findings["lowest_error"]]
    return [paragraph for text in texts for paragraph in text.splitlines()]


def _study(checked: CheckedStudy, figures: Mapping[str, tuple[str, Path]], as_typed: str) -> dict[str, Any]:
    """`figures` gives the caption and the image of each."""
    findings = checked.findings
    readings = [AS_PRINTED, *findings["readings"]]
    cells = list(audit_rows(findings))
    scores = {
        reading: [cell["z"] for cell in cells if cell["reading"] == reading and not math.isnan(cell["z"])]
        for reading in readings
    }
    plots = [(table["reading"], published_against_rebuilt(table)) for table in findings["tables"]]
    has_picture = figures or any(plot for _, plot in plots)
    answers = _answers(findings)
    return findings | {
        "checked": checked,
        "is_audit": bool(cells or findings["paper"]) and findings["group"] == "default",
        "on_its_numbers": Answer([checked]) if cells else None,
        "histograms": {reading: z_histogram(values) for reading, values in scores.items() if values},
        "scatters": {
            reading: [plot for own, plot in plots if plot and own == reading] for reading in readings
        },
        "dots": None if has_picture else table_as_dots(findings["tables"][0], findings["levels"]),
        "unusual": [
            one | {"command": replay_command(as_typed, findings, one)} for one in findings["unusual"]
        ],
        "answers": answers,
        "answering_claims": _answering_claims(checked) if findings["answer"] or not answers else [],
        "figures": [
            {
                "label": exhibit_label(name),
                "caption": caption,
                "png": base64.b64encode(image.read_bytes()).decode(),
            }
            for name, (caption, image) in figures.items()
        ],
    }


def _papers(studies: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """Those that can be judged come first."""
    by_name: dict[str, list[dict[str, Any]]] = {}
    for study in sorted(studies, key=lambda study: study["order"]):
        if study["is_audit"]:
            by_name.setdefault(study["paper"] or study["title"], []).append(study)
    pages = paper_pages({study["study"]: study["paper"] for study in studies if study["is_audit"]})
    page_of = {study: page for page, names in pages.items() for study in names}
    papers: list[dict[str, Any]] = [
        {
            "name": name,
            "studies": members,
            "answer": Answer([study["checked"] for study in members]),
            "page": page_of.get(members[0]["study"]),
        }
        for name, members in by_name.items()
    ]
    return sorted(papers, key=lambda paper: (VERDICTS.index(paper["answer"].verdict), paper["name"]))


def write_report(
    captions: Mapping[str, Mapping[str, str]],
    robust: Sequence[str],
    seed: int,
    shipped: Mapping[str, Any],
    as_typed: Mapping[str, str],
    files: JobFiles,
    output: Path,
) -> None:
    """`captions` are by study and figure. `robust` names the studies with their own findings of the longer audit."""
    images = iter(files.inputs["figures"])
    robustness = dict(zip(robust, map(read_json, files.inputs["robustness"]), strict=True))
    studies = []
    for (study_name, own), path in zip(captions.items(), files.inputs["findings"], strict=True):
        figures = {name: (caption, next(images)) for name, caption in own.items()}
        checked = CheckedStudy.of(read_findings(path), shipped, robustness.get(study_name))
        studies.append(_study(checked, figures, as_typed.get(study_name, study_name)))
    papers = _papers(studies)
    for paper in papers:
        if paper["page"]:
            write_text(output.with_name(paper["page"]), referee_page(paper["answer"].studies, as_typed))
    page = render(
        "report.html",
        studies=studies,
        papers=papers,
        own=[study for study in studies if not study["is_audit"] and study["group"] == "default"],
        extensions=[study for study in studies if study["group"] == "extensions"],
        seed=seed,
    )
    write_text(output, page)

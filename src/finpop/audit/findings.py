"""The audit stage: all that a study found, as JSON for the tables and the report, and as CSV."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from finpop.audit.claims import judge_claim
from finpop.audit.leaders import lowest_error
from finpop.audit.own_slips import means_for_totals
from finpop.audit.quoted import quoted
from finpop.audit.tables import FilledTable, TableFiller
from finpop.audit.unusual import unusual_replicates
from finpop.core.errors import FinpopError
from finpop.core.files import csv_text, json_text, read_json, write_text
from finpop.simulation.job_files import JobFiles
from finpop.simulation.results import StudyResults, read_summary
from finpop.simulation.stages.summary import NO_PSUS
from finpop.study.dimensions import Row, grouped, select
from finpop.study.exhibits import Exhibits
from finpop.study.plan import AS_PRINTED, Plan
from finpop.study.set_up import set_up

AUDIT_COLUMNS = [
    *("study", "table", "row", "column", "reading", "evidence"),
    *("published", "reproduced", "standard_error", "z", "verdict", "note", "basis"),
    *("gap", "limited_by", "replicates_needed"),
]
CLAIM_COLUMNS = [
    *("study", "claim", "statement", "reading", "evidence", "verdict"),
    *("comparisons", "supporting", "contradicting"),
    *("weakest", "left", "right", "margin", "standard_error", "z", "note"),
    *("section", "narrows", "replicates_needed", "undecided", "limited_by"),
]
TABLE_COLUMNS = ["study", "table", "reading", "verdict", "pattern", "limited_by", "replicates_needed", "note"]
Findings = dict[str, Any]
_LATER_KEYS: Findings = {
    **dict.fromkeys(["citation", "topic", "lowest_error"], ""),
    **dict.fromkeys(["published_replicates", "order"], 0),
    **{key: [] for key in ("guesses", "answer", "notes", "unusual")},
    **{key: {} for key in ("changes", "choices", "causes", "numbers")},
}


def _failures(results: StudyResults) -> list[dict[str, Any]]:
    names = ["scenario", "reading", "strategy", "weights", "trimming"]
    failed = grouped((row for row in results.rows if row["failed"] != "0"), names)
    shown = [name for name in names if name == "strategy" or len(grouped(results.rows, [name])) > 1]
    return [
        {
            "place": results.wording.place(rows[0], shown),
            "note": rows[0]["note"],
            "reading": rows[0]["reading"],
        }
        for rows in failed.values()
    ]


def audit_rows(findings: Findings) -> Iterator[dict[str, Any]]:
    """One record for each published cell."""
    for table in findings["tables"]:
        for labels, cells in zip(table["rows"], table["cells"], strict=True):
            named = (f"{name}={label}" for name, label in zip(table["row_headers"], labels, strict=True))
            place = {"table": table["label"], "row": ", ".join(named), "reading": table["reading"]}
            for column, cell in zip(table["columns"], cells, strict=True):
                if cell and "verdict" in cell:
                    yield {
                        "study": findings["study"],
                        **place,
                        "column": column,
                        "reproduced": cell["value"],
                        **cell,
                    }


def _verdict_texts(studies: Sequence[Findings]) -> tuple[str, str]:
    """The cells and the claims, as CSV."""
    cells = (row for findings in studies for row in audit_rows(findings))
    claims = ({"study": findings["study"], **claim} for findings in studies for claim in findings["claims"])
    return csv_text(AUDIT_COLUMNS, cells), csv_text(CLAIM_COLUMNS, claims)


def table_verdicts_text(findings: Findings) -> str:
    """The verdict on each printed table, as CSV."""
    rows = (
        table
        | {
            "study": findings["study"],
            "table": table["label"],
            "pattern": " ".join(table["patterns"]),
            "note": " ".join([table["grounds"], *table["misprints"]]),
        }
        for table in findings["tables"]
        if table["verdict"]
    )
    return csv_text(TABLE_COLUMNS, rows)


def with_later_keys(findings: Findings) -> Findings:
    """Those of an earlier release lack some."""
    unjudged = asdict(FilledTable("", "", "", ""))
    tables = [unjudged | table for table in findings["tables"]]
    claims = [{"grounds": "", "cautions": []} | claim for claim in findings["claims"]]
    return (
        _LATER_KEYS
        | {"full_replicates": findings["replicates"]}
        | findings
        | {"tables": tables, "claims": claims}
    )


def read_findings(path: Path) -> Findings:
    try:
        return with_later_keys(read_json(path))
    except (ValueError, TypeError, KeyError):
        raise FinpopError(f"{path} does not hold a study's findings") from None


def collect_verdicts(files: JobFiles, audit: Path, claims: Path) -> None:
    studies = [read_findings(path) for path in files.inputs["findings"]]
    for path, text in zip((audit, claims), _verdict_texts(studies), strict=True):
        write_text(path, text)


def findings_of(results: StudyResults, exhibits: Exhibits, further: Iterable[Row] = ()) -> Findings:
    """`further` are the summary's rows on further populations."""
    plan = results.plan
    filler = TableFiller(results, further)
    has_own_answer = exhibits.claims or any(
        table.published or table.computed for table in exhibits.tables.values()
    )
    return {
        "study": plan.study,
        **asdict(exhibits.description),
        "replicates": plan.replicates,
        "full_replicates": plan.full_replicates,
        "published_replicates": max(
            (table.shape.published_replicates or 0 for table in exhibits.tables.values()), default=0
        ),
        "seed": plan.seed,
        "quick_look": plan.quick_look,
        "populations": [asdict(source) for source in dict.fromkeys(results.provenance.values())],
        "has_users_population": any(not one.source.target.startswith("papers.") for one in plan.populations),
        "levels": sorted({case.level for case in plan.cases}),
        "labels": results.labels,
        "set_up": set_up(plan, results.wording),
        "wording": {name: results.wording.label("reading", name) for name in plan.readings} | exhibits.labels,
        "tables": [
            asdict(filler.fill(name, table, reading))
            for name, table in exhibits.tables.items()
            for reading in plan.readings
        ],
        "claims": [
            judge_claim(name, claim, results, reading)
            for name, claim in exhibits.claims.items()
            for reading in plan.readings
        ],
        "lowest_error": "" if has_own_answer else lowest_error(results),
        "notes": results.notes(select(results.rows, {"reading": AS_PRINTED})),
        "numbers": {name: quoted(name, number, results) for name, number in exhibits.numbers.items()},
        "unusual": unusual_replicates(results),
        "failures": _failures(results),
        "cautions": [NO_PSUS] if any(NO_PSUS in row["note"] for row in results.rows) else [],
    }


def write_findings(
    plan: Plan, exhibits: Exhibits, files: JobFiles, output: Path, audit: Path, claims: Path
) -> None:
    further = (row for path in files.inputs["further"] for row in read_summary(files, path))
    results = StudyResults(plan, files, exhibits.labels)
    slips = means_for_totals(results)
    has_verdicts = exhibits.claims or any(table.published for table in exhibits.tables.values())
    for name in plan.external_strategies if has_verdicts else ():
        if name in slips:
            raise FinpopError(f"{plan.study}: strategies.{name}: {slips[name]}")
    findings = findings_of(results, exhibits, further)
    if slips:
        findings["means_for_totals"] = slips
    texts = [json_text(findings), *_verdict_texts([findings])]
    for path, text in zip([output, audit, claims], texts, strict=True):
        files.folder.write_text(path, text)

"""The audit stage: all that a study found, as JSON for the tables and the report, and as CSV."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from finpop.audit.claims import judge_claim
from finpop.audit.tables import TableFiller
from finpop.core.files import read_csv, read_json, write_csv, write_json
from finpop.simulation.layout import StudyFolder
from finpop.simulation.results import StudyResults, with_numbers
from finpop.study.dimensions import grouped
from finpop.study.exhibits import Exhibits
from finpop.study.plan import Plan

AUDIT_COLUMNS = [
    *("study", "table", "row", "column", "reading", "evidence"),
    *("published", "reproduced", "standard_error", "z", "verdict", "note"),
]
CLAIM_COLUMNS = [
    *("study", "claim", "statement", "reading", "evidence", "verdict"),
    *("comparisons", "supporting", "contradicting"),
    *("weakest", "left", "right", "margin", "standard_error", "z", "note"),
]
Findings = dict[str, Any]


def _failures(results: StudyResults) -> list[dict[str, Any]]:
    names = ["scenario", "reading", "strategy", "weights", "trimming"]
    failed = grouped((row for row in results.rows if row["failed"] != "0"), names)
    return [{name: rows[0][name] for name in [*names, "failed", "note"]} for rows in failed.values()]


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


def write_verdicts(studies: Sequence[Findings], audit: Path, claims: Path) -> None:
    write_csv(audit, AUDIT_COLUMNS, (row for findings in studies for row in audit_rows(findings)))
    write_csv(
        claims, CLAIM_COLUMNS, ({"study": f["study"], **claim} for f in studies for claim in f["claims"])
    )


def collect_verdicts(findings: Sequence[Path], audit: Path, claims: Path) -> None:
    write_verdicts([read_json(path) for path in findings], audit, claims)


def write_findings(plan: Plan, exhibits: Exhibits, folder: StudyFolder, spread: Sequence[Path]) -> None:
    results = StudyResults(plan, folder)
    filler = TableFiller(results, (with_numbers(record) for path in spread for record in read_csv(path)))
    findings = {
        "study": plan.study,
        **asdict(exhibits.description),
        "replicates": plan.replicates,
        "quick_look": plan.quick_look,
        "populations": [asdict(source) for source in dict.fromkeys(results.provenance.values())],
        "labels": results.labels,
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
        "failures": _failures(results),
    }
    write_json(folder.findings, findings)
    write_verdicts([findings], folder.path / "audit.csv", folder.path / "claims.csv")

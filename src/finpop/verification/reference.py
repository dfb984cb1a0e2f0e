"""The shipped results of every study. `make reference` writes them with this module.

A study has one folder for each kind of evidence, because the FEV study runs on the original data or a stand-in.
In it, `decided` has the longer run of `finpop run --until-decided`.
"""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from finpop.audit.deciding import default_cap
from finpop.audit.findings import Findings, read_findings, table_verdicts_text
from finpop.audit.tally import tally
from finpop.core.files import read_csv, read_json, write_csv, write_json, write_text
from finpop.core.home import workflow_home
from finpop.simulation.folder import StudyFolder
from finpop.verification.comparison import TABLES, compare_tables
from finpop.verification.differences import Difference
from finpop.verification.stored import Randomness, sample_digests, studies_in

REFERENCE = workflow_home() / "resources" / "reference"
_DECIDED = "decided"
_LIMIT = ["limited_by", "replicates_needed"]
_FURTHER_COLUMNS = {"summary": ["data"], "audit": ["basis", *_LIMIT], "claims": _LIMIT}


def reference_for(study: Path) -> Path:
    if not StudyFolder(study).findings.exists():
        return REFERENCE / study.name / "unfinished"
    findings = read_findings(StudyFolder(study).findings)
    folder = REFERENCE / study.name / findings["populations"][0]["evidence"]
    return folder / _DECIDED if findings["replicates"] > findings["full_replicates"] else folder


def compare_with_reference(study: Path, tolerance: float) -> Iterator[Difference]:
    reference = reference_for(study)
    if reference.name == _DECIDED and not reference.is_dir():
        reference = reference.parent
    if not reference.is_dir():
        yield Difference("populations", f"{study.name}: the reference has no run on {reference.name} data")
        return
    stored = read_json(reference / "samples.json")
    cause = Randomness.of(study).cause(Randomness(stored["seed"], stored["numpy"]))
    if sample_digests(study) != stored["digests"]:
        if Randomness.of(study).seed == stored["seed"]:
            cause += " (is the replicate count the default?)"
        yield Difference("samples", f"{study.name}: the samples are not the reference's{cause}")
    for difference in compare_tables(study, reference, tolerance):
        yield Difference(difference.stage, difference.text + cause)


def shipped_findings(studies: Iterable[str]) -> dict[str, Any]:
    """Those of the longer audit by `<study>/<evidence>`, and those until decided by `<study>/<evidence>/decided`."""
    patterns = ["*/robustness.json", f"*/{_DECIDED}/verdicts.json"]
    paths = (
        path
        for study in studies
        for pattern in patterns
        for path in sorted((REFERENCE / study).glob(pattern))
    )
    return {path.parent.relative_to(REFERENCE).as_posix(): read_json(path) for path in paths}


def is_as_shipped(study: str, substance: str) -> bool:
    """Whether the reference is of this very study, which is then known to run."""
    paths = (REFERENCE / study).glob("*/samples.json")
    return any(read_json(path).get("substance") == substance for path in paths)


def _verdicts(findings: Findings) -> dict[str, Any]:
    """What the report of a shorter run shows of this one."""
    return {key: findings[key] for key in ("substance", "seed", "replicates")} | {
        "cap": default_cap(findings),
        "tallies": list(map(vars, tally(findings))),
        "claims": [
            {key: claim[key] for key in ("claim", "reading", "verdict", "undecided", "grounds")}
            for claim in findings["claims"]
        ],
    }


def write_reference(results: Path) -> None:
    for study in (results / name for name in studies_in(results) if name != _DECIDED):
        reference = reference_for(study)
        write_json(
            reference / "samples.json",
            {
                **vars(Randomness.of(study)),
                "substance": read_json(StudyFolder(study).findings)["substance"],
                "digests": sample_digests(study),
            },
        )
        findings = read_findings(StudyFolder(study).findings)
        if any(table["verdict"] for table in findings["tables"]):
            write_text(reference / "table_verdicts.csv", table_verdicts_text(findings))
        if reference.name == _DECIDED:
            write_json(reference / "verdicts.json", _verdicts(findings))
        elif StudyFolder(study).robustness.is_file():
            write_json(reference / "robustness.json", read_json(StudyFolder(study).robustness))
        for stage, groups in TABLES.items():
            columns = [name for group in groups for name in group] + _FURTHER_COLUMNS.get(stage, [])
            rows = read_csv(study / f"{stage}.csv")
            columns = [name for name in columns if name != "estimand" or any(name in row for row in rows)]
            write_csv(reference / f"{stage}.csv", columns, rows)


if __name__ == "__main__":
    write_reference(Path(sys.argv[1]))

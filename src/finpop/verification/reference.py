"""The shipped results of every study. `make reference` writes them with this module.

A study has one folder for each kind of evidence, because the FEV study runs on the original data or a stand-in.
"""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from finpop.core.files import read_csv, read_json, write_csv, write_json
from finpop.core.home import workflow_home
from finpop.simulation.folder import StudyFolder
from finpop.verification.comparison import TABLES, compare_tables
from finpop.verification.differences import Difference
from finpop.verification.stored import Randomness, sample_digests, studies_in

REFERENCE = workflow_home() / "resources" / "reference"
_FURTHER_COLUMNS = {"summary": ["data"], "audit": ["basis"]}


def reference_for(study: Path) -> Path:
    findings = StudyFolder(study).findings
    evidence = read_json(findings)["populations"][0]["evidence"] if findings.exists() else "unfinished"
    return REFERENCE / study.name / evidence


def compare_with_reference(study: Path, tolerance: float) -> Iterator[Difference]:
    reference = reference_for(study)
    if not reference.is_dir():
        yield Difference("populations", f"{study.name}: the reference has no run on {reference.name} data")
        return
    stored = read_json(reference / "samples.json")
    cause = Randomness.of(study).cause(Randomness(stored["seed"], stored["numpy"]))
    if sample_digests(study) != stored["digests"]:
        cause += " (is the replicate count the default?)" * (Randomness.of(study).seed == stored["seed"])
        yield Difference("samples", f"{study.name}: the samples are not the reference's{cause}")
    for difference in compare_tables(study, reference, tolerance):
        yield Difference(difference.stage, difference.text + cause)


def shipped_robustness(studies: Iterable[str]) -> dict[str, Any]:
    """The findings of the longer audit, by `<study>/<evidence>`."""
    paths = (path for study in studies for path in sorted((REFERENCE / study).glob("*/robustness.json")))
    return {path.parent.relative_to(REFERENCE).as_posix(): read_json(path) for path in paths}


def is_as_shipped(study: str, substance: str) -> bool:
    """Whether the reference is of this very study, which is then known to run."""
    paths = (REFERENCE / study).glob("*/samples.json")
    return any(read_json(path).get("substance") == substance for path in paths)


def write_reference(results: Path) -> None:
    for study in (results / name for name in studies_in(results)):
        reference = reference_for(study)
        write_json(
            reference / "samples.json",
            {
                **vars(Randomness.of(study)),
                "substance": read_json(StudyFolder(study).findings)["substance"],
                "digests": sample_digests(study),
            },
        )
        if StudyFolder(study).robustness.is_file():
            write_json(reference / "robustness.json", read_json(StudyFolder(study).robustness))
        for stage, groups in TABLES.items():
            columns = [name for group in groups for name in group] + _FURTHER_COLUMNS.get(stage, [])
            rows = read_csv(study / f"{stage}.csv")
            columns = [name for name in columns if name != "estimand" or any(name in row for row in rows)]
            write_csv(reference / f"{stage}.csv", columns, rows)


if __name__ == "__main__":
    write_reference(Path(sys.argv[1]))

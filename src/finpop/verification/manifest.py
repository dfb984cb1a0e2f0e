"""The record of a run: what went in, what came out, and on what."""

import platform
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from finpop.core.errors import FinpopError
from finpop.core.files import read_json, write_json
from finpop.verification.records import RECORDS, JobRecord, StudyRecord
from finpop.verification.software import required_packages

MANIFEST, MANIFEST_FORMAT = "manifest.json", 1


def write_manifest(
    results: Path,
    jobs: Sequence[str],
    configuration: Mapping[str, Any],
    studies: Sequence[str],
    inputs: Mapping[str, str],
    code: Mapping[str, str],
) -> None:
    """Every digest comes from the record of the job that wrote the file, so a later change is never taken in.

    `jobs` made the files of the whole run, and `inputs` has the digest of each file that the studies read.
    """
    records = {name: record for name in studies if (record := StudyRecord.of(results / name))}
    made = [
        (f"{name}/", JobRecord.of(results / name, job))
        for name, study in records.items()
        for job in study.jobs
    ]
    made += [("", JobRecord.of(results, job)) for job in jobs]
    outputs: dict[str, str] = {}
    packages = required_packages()
    for prefix, job in made:
        assert job is not None, "a job checks the records of its inputs before it starts"
        outputs |= {prefix + name: digest for name, digest in job.wrote.items()}
        packages |= job.packages
    manifest = {
        "format": MANIFEST_FORMAT,
        "code": code,
        "configuration": configuration,
        "studies": {
            name: {"seed": study.seed, "replicates": study.replicates} for name, study in records.items()
        },
        "packages": packages,
        "platform": {
            "python": platform.python_version(),
            "system": platform.platform(),
            "machine": platform.machine(),
        },
        "inputs": inputs,
        "outputs": outputs,
        "records": RECORDS,
    }
    write_json(results / MANIFEST, manifest)


def read_manifest(results: Path) -> dict[str, Any] | None:
    try:
        manifest = read_json(results / MANIFEST)
        version = int(manifest["format"])
        if version <= MANIFEST_FORMAT:
            return manifest | {
                key: dict(manifest[key]) for key in ("outputs", "inputs", "studies", "packages")
            }
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (ValueError, KeyError, TypeError):
        raise DamagedManifestError(f"{results / MANIFEST} is damaged; run the workflow again") from None
    raise FinpopError(f"{results / MANIFEST} has format version {version}; upgrade finpop to read it")


class DamagedManifestError(FinpopError):
    """A run replaces such a manifest, but nothing can be verified by it."""

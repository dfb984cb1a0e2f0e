"""The record of a run: what went in, what came out, and on what."""

import os
import platform
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from finpop.core.errors import FinpopError
from finpop.core.files import read_json, sha256, write_json
from finpop.simulation.job_files import JobFiles
from finpop.verification.records import RECORDS, JobRecord, files_of
from finpop.verification.software import required_packages
from finpop.verification.staleness import rules_behind

MANIFEST = "manifest.json"
MANIFEST_FORMAT = 1


def write_manifest(
    configuration: Mapping[str, Any],
    studies: Mapping[str, tuple[int, int, Sequence[str], Mapping[str, str | None]]],
    code: Mapping[str, str],
    files: JobFiles,
    output: Path,
) -> None:
    """Each of the `studies` has its seed, its replicates, its jobs, and the digests of the files that describe it."""
    results = files.folder.path
    packages = required_packages()
    inputs = {str(path): sha256(path) for path in files.inputs["data"]}
    for name, (_, _, jobs, described_by) in studies.items():
        inputs |= {path: digest for path, digest in described_by.items() if digest}
        for record in JobRecord.all_in(results / name, jobs):
            inputs |= record.loaded
            packages |= record.packages
        for rule in rules_behind(results / name, jobs):
            inputs |= rule.sources
    written = (file for path in files.inputs["results"] for file in files_of(path))
    outputs = {os.path.relpath(file, results): sha256(file) for file in written}
    manifest = {
        "format": MANIFEST_FORMAT,
        "code": code,
        "configuration": configuration,
        "studies": {name: {"seed": seed, "replicates": count} for name, (seed, count, *_) in studies.items()},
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
    write_json(output, manifest)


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

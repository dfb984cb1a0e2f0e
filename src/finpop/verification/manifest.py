"""The record of a run: what went in, what came out, and on what."""

import hashlib
import platform
import re
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import finpop
from finpop.core.errors import FinpopError
from finpop.core.files import read_json, sha256, write_json
from finpop.core.home import workflow_home
from finpop.simulation.folder import StudyFolder
from finpop.verification.differences import Difference
from finpop.verification.stored import seed_of

MANIFEST, MANIFEST_FORMAT = "manifest.json", 1


def _code_version() -> dict[str, Any]:
    package = Path(finpop.__file__).parent
    sources = "".join(sha256(path) for path in sorted(package.rglob("*.py")) if "_workflow" not in path.parts)
    version = {"finpop": finpop.__version__, "source_sha256": hashlib.sha256(sources.encode()).hexdigest()}
    if (workflow_home() / ".git").exists():
        with suppress(OSError, subprocess.CalledProcessError):
            command = ["git", "describe", "--always", "--dirty", "--abbrev=40"]
            version["commit"] = subprocess.check_output(
                command, cwd=workflow_home(), text=True, stderr=subprocess.DEVNULL
            ).strip()
    return version


def _packages() -> dict[str, str]:
    versions = {}
    for requirement in metadata.requires("finpop") or []:
        if "extra ==" not in requirement:
            name = re.split(r"[^\w.-]", requirement)[0]
            versions[name] = metadata.version(name)
    return versions


def write_manifest(
    results: Path,
    outputs: Sequence[Path],
    configuration: Mapping[str, Any],
    studies: Sequence[str],
    inputs: Mapping[str, str],
) -> None:
    """`inputs` has the digest of each file that was read."""
    files = [file for path in outputs for file in (sorted(path.iterdir()) if path.is_dir() else [path])]
    manifest = {
        "format": MANIFEST_FORMAT,
        "code": _code_version(),
        "configuration": configuration,
        "studies": {
            name: {
                "seed": seed_of(results / name),
                "replicates": read_json(StudyFolder(results / name).findings)["replicates"],
            }
            for name in studies
        },
        "packages": _packages(),
        "platform": {
            "python": platform.python_version(),
            "system": platform.platform(),
            "machine": platform.machine(),
        },
        "inputs": inputs,
        "outputs": {
            file.relative_to(results).as_posix(): sha256(file) for file in files if file.name[0] != "."
        },
    }
    write_json(results / MANIFEST, manifest)


def recorded_outputs(results: Path) -> dict[str, str]:
    try:
        manifest = read_json(results / MANIFEST)
        version, outputs = int(manifest["format"]), dict(manifest["outputs"])
    except FileNotFoundError:
        raise FinpopError(
            f"{results / MANIFEST} is missing; only the workflow's default target writes it"
        ) from None
    except (ValueError, KeyError, TypeError):
        raise FinpopError(f"{results / MANIFEST} is damaged; delete it and run the workflow again") from None
    if version > MANIFEST_FORMAT:
        raise FinpopError(f"{results / MANIFEST} has format version {version}; upgrade finpop to read it")
    return outputs


def check_manifest(results: Path) -> Iterator[Difference]:
    """Each file that is missing or changed, and each that was added to a stage's folder."""
    outputs = recorded_outputs(results)
    for name, digest in outputs.items():
        if not (results / name).is_file():
            yield Difference.of_file(name, "is missing")
        elif sha256(results / name) != digest:
            yield Difference.of_file(name, "has changed")
    for folder in {Path(name).parent for name in outputs if name.endswith(".parquet")}:
        for path in (results / folder).glob("[!.]*.parquet"):
            if (name := (folder / path.name).as_posix()) not in outputs:
                yield Difference.of_file(name, "is not in the manifest")

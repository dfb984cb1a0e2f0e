"""The code and the packages that are installed now."""

import hashlib
import platform
import re
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path

import finpop
from finpop.core.files import sha256
from finpop.core.home import workflow_home
from finpop.core.source_code import installed_version
from finpop.r_bridge.installation import is_of_r, version_in_r
from finpop.verification.records import JobRecord


@cache
def source_digest() -> str:
    package = Path(finpop.__file__).parent
    sources = "".join(sha256(path) for path in sorted(package.rglob("*.py")) if "_workflow" not in path.parts)
    return hashlib.sha256(sources.encode()).hexdigest()


def code_version() -> dict[str, str]:
    version = {"finpop": finpop.__version__, "source_sha256": source_digest()}
    if (workflow_home() / ".git").exists():
        with suppress(OSError, subprocess.CalledProcessError):
            command = ["git", "--no-optional-locks", "describe", "--always", "--dirty", "--abbrev=40"]
            version["commit"] = subprocess.check_output(
                command, cwd=workflow_home(), text=True, stderr=subprocess.DEVNULL
            ).strip()
    return version


def required_packages() -> dict[str, str]:
    required = (line for line in metadata.requires("finpop") or [] if "extra ==" not in line)
    return {
        name: installed_version(name) or "" for name in (re.split(r"[^\w.-]", line)[0] for line in required)
    }


def version_now(package: str) -> str | None:
    """Of one of a record's packages, which may be R's."""
    return version_in_r(package) if is_of_r(package) else installed_version(package)


def other_software(source: str, packages: Mapping[str, str]) -> list[str]:
    """How the software that made some results differs from what is installed."""
    changes = [] if source == source_digest() else ["other code of finpop"]
    for name, version in packages.items():
        if version_now(name) != version:
            changes.append(f"{name} {version} (now {version_now(name) or 'not installed'})")
    return changes


@dataclass(frozen=True)
class SoftwareOfStudy:
    """Gives the versions that a paper should name: our own few, and all that the user's functions loaded."""

    def __call__(self, folder: Path) -> dict[str, str]:
        ours = required_packages()
        loaded = {name: version for job in JobRecord.all_in(folder) for name, version in job.packages.items()}
        named = {name: version for name, version in sorted(loaded.items()) if name not in ours}
        core = {name: ours[name] for name in ("numpy", "scipy", "scikit-learn") if name in loaded}
        return {"finpop": finpop.__version__, "Python": platform.python_version()} | core | named

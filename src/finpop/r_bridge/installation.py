"""Which R is used, and the versions of it and of its packages."""

import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

from finpop.core.errors import FinpopError

VARIABLE = "FINPOP_RSCRIPT"
# Among the packages of a record, R itself is "R", and one of its packages is named as in "R:survey".
R = "R"
_VERSIONS = """
found <- installed.packages(noCache = TRUE)
cat(paste("R", getRversion()), paste0("R:", found[, "Package"], " ", found[, "Version"]), sep = "\\n")
"""


class NoRError(FinpopError):
    """R is needed, and is not installed."""


def use_rscript(setting: str | None) -> None:
    """By the environment, so that the jobs of a run inherit it."""
    if setting:
        os.environ[VARIABLE] = str(Path(setting).expanduser())


def rscript() -> str:
    named = os.environ.get(VARIABLE)
    if found := shutil.which(named or "Rscript"):
        return found
    if named:
        raise NoRError(
            f"this needs R, but the setting rscript, or {VARIABLE}, names {named}, which is no program"
        )
    raise NoRError(
        "this needs R, and there is no Rscript on the PATH; install R, or give the path of its Rscript with the "
        "setting rscript"
    )


def is_of_r(package: str) -> bool:
    return package.partition(":")[0] == R


@cache
def _versions(program: str) -> dict[str, str]:
    """Of a package in several libraries, R loads the first."""
    done = subprocess.run([program, "-"], input=_VERSIONS, capture_output=True, text=True, errors="replace")
    lines = (line.partition(" ") for line in reversed(done.stdout.splitlines()))
    return {name: version for name, _, version in lines}


def version_in_r(package: str) -> str | None:
    try:
        return _versions(rscript()).get(package)
    except NoRError:
        return None

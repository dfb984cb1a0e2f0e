"""What every script does around its call of the library."""

import os
import shlex
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from finpop.errors import FinpopError


@dataclass(frozen=True)
class Task:
    """A job's arguments. Snakemake compares only plain params, so a fingerprint stands beside this."""

    arguments: tuple[Any, ...]


@contextmanager
def job(snakemake: Any) -> Iterator[tuple[Any, ...]]:
    """Give the job's arguments. A failure goes to the job's log, as one line if the user can act on it."""
    log = Path(snakemake.log[0])
    try:
        log.write_text("")
        yield snakemake.params.task.arguments
    except Exception as error:
        message = f"finpop: {error}" if isinstance(error, FinpopError) else traceback.format_exc()
        with suppress(OSError):
            log.write_text(message + "\n", encoding="utf-8")
        sys.exit(message)


def make_python_callable() -> None:
    """Snakemake 9 gives the shell Python's path unquoted, which fails if it has a space. Use the PATH instead."""
    if shlex.quote(sys.executable) != sys.executable:
        python = Path(sys.executable)
        os.environ["PATH"] = f"{python.parent}{os.pathsep}{os.environ.get('PATH', '')}"
        sys.executable = python.name

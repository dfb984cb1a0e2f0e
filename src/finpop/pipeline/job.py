"""What every script does around its call of the library: check the inputs' records, and leave a record of its own."""

import errno
import os
import runpy
import shlex
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from finpop.core.errors import FinpopError, collected_notices
from finpop.core.files import link_or_copy, remove, sha256, whole
from finpop.core.garbage import collecting
from finpop.pipeline.locks import share_jobs_lock
from finpop.simulation.folder import Making, StudyFolder
from finpop.verification.records import Digests, JobRecord, files_of, kept_output
from finpop.verification.staleness import changed_files, job_problems

FAILURE_MARK = "finpop: "
DISK_FULL = "the disk is full; free some space, or choose a results folder elsewhere"


class Expected(NamedTuple):
    """A job, by the folder of its record and its name there, with the fingerprint that it should have."""

    folder: Path
    name: str
    fingerprint: str

    def is_current(self, digests: Digests) -> bool:
        record = JobRecord.of(self.folder, self.name)
        return record is not None and not any(job_problems(self.folder, record, self.fingerprint, digests))


@dataclass(frozen=True)
class Task:
    """A job as its script gets it."""

    function: Callable[..., None]
    gets_outputs: bool
    arguments: tuple[Any, ...]
    results: Path
    own: Expected
    after: list[Expected]  # the jobs whose outputs it reads
    external: list[Path]
    outputs: list[Path]
    code: dict[str, str]  # as in `Making`
    packages: dict[str, str]
    keeps: bool  # whether its output is kept for the next job's reuse
    reuses: bool

    def _name(self, path: Path) -> str:
        return path.relative_to(self.own.folder).as_posix()

    def checked_inputs(self) -> dict[str, str]:
        """The digest of each input. One that this run did not ask for stops the job, whatever Snakemake believes."""
        digests = Digests()
        read: dict[str, str] = {}
        for folder, name, fingerprint in self.after:
            record = JobRecord.of(folder, name)
            if record is None or record.fingerprint != fingerprint:
                raise FinpopError(
                    f"{folder}: the job {name} last ran with other settings, inputs or code; "
                    "run the workflow without leaving any rule out"
                )
            for file, problem in changed_files(folder, record.wrote, digests):
                raise FinpopError(f"{folder / file} {problem}; the next run builds it again")
            read |= {self._name(folder / file): digest for file, digest in record.wrote.items()}
        return read | {self._name(path): sha256(path) for path in self.external}

    def _earlier(self) -> Path | None:
        folder, name, _ = self.own
        kept, record = kept_output(folder, name), JobRecord.of(folder, name)
        return kept if self.reuses and record and Digests()(kept) in record.wrote.values() else None

    def stamped_arguments(self) -> tuple[Any, ...]:
        making = Making(
            {"fingerprint": self.own.fingerprint, "packages": self.packages}, self.code, self._earlier()
        )
        return tuple(
            replace(one, making=making) if isinstance(one, StudyFolder) else one for one in self.arguments
        )

    def record(self, read: dict[str, str]) -> None:
        folder, name, fingerprint = self.own
        if self.keeps:
            with whole(kept_output(folder, name)) as scratch:
                link_or_copy(self.outputs[0], scratch)
        wrote = {self._name(file): sha256(file) for output in self.outputs for file in files_of(output)}
        JobRecord(fingerprint, self.packages, read, wrote).save(folder, name)


def _message(error: Exception) -> str:
    if isinstance(error, FinpopError):
        return str(error)
    if isinstance(error, MemoryError):
        return "a job ran out of memory; lower batch_size, or run on fewer cores"
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return DISK_FULL
    return traceback.format_exc()


@contextmanager
def _running(task: Task, log: Path) -> Iterator[tuple[Any, ...]]:
    try:
        log.write_text("")
        # What notices say of single samples is counted in the summary.
        with share_jobs_lock(task.results), collected_notices(), collecting(seldom=False):
            read = task.checked_inputs()
            yield task.stamped_arguments()
            task.record(read)
    except Exception as error:
        with suppress(OSError):
            log.write_text(f"{FAILURE_MARK}{_message(error)}\n", encoding="utf-8")
        sys.exit(1)


def job(snakemake: Any) -> AbstractContextManager[tuple[Any, ...]]:
    """Give the job's arguments. A failure goes to the job's log, from which the run reports it once as it ends."""
    return _running(snakemake.params.task, Path(snakemake.log[0]))


def run_task(task: Task, log: Path) -> None:
    """All that Snakemake and a rule's script would do."""
    log.parent.mkdir(parents=True, exist_ok=True)
    with _running(task, log) as arguments:
        for output in task.outputs:
            remove(output)
        task.function(*arguments, *(task.outputs if task.gets_outputs else ()))


def run_script(path: str) -> None:
    """One that Snakemake has prepared."""
    search_path = list(sys.path)
    try:
        runpy.run_path(path, run_name="__main__")
    finally:
        sys.path[:] = search_path


def make_python_callable() -> None:
    """Snakemake 9 gives the shell Python's path unquoted, which fails if it has a space. Use the PATH instead."""
    if shlex.quote(sys.executable) != sys.executable:
        python = Path(sys.executable)
        os.environ["PATH"] = f"{python.parent}{os.pathsep}{os.environ.get('PATH', '')}"
        sys.executable = python.name

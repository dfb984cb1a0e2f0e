"""From jobs to tasks: each with the fingerprint that its results must carry, and with the jobs that it follows."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from finpop.core.call import calls_in
from finpop.core.registry.entries import module_of
from finpop.pipeline.fingerprints import code_of, digest
from finpop.r_bridge.installation import is_of_r
from finpop.simulation.stages.jobs import Job
from finpop.verification.records import Digests, JobRecord
from finpop.verification.software import version_now
from finpop.verification.staleness import changed_files, job_problems


def _is_as_now(package: str, version: str) -> bool:
    """An R script may load a package from a library of its own, where we do not find it."""
    now = version_now(package)
    return now == version or (now is None and is_of_r(package))


def loaded_as_now(record: JobRecord, digests: Digests) -> bool:
    """Whether the data, the users' modules and the packages that a job loaded are still the same."""
    same_packages = all(_is_as_now(name, version) for name, version in record.packages.items())
    return same_packages and not any(changed_files(Path(), record.loaded, digests))


class Expected(NamedTuple):
    """A job, by the folder of its record and its name there, with the fingerprint that it should have."""

    folder: Path
    name: str
    fingerprint: str

    @property
    def record(self) -> JobRecord | None:
        return JobRecord.of(self.folder, self.name)

    def is_current(self, digests: Digests) -> bool:
        record = self.record
        if record is None or any(job_problems(self.folder, record, self.fingerprint, digests)):
            return False
        return loaded_as_now(record, digests)


@dataclass(frozen=True, repr=False)
class Task:
    """A job as its script gets it."""

    job: Job
    results: Path
    own: Expected
    makers: dict[Path, Expected]  # of each input that a job of ours writes
    code: dict[str, str]  # as in `Making`
    packages: dict[str, str]
    files: dict[str, str]  # the digest of each file of the user's that the fingerprint covers
    unlisted: frozenset[Path] = frozenset()  # the inputs that the rule cannot name; see `WholeRun`
    supplied: frozenset[Path] = frozenset()  # the data that a rule of the user's makes
    # The results of the studies that its own extends, whose work it may take.
    ancestors: tuple[Path, ...] = ()

    def __repr__(self) -> str:
        return self.own.name


def task_of(job: Job, name: str, folder: Path, results: Path, makers: Mapping[Path, Expected]) -> Task:
    """`folder` is where the job's record goes, and `makers` has the job behind each result."""
    calls = list(calls_in(job.settings))
    modules = {"": job.function.__module__}
    modules |= {call.target: module_of(call.target) for call in calls}
    code = {target: code_of(module).digest for target, module in modules.items()}
    packages = [item for module in modules.values() for item in code_of(module).packages.items()]
    before = {path: makers[path] for paths in job.inputs.values() for path in paths if path in makers}
    fingerprint = digest(job.settings, code, [maker.fingerprint for maker in before.values()])
    return Task(
        job=job,
        results=results,
        own=Expected(folder, name, fingerprint),
        makers=before,
        code=code,
        packages=dict(sorted(packages)),
        files={path: file_digest for call in calls for path, file_digest in call.files.items()},
    )

"""From jobs to tasks: each with the fingerprint that its results must carry."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from finpop.pipeline.fingerprints import code_of, digest
from finpop.pipeline.job import Expected, Task
from finpop.simulation.stages.jobs import Job
from finpop.study.call import calls_in


def _portable(argument: Any, results: Path) -> Any:
    """The same wherever the results folder is, and however it is spelt."""
    if isinstance(argument, Path):
        return argument.relative_to(results)
    if isinstance(argument, Mapping):
        return [(_portable(key, results), value) for key, value in argument.items()]
    return [_portable(part, results) for part in argument] if isinstance(argument, list | tuple) else argument


def task_of(
    job: Job, name: str, folder: Path, results: Path, after: Iterable[Expected], *, reuses: bool
) -> Task:
    """`folder` is where the job's record goes."""
    calls, after = list(calls_in(job.arguments)), list(after)
    modules = {"": job.function.__module__} | {
        call.target: f"finpop.{call.target.partition(':')[0]}" for call in calls
    }
    code = {target: code_of(module).digest for target, module in modules.items()}
    packages: dict[str, str] = {}
    for part in [
        *(code_of(module).packages for module in modules.values()),
        *(call.packages for call in calls),
    ]:
        packages |= part
    fingerprint = digest(_portable(job.arguments, results), code, [one.fingerprint for one in after])
    return Task(
        function=job.function,
        gets_outputs=job.gets_outputs,
        arguments=job.arguments,
        results=results,
        own=Expected(folder, name, fingerprint),
        after=after,
        external=list(job.external),
        outputs=list(job.outputs),
        code=code,
        packages=dict(sorted(packages.items())),
        keeps=job.reuses,
        reuses=job.reuses and reuses,
    )

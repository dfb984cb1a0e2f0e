"""One study within a run: its jobs, which of them are out of date, and what is done before they start."""

import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

from finpop.audit.jobs import audit_jobs
from finpop.audit.robustness import robustness_jobs
from finpop.core.errors import collected_notices
from finpop.pipeline import housekeeping
from finpop.pipeline.fingerprints import digest
from finpop.pipeline.guard import Guard
from finpop.pipeline.host import Host
from finpop.pipeline.job import Expected, Task
from finpop.pipeline.tasks import task_of
from finpop.report.figures import figure_files, write_figures
from finpop.report.tables import table_files, write_tables
from finpop.simulation import store
from finpop.simulation.folder import StudyFolder
from finpop.simulation.rehearsal import rehearse
from finpop.simulation.stages.jobs import Job, simulation_jobs
from finpop.simulation.stages.sampled_rows import row_jobs
from finpop.study.loading import LoadedStudy
from finpop.study.plan import Case
from finpop.verification.records import Digests, JobRecord, StudyRecord
from finpop.verification.reference import is_as_shipped
from finpop.verification.software import source_digest


def _exhibit_jobs(study: LoadedStudy, folder: StudyFolder) -> Iterator[Job]:
    tables, figures = folder.path / "tables", folder.path / "figures"
    files = [tables / name for name in table_files(study.exhibits.tables, study.plan.readings)]
    yield Job("write_tables", write_tables, (folder.findings,), [folder.findings], [tables], contents=files)
    files, arguments = (
        [figures / name for name in figure_files(study.figures)],
        (study.plan, study.figures, study.exhibits.labels, folder),
    )
    yield Job("draw_figures", write_figures, arguments, [folder.summary], [figures], contents=files)


def job_name(rule: str, number: int = 1) -> str:
    return f"{rule}-{number}"


class StudyRun:
    def __init__(self, study: LoadedStudy, results: Path, host: Host) -> None:
        self.study, self._results, self._host = study, results, host
        self.folder = StudyFolder(results / study.plan.study)

    @cached_property
    def jobs(self) -> dict[str, Job]:
        """By name, in order."""
        study, folder, counts = self.study, self.folder, Counter[str]()
        parts = [simulation_jobs(study.plan, folder), row_jobs(study.plan, folder), audit_jobs(study, folder)]
        jobs = {}
        for job in (
            job
            for part in [*parts, _exhibit_jobs(study, folder), robustness_jobs(study, folder)]
            for job in part
        ):
            counts[job.rule] += 1
            jobs[job_name(job.rule, counts[job.rule])] = job
        return jobs

    @cached_property
    def tasks(self) -> dict[str, Task]:
        makers: dict[Path, Expected] = {}
        tasks = {}
        for name, job in self.jobs.items():
            after = dict.fromkeys(makers[path] for path in job.inputs)
            tasks[name] = task_of(
                job, name, self.folder.path, self._results, after, reuses=not self._host.is_forced
            )
            makers |= dict.fromkeys(job.outputs, tasks[name].own)
        return tasks

    @cached_property
    def outputs(self) -> list[Path]:
        """All that the study's target builds."""
        return [path for job in self.jobs.values() if not job.optional for path in job.outputs]

    @cached_property
    def _parts(self) -> dict[tuple[str, str], str]:
        """A digest of each strategy in each case, and under "" of the case itself."""
        audited = [
            (table.published is None, table.shape.evidence) for table in self.study.exhibits.tables.values()
        ]
        parts: dict[tuple[str, str], str] = {}
        for case in self.study.plan.cases:
            bare = digest(replace(case, strategies={}), audited, self.study.further)
            parts |= {
                (case.name, name): digest(bare, plan)[:16]
                for name, plan in {"": None, **case.strategies}.items()
            }
        return parts

    @cached_property
    def record(self) -> StudyRecord:
        study, plan = self.study, self.study.plan
        fingerprints = {name: task.own.fingerprint for name, task in self.tasks.items()}
        inputs: dict[str, str | None] = {str(path): found for path, found in study.file.digests.items()}
        return StudyRecord(
            seed=plan.seed,
            replicates=plan.replicates,
            group=study.exhibits.description.group,
            captions={name: figure.caption for name, figure in study.figures.items()},
            jobs={name: found for name, found in fingerprints.items() if not self.jobs[name].optional},
            optional_jobs={name: found for name, found in fingerprints.items() if self.jobs[name].optional},
            study_file=study.file.place(),
            inputs=inputs | dict.fromkeys(map(str, sorted(study.file.absent))),
            working_folders=[os.path.relpath(Path.cwd(), self.folder.path.resolve()), str(Path.cwd())],
            source=source_digest(),
            packages={
                name: version for task in self.tasks.values() for name, version in task.packages.items()
            },
            rehearsed=sorted(set(self._parts.values())),
        )

    def _unrehearsed(self) -> Iterator[Case]:
        before = StudyRecord.of(self.folder.path)
        new = set(self._parts.values()) - set(before.rehearsed if before else ())
        for case in self.study.plan.cases:
            strategies = {
                name: plan for name, plan in case.strategies.items() if self._parts[case.name, name] in new
            }
            if strategies or self._parts[case.name, ""] in new:
                yield replace(case, strategies=strategies)

    def rehearse_what_is_new(self) -> None:
        if is_as_shipped(self.study.plan.study, self.study.exhibits.description.substance):
            return
        if cases := list(self._unrehearsed()):
            with collected_notices():
                rehearse(self.study, cases)

    def outdated(self, digests: Digests) -> Iterator[Path]:
        """The outputs to make again. An external file counts once the samples that it was made for are gone."""
        folder, stale = self.folder.path, set[Path]()
        for name, job in self.jobs.items():
            if self.tasks[name].own.is_current(digests):
                continue
            for path in job.outputs:
                if path.suffix == ".parquet" and path.is_file():
                    store.written_by_finpop(path)  # a later release's file is refused, and so left alone
            stale.update(job.outputs)
            yield from (path for path in job.outputs if path.exists())
            record = JobRecord.of(folder, name)
            read = {folder / file: found for file, found in record.read.items()} if record else {}
            redrawn = any(
                path in stale or (path in read and read[path] != digests(path)) for path in job.inputs
            )
            if redrawn:
                yield from (path for path in job.external if path in read and read[path] == digests(path))

    def prepare(self, guard: Guard) -> None:
        """Say what this run expects, and clear away what it has no use for."""
        folder, jobs = self.folder.path, self.jobs.values()
        own = housekeeping.own_files(folder)
        housekeeping.remove_obsolete(folder, own, {path for job in jobs for path in job.outputs}, self.jobs)
        for name, job in self.jobs.items():
            record = JobRecord.of(folder, name) if job.optional else None
            if record and record.fingerprint != self.tasks[name].own.fingerprint:
                # Nothing may ask for it in this run, and it would then stay behind, out of date.
                for path in own.intersection(job.outputs):
                    path.unlink(missing_ok=True)
        own |= {path for job in jobs for path in job.contents}
        for output in (path for job in jobs for path in job.outputs if not path.suffix):
            housekeeping.set_aside(output, own)
            guard.at_exit.append(partial(housekeeping.put_back, output))
        self.record.save(folder)

    def has_current_verdicts(self) -> bool:
        return self.tasks[job_name("audit_study")].own.is_current(Digests())

    def memory(self) -> int:
        """Megabytes to ask a cluster for: enough for any shipped study, and more for a large population file."""
        files = {path for plan in self.study.plan.populations for path in plan.source.files}
        return 1000 + sum(Path(path).stat().st_size for path in files) // 100_000

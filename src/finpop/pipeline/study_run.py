"""One study within a run: its jobs, which of them are out of date, and the record of what the run expects."""

import os
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from finpop.audit.jobs import audit_jobs
from finpop.audit.robustness import robustness_jobs
from finpop.core.registry.methods import FIGURES
from finpop.pipeline.preparation import PREPARE, Preparation, prepare_study
from finpop.pipeline.tasks import Expected, Task, task_of
from finpop.report.figures import figure_files, write_figures
from finpop.report.for_authors import AUTHORS_FILES, ForAuthors
from finpop.report.joining import scenario_rows
from finpop.report.referee import write_referee_page
from finpop.report.tables import table_files, write_tables
from finpop.simulation import store
from finpop.simulation.folder import StudyFolder
from finpop.simulation.job_files import data_inputs, result_inputs
from finpop.simulation.stages.jobs import Job, simulation_jobs
from finpop.simulation.stages.sampled_rows import export_jobs
from finpop.study.loading import LoadedStudy
from finpop.study.wording import Wording
from finpop.verification.records import RECORDS, Digests, StudyRecord
from finpop.verification.reference import is_as_shipped, shipped_findings
from finpop.verification.software import SoftwareOfStudy, source_digest


def job_name(rule: str, number: int = 1) -> str:
    return f"{rule}-{number}"


def for_authors(study: LoadedStudy, as_typed: str) -> ForAuthors:
    plan = study.plan
    wording = Wording.of(plan, study.exhibits.labels)
    axes = list(plan.cases[0].axes)
    return ForAuthors(
        as_typed, study.written.typesetting, wording, scenario_rows(plan), axes, SoftwareOfStudy()
    )


class StudyRun:
    def __init__(
        self,
        study: LoadedStudy,
        results: Path,
        configured: dict[str, dict[str, Any]],
        lacking_rules: Collection[str],
    ) -> None:
        """`configured` is as in `StudyRecord`."""
        self.study = study
        self.plan = study.plan
        self._results = results
        self._configured = configured
        self._lacking_rules = lacking_rules
        self._digests = Digests()
        self.folder = StudyFolder(results / study.plan.study)
        self.ready = self.folder.path / RECORDS / "ready.txt"
        self.ancestors = [name for name in study.file.lineage.sharing if name != study.plan.study]
        self.data = data_inputs(self.plan)["data"]
        tables = table_files(study.exhibits.tables, study.plan.readings)
        self.tables = [self.folder.path / "tables" / name for name in tables]
        self._authors_files = [self.folder.path / name for name in AUTHORS_FILES]
        self.tables += self._authors_files  # the same job writes them
        self.figures = [self.folder.path / "figures" / name for name in figure_files(study.figures)]

    @property
    def _as_typed(self) -> str:
        """What `finpop run` takes for this study."""
        path = self.study.file.path
        return path.stem if path.parent.parts[-2:] == ("config", "studies") else self.study.file.place()

    @property
    def figures_read_samples(self) -> bool:
        return any(one.method.target == FIGURES["conditional"].target for one in self.study.figures.values())

    def _every_job(self) -> Iterator[Job]:
        study = self.study
        plan = self.plan
        folder = self.folder
        yield from simulation_jobs(plan, folder)
        yield from export_jobs(plan, folder)
        yield from audit_jobs(study, folder)
        findings = {"findings": [folder.findings]}
        yield Job(
            "write_tables",
            write_tables,
            (for_authors(study, self._as_typed),),
            findings | {"summary": [folder.summary]},
            [folder.path / "tables"],
            [path for path in self.tables if path not in self._authors_files],
            by_products=self._authors_files,
        )
        yield Job(
            "write_referee_page",
            write_referee_page,
            (self._as_typed, shipped_findings([plan.study])),
            findings,
            [folder.table_verdicts, folder.referee_page],
        )
        drawing = (plan, study.figures, study.exhibits.labels, study.written.typesetting)
        inputs = result_inputs(plan, folder)
        if self.figures_read_samples:
            inputs["samples"] = [folder.batch("samples", number + 1) for number in range(len(plan.batches))]
        job = Job("draw_figures", write_figures, drawing, inputs, [folder.path / "figures"])
        yield replace(job, contents=self.figures, optional=not self.figures)
        yield from robustness_jobs(study, folder)

    @cached_property
    def jobs(self) -> dict[str, Job]:
        """By name, in order."""
        counts = Counter[str]()
        jobs = {}
        for job in self._every_job():
            if job.rule not in self._lacking_rules:
                counts[job.rule] += 1
                jobs[job_name(job.rule, counts[job.rule])] = job
        return jobs

    @cached_property
    def tasks(self) -> dict[str, Task]:
        makers: dict[Path, Expected] = {}
        ancestors = tuple(self._results / name for name in self.ancestors)
        tasks = {}
        for name, job in self.jobs.items():
            tasks[name] = replace(
                task_of(job, name, self.folder.path, self._results, makers), ancestors=ancestors
            )
            makers |= dict.fromkeys(job.products, tasks[name].own)
        return tasks

    @cached_property
    def products(self) -> list[Path]:
        """All that the study's target builds."""
        return [path for job in self.jobs.values() if not job.optional for path in job.products]

    @property
    def every_product(self) -> list[Path]:
        """Also those that are made only if something asks for them."""
        return [path for job in self.jobs.values() for path in job.products]

    @property
    def outputs(self) -> list[Path]:
        """For the rules of earlier releases, which have a folder in place of the tables or figures."""
        return [self.ready, *(path for job in self.jobs.values() if not job.optional for path in job.outputs)]

    @cached_property
    def record(self) -> StudyRecord:
        study = self.study
        plan = self.plan
        fingerprints = {name: task.own.fingerprint for name, task in self.tasks.items()}
        inputs: dict[str, str | None] = {str(path): digest for path, digest in study.file.digests.items()}
        return StudyRecord(
            seed=plan.seed,
            replicates=plan.replicates,
            group=study.exhibits.description.group,
            captions={name: figure.caption for name, figure in study.figures.items()},
            jobs={name: digest for name, digest in fingerprints.items() if not self.jobs[name].optional},
            optional_jobs={name: digest for name, digest in fingerprints.items() if self.jobs[name].optional},
            study_file=study.file.place(),
            inputs=inputs | dict.fromkeys(map(str, sorted(study.file.absent))),
            working_folders=[os.path.relpath(Path.cwd(), self.folder.path.resolve()), str(Path.cwd())],
            source=source_digest(),
            packages=dict(item for task in self.tasks.values() for item in task.packages.items()),
            rehearsed=[],
            configured=self._configured,
            paper=study.exhibits.description.paper,
            as_typed=self._as_typed,
        )

    def is_outdated(self, name: str) -> bool:
        task = self.tasks[name]
        if task.own.is_current(self._digests):
            return False
        for path in task.job.outputs:
            if path.suffix == ".parquet" and path.is_file():
                store.written_by_finpop(path)  # a later release's file is refused, and so left alone
        return True

    @cached_property
    def _stale(self) -> set[str]:
        """The jobs that are outdated, or follow one that is."""
        stale: set[str] = set()
        for name, task in self.tasks.items():
            if self.is_outdated(name) or any(maker.name in stale for maker in task.makers.values()):
                stale.add(name)
        return stale

    @cached_property
    def preparation(self) -> Task:
        """The stale results of optional jobs go. Nothing may ask for them in this run, and they would stay behind."""
        jobs = [job for name, job in self.jobs.items() if not (job.optional and name in self._stale)]
        kept = {self.ready, *(path for job in jobs for path in job.products)}
        is_known = is_as_shipped(self.plan.study, self.study.exhibits.description.substance)
        job = Job(PREPARE, prepare_study, (), {"data": self.data}, [self.ready])
        task = task_of(job, job_name(PREPARE), self.folder.path, self._results, {})
        # This stays out of the fingerprint, and `is_prepared` looks at it instead.
        preparation = Preparation(None if is_known else self.study, self.record, kept)
        return replace(task, job=replace(job, settings=(preparation,)))

    def is_prepared(self) -> bool:
        stored = StudyRecord.of(self.folder.path)
        if stored is None or replace(stored, rehearsed=[]) != self.record:
            return False
        stale = [self.jobs[name] for name in self._stale]
        return all(job.optional and not any(map(Path.exists, job.products)) for job in stale)

    def memory(self) -> int:
        """Megabytes to ask a cluster for: enough for any shipped study, and more for a large population file."""
        return 1000 + sum(path.stat().st_size for path in self.data if path.exists()) // 100_000

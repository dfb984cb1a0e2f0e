"""The files that cover a whole results folder: the verdicts, the report and the manifest."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from finpop.audit.findings import collect_verdicts
from finpop.core.errors import some
from finpop.pipeline.job import Expected, Task
from finpop.pipeline.settings import Settings
from finpop.pipeline.study_run import job_name
from finpop.pipeline.tasks import task_of
from finpop.report.page import write_report
from finpop.simulation.folder import StudyFolder
from finpop.simulation.stages.jobs import Job
from finpop.verification.manifest import MANIFEST, write_manifest
from finpop.verification.records import Digests, StudyRecord
from finpop.verification.reference import shipped_robustness
from finpop.verification.software import code_version, other_software
from finpop.verification.staleness import why_outdated, working_folder
from finpop.verification.stored import studies_in

SHARED_FILES = ("audit.csv", "claims.csv", "report.html")


def _why_left_out(folder: Path, study: StudyRecord | None, seed: int, digests: Digests) -> str:
    if study is None:
        return "it has no records of what made it"
    if study.seed != seed:
        return f"it was run with the seed {study.seed}"
    if working_folder(folder, study) is None:
        return f"{study.study_file} is gone"
    if changes := other_software(study.source, study.packages):
        return f"it was made with {some(changes)}"
    return why_outdated(folder, study, digests)


def _robustness_job(folder: Path, study: StudyRecord) -> Expected | None:
    job = job_name("collect_robustness")
    return Expected(folder, job, study.optional_jobs[job]) if job in study.optional_jobs else None


@dataclass
class WholeRun:
    """It shows the studies that the run asks for, and every other one in the folder that is up to date."""

    settings: Settings
    studies: dict[str, StudyRecord]
    left_out: dict[str, str]  # why
    robust: list[str]  # those that have their own findings of the longer audit, or will have

    @classmethod
    def of(
        cls, settings: Settings, asked: Mapping[str, StudyRecord], digests: Digests, robust: Sequence[str]
    ) -> "WholeRun":
        results, studies, left_out = settings.results_folder, dict(asked), {}
        for name in studies_in(results, required=False):
            if name not in asked:
                record = StudyRecord.of(results / name)
                if why := _why_left_out(results / name, record, settings.seed, digests):
                    left_out[name] = why
                elif record:
                    studies[name] = record
        order = sorted(studies, key=lambda name: (studies[name].group == "extensions", name))
        expected = {name: _robustness_job(results / name, studies[name]) for name in order}
        own = [name for name, job in expected.items() if job and (name in robust or job.is_current(digests))]
        return cls(settings, {name: studies[name] for name in order}, left_out, own)

    def _after(self, *rules: str) -> Iterator[Expected]:
        """The studies' jobs of some rules, or all of them."""
        for name, study in self.studies.items():
            for job in map(job_name, rules) if rules else study.jobs:
                yield Expected(self.settings.results_folder / name, job, study.jobs[job])

    def tasks(self) -> dict[str, Task]:
        results = self.settings.results_folder
        audit, claims, page = (results / name for name in SHARED_FILES)
        captions = {
            StudyFolder(results / name).findings: study.captions for name, study in self.studies.items()
        }
        inputs = {
            path: found for study in self.studies.values() for path, found in study.inputs.items() if found
        }
        tasks: dict[str, Task] = {}

        def add(job: Job, after: list[Expected]) -> None:
            tasks[job.rule] = task_of(job, job.rule, results, results, after, reuses=False)

        add(
            Job("collect_verdicts", collect_verdicts, (list(captions),), [], [audit, claims]),
            [*self._after("audit_study")],
        )
        own = [StudyFolder(results / name).robustness for name in self.robust]
        longer = filter(None, (_robustness_job(results / name, self.studies[name]) for name in self.robust))
        page_job = Job(
            "write_report",
            write_report,
            (captions, self.settings.seed, own, shipped_robustness(self.studies)),
            [],
            [page],
        )
        add(page_job, [*self._after("audit_study", "draw_figures"), *longer])
        arguments = (results, list(tasks), vars(self.settings), list(self.studies), inputs, code_version())
        manifest_job = Job(
            "write_manifest", write_manifest, arguments, [], [results / MANIFEST], gets_outputs=False
        )
        add(manifest_job, [*self._after(), *(task.own for task in tasks.values())])
        return tasks

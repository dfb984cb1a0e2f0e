"""The files that cover a whole results folder: the verdicts, the report and the manifest."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from finpop.audit.findings import collect_verdicts
from finpop.core.errors import some
from finpop.pipeline.settings import Settings
from finpop.pipeline.study_run import StudyRun
from finpop.pipeline.tasks import Expected, Task, task_of
from finpop.report.page import write_report
from finpop.report.referee import paper_pages
from finpop.simulation.folder import StudyFolder
from finpop.simulation.stages.jobs import Job
from finpop.verification.manifest import MANIFEST, write_manifest
from finpop.verification.records import Digests, StudyRecord
from finpop.verification.reference import shipped_findings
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


def _robustness_jobs(folder: Path, study: StudyRecord) -> list[Expected]:
    """The last of them collects the others' findings."""
    rules = ("explain_study", "repeat_claims", "collect_robustness")
    return [Expected(folder, *job) for job in study.optional_jobs.items() if job[0].startswith(rules)]


class WholeRun:
    """It shows the studies that the run asks for, and every other one in the folder that is up to date.

    The rules cannot name the files of those others, since Snakemake would then bring them under this run's settings.
    """

    def __init__(
        self, settings: Settings, asked: Mapping[str, StudyRun], robust: Collection[str], digests: Digests
    ) -> None:
        """`robust` are the studies for which the run makes the findings of the longer audit."""
        self._settings = settings
        self._results = settings.results_folder
        self.left_out: dict[str, str] = {}  # why
        studies = {name: run.record for name, run in asked.items()}
        tasks = [task for run in asked.values() for task in run.tasks.values()]
        self._makers = {path: task.own for task in tasks for path in task.job.products}
        self._products = {name: run.products for name, run in asked.items()}
        self._data = {name: run.data for name, run in asked.items()}
        for name in studies_in(self._results, required=False):
            if name not in asked:
                record = StudyRecord.of(self._results / name)
                if why := _why_left_out(self._results / name, record, settings.seed, digests):
                    self.left_out[name] = why
                elif record:
                    studies[name] = record
                    self._add_other(name, record)
        in_order = sorted(studies, key=lambda name: (studies[name].group == "extensions", name))
        self._studies = {name: studies[name] for name in in_order}
        self._unlisted = {path for name in studies if name not in asked for path in self._products[name]}
        papers = {name: study.paper for name, study in studies.items() if study.group == "default"}
        self.paper_pages = [self._results / page for page in paper_pages(papers)]
        self._unlisted.update(self.paper_pages)
        self._robustness = {}
        for name, study in self._studies.items():
            path = StudyFolder(self._results / name).robustness
            jobs = _robustness_jobs(path.parent, study)
            if jobs and (name in robust or all(job.is_current(digests) for job in jobs)):
                self._robustness[name] = path
                self._makers[path] = jobs[-1]
                if name not in robust:
                    self._unlisted.add(path)

    def _add_other(self, name: str, study: StudyRecord) -> None:
        folder = self._results / name
        jobs = [Expected(folder, job, fingerprint) for job, fingerprint in study.jobs.items()]
        makers = {folder / file: job for job in jobs if (record := job.record) for file in record.wrote}
        self._makers |= makers
        self._products[name] = list(makers)

    def _task(self, job: Job) -> Task:
        task = task_of(job, job.rule, self._results, self._results, self._makers)
        self._makers |= dict.fromkeys(job.products, task.own)
        return replace(task, unlisted=frozenset(self._unlisted))

    @cached_property
    def tasks(self) -> dict[str, Task]:
        results = self._results
        studies = self._studies
        audit, claims, page = (results / name for name in SHARED_FILES)
        findings = {"findings": [StudyFolder(results / name).findings for name in studies]}
        captions = {name: study.captions for name, study in studies.items()}
        images = [results / name / f"figures/{figure}.png" for name in studies for figure in captions[name]]
        as_typed = {name: study.as_typed for name, study in studies.items()}
        showing = (captions, list(self._robustness), self._settings.seed, shipped_findings(studies), as_typed)
        shown = findings | {"figures": images, "robustness": list(self._robustness.values())}
        asked = {
            name: (one.seed, one.replicates, list(one.jobs), one.inputs) for name, one in studies.items()
        }
        describing = (vars(self._settings) | {"studies": list(studies)}, asked, code_version())
        described = {
            "results": [
                *(path for name in studies for path in self._products[name]),
                audit,
                claims,
                page,
                *self.paper_pages,
            ],
            "data": list(dict.fromkeys(path for paths in self._data.values() for path in paths)),
        }
        jobs = [
            Job("collect_verdicts", collect_verdicts, (), findings, [audit, claims]),
            Job("write_report", write_report, showing, shown, [page], by_products=self.paper_pages),
            Job("write_manifest", write_manifest, describing, described, [results / MANIFEST]),
        ]
        return {job.rule: self._task(job) for job in jobs}

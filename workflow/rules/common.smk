import re

from finpop.pipeline.job import make_python_callable
from finpop.pipeline.project import Project

make_python_callable()
project = Project(config, workflow.basedir, lambda: workflow.dag_settings.targets)
if workflow.is_main_process and not workflow.output_settings.dryrun:
    project.guard()

RESULTS = str(project.results)
ENVIRONMENT = f"{workflow.basedir}/environment.yml"


wildcard_constraints:
    study="|".join(map(re.escape, project.studies)),
    number=r"\d+",


onsuccess:
    project.close()


def stage_files(study, stage):
    """For users' rules: the Parquet files of one stage of a study, such as "estimates"."""
    return [str(path) for path in project.batches(study, stage)]


def study_path(name):
    """A file of the study that a job's wildcards name."""
    return f"{RESULTS}/{{study}}/{name}"


def batch_path(stage):
    return study_path(f"{stage}/batch-{{number}}.parquet")


def log_path(name):
    return f"{RESULTS}/logs/{name}.log"


def all_findings(wildcards):
    return project.collected()


def all_figures(wildcards):
    return [project.folder(study).path / "figures" for study in project.covered]


def everything(wildcards):
    return project.everything()


def study_memory(wildcards, attempt):
    return attempt * project.memory(wildcards.study)

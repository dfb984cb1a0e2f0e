import re

from finpop.pipeline.job import make_python_callable
from finpop.pipeline.run import Run

make_python_callable()
project = Run(config, HOME, workflow)

RESULTS = str(project.results)
ENVIRONMENT = f"{HOME}/environment.yml"


wildcard_constraints:
    study="|".join(map(re.escape, project.studies)),
    number=r"\d+",


onsuccess:
    project.close()


def stage_files(study, stage):
    """For users' rules: the files of one stage of a study, such as "estimates"."""
    return [str(path) for path in project.stage_files(study, stage)]


def study_path(name):
    """A file of the study that a job's wildcards name."""
    return f"{RESULTS}/{{study}}/{name}"


def batch_path(stage):
    return study_path(f"{stage}/batch-{{number}}.parquet")


def log_path(name):
    return f"{RESULTS}/logs/{name}.log"


def all_findings(wildcards):
    return project.of_covered("findings.json")


def all_figures(wildcards):
    return project.of_covered("figures")


def all_robustness(wildcards):
    return project.robustness()


def everything(wildcards):
    return project.everything()


def study_memory(wildcards, attempt):
    return attempt * project.studies[wildcards.study].memory()


def fixed_memory(study):
    """As `study_memory`, for a rule that belongs to one study."""
    return lambda wildcards, attempt: attempt * project.studies[study].memory()

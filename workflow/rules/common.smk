import re

from finpop.pipeline.planner import Planner

project = Planner(config, HOME, workflow)

RESULTS = str(project.results)
# In full, so that it also holds in a user's `use rule`.
SCRIPTS = f"{HOME}/workflow/scripts"


wildcard_constraints:
    study="|".join(map(re.escape, project.studies)),
    number=r"\d+",


onsuccess:
    project.close()


def ENVIRONMENT(wildcards):
    """None, so that our rules run in the environment that runs Snakemake, also under --sdm conda."""
    return None


def stage_files(study, stage):
    """For users' rules too: the files of one stage of a study, such as "estimates"."""
    return [str(path) for path in project.stage_files(study, stage)]


def batch_replicates(study, number):
    """For users' rules: the numbers of the replicates in one batch."""
    return list(project.studies[study].plan.batches[int(number) - 1])


def study_path(name):
    """A file of the study that a job's wildcards name."""
    return f"{RESULTS}/{{study}}/{name}"


def batch_path(stage):
    return study_path(f"{stage}/batch-{{number}}.parquet")


def batch_csv(place):
    return study_path(f"{place}/batch-{{number}}.csv")


def log_path(name):
    return f"{RESULTS}/logs/{name}.log"


def every_batch(stage, study=None):
    """All of a stage's files, of the given study or else the wildcard's. A study without that stage has none."""
    return lambda wildcards: stage_files(study or wildcards.study, stage)


def samples_for_figures(study):
    """Only a figure that is conditional on the samples reads them."""
    reads_them = project.studies[study].figures_read_samples
    return every_batch("samples", study) if reads_them else []


def plan_of(wildcards):
    return project.studies[wildcards.study].plan


def has_weighting(wildcards):
    return plan_of(wildcards).cases[0].weighting is not None


def has_external_samples(wildcards):
    return plan_of(wildcards).has_external_samples


def has_external_truth(wildcards):
    return plan_of(wildcards).cases[0].has_external_truth


def external_weights(wildcards):
    names = plan_of(wildcards).cases[0].external_adjustments
    return [batch_csv(f"external_weights/{name}") for name in names]


def external_estimates(wildcards):
    names = plan_of(wildcards).external_strategies
    return [batch_csv(f"external/{name}") for name in names]


def data_files(wildcards):
    """The files that the study's populations are read from. A rule may make them."""
    return project.studies[wildcards.study].data


def data_of_alternatives(wildcards):
    return project.studies[wildcards.study].jobs["explain_study-1"].inputs["data"]


def all_data_files(wildcards):
    return [path for study in project.covered for path in project.studies[study].data]


def all_findings(wildcards):
    return [f"{RESULTS}/{study}/findings.json" for study in project.covered]


def all_images(wildcards):
    runs = [project.studies[study] for study in project.covered]
    return [path for run in runs for path in run.figures if path.suffix == ".png"]


def all_robustness(wildcards):
    return project.robustness()


def everything(wildcards):
    return project.everything()


def results_of(*studies):
    """All that the targets of some studies build."""
    runs = [project.studies[study] for study in studies]
    return lambda wildcards: [
        path for run in runs for path in [run.ready, *run.products]
    ]


def exhibit_files(study, kind, paths, shown):
    """Those with the ending `shown` also go into Snakemake's own report."""
    files = []
    for path in paths:
        file = str(path)
        if path.suffix == shown and path.parent.name == f"{kind}s":
            file = report(
                file,
                caption=f"../report/{kind}.rst",
                category=study,
                subcategory=f"{kind.title()}s",
                labels={kind: path.stem},
            )
        files.append(file)
    return files


def study_memory(wildcards, attempt):
    return attempt * project.studies[wildcards.study].memory()


def fixed_memory(study):
    """As `study_memory`, for a rule that belongs to one study."""
    return lambda wildcards, attempt: attempt * project.studies[study].memory()

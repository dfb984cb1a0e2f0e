from snakemake.utils import min_version

min_version("9.27")


# This folder, also when another Snakefile uses this one as a module.
HOME = str(workflow.current_basedir)


configfile: f"{HOME}/config/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/preparation.smk"
include: "workflow/rules/populations.smk"
include: "workflow/rules/samples.smk"
include: "workflow/rules/weights.smk"
include: "workflow/rules/rows.smk"
include: "workflow/rules/estimates.smk"
include: "workflow/rules/truth.smk"
include: "workflow/rules/summary.smk"
include: "workflow/rules/audit.smk"
include: "workflow/rules/robustness.smk"
include: "workflow/rules/exhibits.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/self_check.smk"
include: "workflow/rules/targets.smk"
include: "workflow/rules/start.smk"


rule all:
    default_target: True
    input:
        everything,
        rules.write_manifest.output,

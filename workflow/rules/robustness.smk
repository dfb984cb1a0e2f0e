rule explain_study:
    """Rank the combinations of a paper's unstated choices by their fit to its tables."""
    input:
        project.inputs("explain_study"),
    output:
        findings=study_path("robustness/explanation.json"),
    log:
        log_path("{study}/explain"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=study_memory,
        runtime=120,
    params:
        **project.params("explain_study"),
    script:
        "../scripts/explain_study.py"


rule repeat_claims:
    """Judge a study's claims on a further draw of its stand-in, or with more replicates."""
    input:
        project.inputs("repeat_claims"),
    output:
        findings=study_path("robustness/claims-{number}.json"),
    log:
        log_path("{study}/claims-{number}"),
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        mem_mb=study_memory,
        runtime=120,
    params:
        **project.params("repeat_claims"),
    script:
        "../scripts/repeat_claims.py"


rule collect_robustness:
    """Join a study's findings of the longer audit."""
    input:
        project.inputs("collect_robustness"),
    output:
        findings=study_path("robustness.json"),
    log:
        log_path("{study}/robustness"),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=study_memory,
        runtime=10,
    params:
        **project.params("collect_robustness"),
    script:
        "../scripts/collect_robustness.py"

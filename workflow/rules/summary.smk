rule summarise_estimates:
    """Compute each measure with its Monte Carlo error and failure count."""
    input:
        project.inputs("summarise_estimates"),
    output:
        summary=study_path("summary.csv"),
    log:
        log_path("{study}/summary"),
    group:
        "exhibits"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=study_memory,
        runtime=10,
    params:
        **project.params("summarise_estimates"),
    script:
        "../scripts/summarise_estimates.py"


rule vary_populations:
    """Repeat a study on further populations from the same model."""
    input:
        project.inputs("vary_populations"),
    output:
        summary=study_path("further_populations/part-{number}.csv"),
    log:
        log_path("{study}/further-{number}"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=study_memory,
        runtime=60,
    params:
        **project.params("vary_populations"),
    script:
        "../scripts/vary_populations.py"

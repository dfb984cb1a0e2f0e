rule compute_estimates:
    """Run every strategy on one batch of samples."""
    input:
        project.inputs("compute_estimates"),
    output:
        estimates=batch_path("estimates"),
    log:
        log_path("{study}/estimates-{number}"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=study_memory,
        runtime=60,
    params:
        **project.params("compute_estimates"),
    script:
        "../scripts/compute_estimates.py"

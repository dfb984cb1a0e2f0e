rule compute_truth:
    """Find each sample's true prediction error on the PSUs that it left out."""
    input:
        project.inputs("compute_truth"),
    output:
        truth=batch_path("truth"),
    log:
        log_path("{study}/truth-{number}"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=study_memory,
        runtime=20,
    params:
        **project.params("compute_truth"),
    script:
        "../scripts/compute_truth.py"

rule draw_samples:
    """Draw one batch of replicate samples for every scenario."""
    input:
        project.inputs("draw_samples"),
    output:
        samples=batch_path("samples"),
    log:
        log_path("{study}/samples-{number}"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=study_memory,
        runtime=20,
    params:
        **project.params("draw_samples"),
    script:
        "../scripts/draw_samples.py"

rule export_rows:
    """Write one batch's sampled rows as CSV, if a rule of yours asks for them."""
    input:
        project.inputs("export_rows"),
    output:
        rows=study_path("rows/batch-{number}.csv"),
    log:
        log_path("{study}/rows-{number}"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=study_memory,
        runtime=20,
    params:
        **project.params("export_rows"),
    script:
        "../scripts/export_rows.py"

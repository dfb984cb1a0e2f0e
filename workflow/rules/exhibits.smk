rule write_tables:
    """Write a study's tables as CSV, Markdown and LaTeX."""
    input:
        findings=study_path("findings.json"),
    output:
        tables=directory(study_path("tables")),
    log:
        log_path("{study}/tables"),
    conda:
        ENVIRONMENT
    params:
        **project.params("write_tables"),
    script:
        "../scripts/write_tables.py"


rule draw_figures:
    """Draw a study's figures as PNG and PDF."""
    input:
        summary=study_path("summary.csv"),
    output:
        figures=directory(study_path("figures")),
    log:
        log_path("{study}/figures"),
    conda:
        ENVIRONMENT
    params:
        **project.params("draw_figures"),
    script:
        "../scripts/draw_figures.py"

rule write_tables:
    """Write a study's tables as CSV, Markdown and LaTeX."""
    input:
        project.inputs("write_tables"),
    output:
        tables=report(
            directory(study_path("tables")),
            patterns=["{name}.csv"],
            caption="../report/table.rst",
            category="{study}",
            subcategory="Tables",
            labels={"table": "{name}"},
        ),
    log:
        log_path("{study}/tables"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        **project.params("write_tables"),
    script:
        "../scripts/write_tables.py"


rule draw_figures:
    """Draw a study's figures as PNG and PDF."""
    input:
        project.inputs("draw_figures"),
    output:
        figures=report(
            directory(study_path("figures")),
            patterns=["{name}.png"],
            caption="../report/figure.rst",
            category="{study}",
            subcategory="Figures",
            labels={"figure": "{name}"},
        ),
    log:
        log_path("{study}/figures"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=study_memory,
        runtime=10,
    params:
        **project.params("draw_figures"),
    script:
        "../scripts/draw_figures.py"

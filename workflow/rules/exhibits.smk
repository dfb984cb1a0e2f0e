# One rule for each study, so that each can name its files and one job still makes them all.
for study in project.studies:

    rule:
        """Write a study's tables as CSV, Markdown and LaTeX."""
        name:
            f"write_tables_{study}"
        input:
            project.inputs("write_tables", study),
        output:
            tables=report(
                directory(f"{RESULTS}/{study}/tables"),
                patterns=["{name}.csv"],
                caption="../report/table.rst",
                category=study,
                subcategory="Tables",
                labels={"table": "{name}"},
            ),
            files=project.only_job("write_tables", study).contents,
        log:
            log_path(f"{study}/tables"),
        group:
            "exhibits"
        conda:
            ENVIRONMENT
        resources:
            mem_mb=1000,
            runtime=10,
        params:
            **project.params("write_tables", study),
        script:
            "../scripts/write_tables.py"

    rule:
        """Draw a study's figures as PNG and PDF."""
        name:
            f"draw_figures_{study}"
        input:
            project.inputs("draw_figures", study),
        output:
            figures=report(
                directory(f"{RESULTS}/{study}/figures"),
                patterns=["{name}.png"],
                caption="../report/figure.rst",
                category=study,
                subcategory="Figures",
                labels={"figure": "{name}"},
            ),
            files=project.only_job("draw_figures", study).contents,
        log:
            log_path(f"{study}/figures"),
        group:
            "exhibits"
        conda:
            ENVIRONMENT
        resources:
            mem_mb=fixed_memory(study),
            runtime=10,
        params:
            **project.params("draw_figures", study),
        script:
            "../scripts/draw_figures.py"

# One rule for each study, so that each can name its files and one job still makes them all.
for study in project.studies:

    rule:
        """Write a study's tables as CSV, Markdown and LaTeX, and its other files for authors."""
        name:
            f"write_tables_{study}"
        input:
            findings=f"{RESULTS}/{study}/findings.json",
            summary=f"{RESULTS}/{study}/summary.csv",
            records=project.records("write_tables", study),
        output:
            exhibit_files(study, "table", project.studies[study].tables, ".csv"),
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
            f"{SCRIPTS}/write_tables.py"

    if project.studies[study].figures:

        rule:
            """Draw a study's figures as PNG and PDF."""
            name:
                f"draw_figures_{study}"
            input:
                populations=f"{RESULTS}/{study}/populations",
                estimates=every_batch("estimates", study),
                truth=every_batch("truth", study),
                diagnostics=every_batch("diagnostics", study),
                summary=f"{RESULTS}/{study}/summary.csv",
                samples=samples_for_figures(study),
                records=project.records("draw_figures", study),
            output:
                exhibit_files(study, "figure", project.studies[study].figures, ".png"),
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
                f"{SCRIPTS}/draw_figures.py"

    # Each folder can be asked for by its path too. As an output, Snakemake would empty it of the user's files.
    for kind in ["tables", "figures"]:

        rule:
            name:
                f"folder_of_{kind}_{study}"
            input:
                getattr(project.studies[study], kind),
            log:
                f"{RESULTS}/{study}/{kind}",

rule build_populations:
    """Read or generate each population of a study."""
    input:
        checked_study,
    output:
        populations=directory(study_path("populations")),
    log:
        log_path("{study}/populations"),
    conda:
        ENVIRONMENT
    params:
        **project.params("build_populations"),
    script:
        "../scripts/build_populations.py"

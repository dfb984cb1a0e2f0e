# A user's study may have taken the target's name.
if "self_check" not in project.studies:
    SELF_CHECK_PARTS = 40

    rule check_combinations:
        """Simulate a part of finpop's own combinations of methods, and judge their intervals."""
        output:
            part=temp(f"{RESULTS}/self_check/part-{{number}}.csv"),
        log:
            log_path("self_check/part-{number}"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=1000,
            runtime=20,
        params:
            seed=project.settings.seed,
            parts=SELF_CHECK_PARTS,
            software=project.software,
        script:
            f"{SCRIPTS}/check_combinations.py"

    rule self_check:
        """Write the outcome of every combination, and a picture of those of each pair of options."""
        input:
            parts=expand(
                rules.check_combinations.output.part,
                number=range(1, SELF_CHECK_PARTS + 1),
            ),
        output:
            table=f"{RESULTS}/self_check.csv",
            picture=f"{RESULTS}/self_check.png",
        log:
            log_path("self_check/table"),
        localrule: True
        conda:
            ENVIRONMENT
        resources:
            mem_mb=1000,
            runtime=10,
        params:
            seed=project.settings.seed,
            software=project.software,
            protected=project.protect,
        script:
            f"{SCRIPTS}/collect_self_check.py"

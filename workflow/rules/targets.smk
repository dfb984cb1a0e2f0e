for study in project.studies:

    rule:
        name:
            study
        input:
            project.studies[study].outputs,


rule extensions:
    """The studies of the papers' open questions, and the report with a section on them."""
    input:
        [project.studies[study].outputs for study in project.group("extensions")],
        rules.write_manifest.output,


if "robustness" not in project.studies:

    rule robustness:
        """The default run with the longer audit: alternatives, further draws of stand-ins, and more replicates."""
        input:
            all_robustness,
            rules.write_manifest.output,


for analysis in project.analyses():

    include: str(analysis)

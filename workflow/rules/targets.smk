for study in project.studies:

    rule:
        name:
            study
        input:
            project.outputs(study),

for study in project.studies:

    rule:
        name:
            study
        input:
            project.outputs(study),


for analysis in project.analyses():

    include: str(analysis)

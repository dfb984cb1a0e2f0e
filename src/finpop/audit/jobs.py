"""The jobs from a study's summary to its verdicts."""

from finpop.audit.findings import write_findings
from finpop.simulation.folder import StudyFolder
from finpop.simulation.stages.jobs import Job
from finpop.simulation.stages.spread import spread_jobs
from finpop.study.loading import LoadedStudy


def audit_jobs(study: LoadedStudy, folder: StudyFolder) -> list[Job]:
    further = list(spread_jobs(study, folder))
    spread = [path for job in further for path in job.outputs]
    arguments, outputs = (
        (study.plan, study.exhibits, folder, spread),
        [folder.findings, folder.audit, folder.claims],
    )
    audit = Job(
        "audit_study", write_findings, arguments, [folder.summary, *spread], outputs, gets_outputs=False
    )
    return [*further, audit]

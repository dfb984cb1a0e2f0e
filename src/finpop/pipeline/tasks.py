"""All the jobs of one study."""

from finpop.audit.jobs import audit_jobs
from finpop.report.figures import write_figures
from finpop.report.tables import write_tables
from finpop.simulation.folder import StudyFolder
from finpop.simulation.stages.jobs import Job, simulation_jobs
from finpop.study.loading import LoadedStudy


def study_jobs(study: LoadedStudy, folder: StudyFolder) -> list[Job]:
    drawing = (study.plan, study.figures, folder)
    return [
        *simulation_jobs(study.plan, folder),
        *audit_jobs(study, folder),
        Job("write_tables", write_tables, (folder.findings,), [folder.findings], [folder.path / "tables"]),
        Job("draw_figures", write_figures, drawing, [folder.summary], [folder.path / "figures"]),
    ]

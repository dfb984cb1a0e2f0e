"""One replicate of a study, run before any job, to find what only the population can show to be wrong."""

from dataclasses import replace

from finpop.core.errors import FinpopError
from finpop.simulation.results import StudyResults
from finpop.simulation.stages.jobs import run_in_memory
from finpop.study.loading import LoadedStudy
from finpop.study.plan import Case


def dry_run(study: LoadedStudy, cases: list[Case] | None = None) -> StudyResults | None:
    """Raise the error of a misspelt column, a sample larger than its population, and the like.

    `cases` limits the dry run to what is new in the study. It gives no results if all rests on users' rules.
    """
    plan = replace(study.plan, cases=cases or study.plan.cases).computed.for_trial(1)
    if not plan.cases:
        return None
    audited = any(
        table.published and table.shape.evidence is None for table in study.exhibits.tables.values()
    )
    try:
        folder = run_in_memory(plan)
    except FinpopError as error:
        if study.file.is_placed(error):
            raise
        raise study.file.error(error, "response") from None
    evidence = {
        folder.provenance(folder.populations, population.name).evidence
        for population in plan.populations
        if not population.is_new_each_time
    }
    if audited and "regenerated" in evidence and study.further is None:
        raise study.file.error("the audit of a regenerated population needs this key", "further_populations")
    return StudyResults.of(plan, folder)

"""One replicate of a study, run before any job, to find what only the population can show to be wrong."""

from finpop.core.errors import FinpopError
from finpop.simulation.stages.jobs import run_in_memory
from finpop.study.loading import LoadedStudy


def rehearse(study: LoadedStudy) -> None:
    """Raise the error of a misspelt column, a sample larger than its population, and the like."""
    audited = any(
        table.published and table.shape.evidence is None for table in study.exhibits.tables.values()
    )
    try:
        folder = run_in_memory(study.plan.with_replicates(1))
    except FinpopError as error:
        if str(error).startswith(study.file.place()):
            raise
        raise study.file.error(error, "response") from None
    evidence = {folder.provenance(population.name).evidence for population in study.plan.populations}
    if audited and "regenerated" in evidence and study.further is None:
        raise study.file.error("the audit of a regenerated population needs this key", "further_populations")

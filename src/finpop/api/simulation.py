"""Running a study in the calling process."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from finpop.api.results import Results
from finpop.audit.explanation import explain
from finpop.audit.jobs import audit_jobs
from finpop.audit.own_slips import dry_run_whole
from finpop.core.arguments import check_count
from finpop.core.errors import FinpopError, collected_notices, notice
from finpop.core.limits import Replicates, within_limits
from finpop.frames.columns import TEXT_AS_NUMBERS
from finpop.pipeline.settings import settings_here
from finpop.pipeline.studies import load_one
from finpop.simulation.dry_run import dry_run
from finpop.simulation.folder import MemoryFolder
from finpop.simulation.progress_display import showing_progress
from finpop.simulation.stages.jobs import run_in_memory
from finpop.study.exhibit_checks import check_name
from finpop.study.from_python import as_study_file
from finpop.study.loading import LoadedStudy, plan_study
from finpop.study.plan import Plan
from finpop.study.study_file import StudyFile
from finpop.user_functions.r_warnings import counting_warnings, in_sentences

Study = str | os.PathLike[str] | Mapping[str, Any]


def load(study: Study, replicates: int | None, seed: int | None) -> LoadedStudy:
    settings, base = settings_here()
    if replicates is not None:
        check_count("replicates", replicates, 1)
        settings = replace(settings, replicates=int(replicates))
    if seed is not None:
        check_count("the seed", seed, 0)
        settings = replace(settings, seed=int(seed))
    if isinstance(study, str | os.PathLike):
        return load_one(settings, base, os.fspath(study))
    if not isinstance(study, Mapping):
        raise FinpopError(f"a study is a name, a path or a mapping, not a {type(study).__name__}")
    content = as_study_file(study)
    name = str(content.pop("name", "study"))
    file = StudyFile(Path(name), settings.originals_folder)
    check_name(file, name, "name")
    return plan_study(
        file,
        content,
        seed=settings.seed,
        replicates=settings.replicates_of(name),
        batch_size=settings.batch_size,
    )


def _sample_count(plan: Plan) -> int:
    """Samples with a true prediction error are gone through twice."""
    passes = 2 if any(case.truth for case in plan.cases) else 1
    return passes * len({case.sampling for case in plan.cases}) * plan.replicates


@within_limits
def simulate(study: Study, *, replicates: Replicates | None = None, seed: int | None = None) -> Results:
    """Run a study in this process, and write nothing. The results are those that the workflow gives.

    Parameters
    ----------
    study : str, path or dict
        A study's name, the path of its file, or a mapping with a study file's keys. In a mapping, the population may be
        a DataFrame and any method a function. Its key ``name`` stands for the file's name, which enters every
        random stream.
    replicates : int, optional
        The number of samples, in place of the study's.
    seed : int, optional
        Of every random draw. By default, 1.

    Returns
    -------
    Results
        With the `summary`, the `estimates` and any verdicts.

    Examples
    --------
    >>> import finpop, pandas as pd
    >>> study = {
    ...     "population": pd.DataFrame({"y": range(100)}),
    ...     "design": {"method": "srs", "n": 10},
    ...     "response": "y",
    ...     "strategies": {"mine": lambda sample, weights: weights @ sample["y"]},
    ... }
    >>> finpop.simulate(study, replicates=50).summary["measure"].tolist()
    ['bias', 'standard_error', 'mse']
    """
    loaded = load(study, replicates, seed)
    folder = run_here(loaded)
    folder.remove(folder.populations)  # so that the results can be pickled
    results = Results(folder)
    if loaded.plan.spares_resamples:
        results._in_full = partial(_quietly, loaded.plan.with_unasked_resamples(None))
    return results


def _quietly(plan: Plan) -> MemoryFolder:
    with collected_notices(), showing_progress(plan.study, _sample_count(plan)):
        return run_in_memory(plan)


def run_here(loaded: LoadedStudy) -> MemoryFolder:
    plan = loaded.plan
    for keys in plan.external_methods:
        problem = "a rule of yours supplies this; run the workflow, and open its folder with read_results"
        raise loaded.file.error(problem, *keys)
    further = loaded.further.count * _sample_count(loaded.further_plan) if loaded.further else 0
    with collected_notices() as said:  # what they say of single samples is counted in the summary
        dry_run_whole(loaded)
        with showing_progress(plan.study, _sample_count(plan) + further), counting_warnings() as warned:
            folder = run_in_memory(plan)
            for job in audit_jobs(loaded, folder):
                job.run(folder)
    advice = [folder.provenance(folder.populations, one.name).advice for one in plan.populations]
    for text in filter(None, dict.fromkeys([*advice, *(text for text in said if TEXT_AS_NUMBERS in text)])):
        notice(text)
    for text in in_sentences(warned):
        notice(text)
    return folder


def explained(study: Study, *, replicates: int | None = None, seed: int | None = None) -> dict[str, Any]:
    """What the command explain prints."""
    loaded = load(study, replicates, seed)
    if not loaded.written.alternatives:
        raise loaded.file.error(
            "list here, by parameter, the values that the paper may have used", "alternatives"
        )
    plan = loaded.candidates.plan
    further = loaded.further
    more = (
        further.count * _sample_count(plan.for_further(further.replicates)) if further and plan.cases else 0
    )
    with collected_notices():
        dry_run(loaded, plan.cases)
        with showing_progress(plan.study, _sample_count(plan) + more):
            explanation = explain(loaded.candidates, loaded.exhibits)
    if explanation is None:
        problem = "no printed cell can be judged: that needs the paper's own data or model, and no external strategy"
        raise loaded.file.error(problem, "alternatives")
    return explanation

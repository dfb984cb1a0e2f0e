"""From a study file to a checked plan."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from finpop.core.errors import FinpopError, UnknownNameError
from finpop.core.limits import MOST_BATCHES, MOST_REPLICATES
from finpop.core.originals import DEFAULT_FOLDER
from finpop.core.registry.measures import measure_named
from finpop.core.streams import Stream
from finpop.steps.weight_sets import DIAGNOSTICS
from finpop.study.alternatives import Candidates, check_alternatives, plan_candidates
from finpop.study.cases import plan_cases, strategy_notes
from finpop.study.checking import check
from finpop.study.dimensions import SUMMARY_COLUMNS
from finpop.study.exhibit_checks import check_name, plan_exhibits, plan_figures
from finpop.study.exhibits import Exhibits, FigurePlan
from finpop.study.extending import with_ancestors
from finpop.study.grid import axis_values
from finpop.study.plan import AS_PRINTED, TRUTH, WEIGHTING, Plan
from finpop.study.published_part import published_part
from finpop.study.sampling import check_sampling
from finpop.study.schema import STUDY_FORMAT, FurtherPopulations, Study
from finpop.study.settings_of_cases import measure_name, own_measures, unknown_measures, wants_full_response
from finpop.study.study_file import StudyFile, near
from finpop.study.vocabulary import Vocabulary
from finpop.study.yaml_file import read_yaml
from finpop.user_functions.calling import forget_loaded_files
from finpop.weighting.options import FULL_RESPONSE


@dataclass(frozen=True)
class LoadedStudy:
    file: StudyFile
    plan: Plan
    exhibits: Exhibits
    figures: dict[str, FigurePlan]
    written: Study
    vocabulary: Vocabulary

    @property
    def further(self) -> FurtherPopulations | None:
        return self.written.further_populations

    @cached_property
    def candidates(self) -> Candidates:
        return plan_candidates(self.written, self.plan, self.exhibits, self.vocabulary)

    @cached_property
    def further_plan(self) -> Plan:
        """The plan that runs on each further population: only what the published cells need."""
        return published_part(self.plan, self.exhibits).for_further(
            self.further.replicates if self.further else None
        )


def mistakes_in_names(study: Study, file: StudyFile) -> Iterator[FinpopError]:
    for axis in study.grid:
        if axis in (*SUMMARY_COLUMNS, *study.parameters) or (axis == "estimand" and study.estimands):
            yield file.error(
                "that name belongs to a parameter or a summary column; choose another", "grid", axis
            )
    for name, reading in study.readings.items():
        if name == AS_PRINTED:
            yield file.error("this reading is the study as it stands; list only the others", "readings", name)
        for key in reading.parameters:
            if key not in study.parameters:
                yield file.error(
                    UnknownNameError("parameter", key, study.parameters), "readings", name, "parameters", key
                )
    for problem in unknown_measures(study):
        yield file.error(problem, "measures")
    for name in map(measure_name, study.measures):
        if measure_named(name).reference and study.reference is None:
            yield file.error(f"{name} compares with a strategy; name one under reference", "measures")
    try:
        check_sampling(study, file)
    except FinpopError as error:
        yield error
    if study.steps or study.samples:
        for name in study.measures:
            if name in (*DIAGNOSTICS, "propensity_mse"):
                yield file.error(
                    f"{name} is measured on the weight sets of weighting, and not on steps", "measures"
                )
    for name in sorted({TRUTH, WEIGHTING} & set(study.strategies)):
        yield file.error("the summary uses that name itself; choose another", "strategies", name)
    references = [*study.strategies, *([FULL_RESPONSE] if study.weighting else [])]
    if study.reference is not None and study.reference not in references:
        yield file.error(UnknownNameError("strategy", study.reference, references), "reference")
    if study.robustness and not study.claims:
        yield file.error("this judges the study's claims again, and it has none", "robustness")


def read_study(file: StudyFile, content: Any) -> Study:
    """Checked against the schema alone."""
    version = content.get("format") if isinstance(content, dict) else None
    if isinstance(version, int) and version > STUDY_FORMAT:
        raise file.error(
            f"version {version} is newer than this finpop reads ({STUDY_FORMAT}); upgrade", "format"
        )
    study = check(Study, content, lambda keys: file.place(*keys))
    if study.weighting and wants_full_response(study):
        study = replace(study, weighting=replace(study.weighting, full_response=True))
    return study


def _checked(file: StudyFile, content: Any) -> Study:
    check_name(file, file.path.stem)
    study = read_study(file, content)
    for key in ("grid", "readings"):
        for name in getattr(study, key):
            check_name(file, name, key)
    for mistake in mistakes_in_names(study, file):
        raise mistake
    check_alternatives(study, file)
    return study


def vocabulary_of(study: Study, file: StudyFile) -> Vocabulary:
    weighting = study.weighting
    strategies = [*study.strategies, *([TRUTH] if study.truth else []), *([WEIGHTING] if weighting else [])]
    labels: dict[str, list[str] | None] = {
        axis: list(values) for axis, values in axis_values(study, file).items()
    }
    labels |= {
        "reading": [AS_PRINTED, *study.readings],
        "strategy": strategies,
        "weights": list(weighting.recipes) if weighting else [],
        "trimming": list(weighting.trimming) if weighting else [],
        "item": None,
        "measure": list(map(measure_name, study.measures)),
    }
    if study.estimands:
        labels["estimand"] = list(study.estimands)
    return Vocabulary(file, labels)


def plan_study(
    file: StudyFile, content: Any, *, seed: int, replicates: int | None = None, batch_size: int | None = None
) -> LoadedStudy:
    """Check a study whole. It takes its file's name, and the arguments override its values."""
    forget_loaded_files()
    study = _checked(file, with_ancestors(file, content))
    name = file.path.stem
    vocabulary = vocabulary_of(study, file)
    replicates = replicates or study.replicates
    batch_size = batch_size or study.batch_size
    if replicates > min(MOST_REPLICATES, MOST_BATCHES * batch_size):
        limits = f"at most {MOST_REPLICATES:,} are allowed, in at most {MOST_BATCHES:,} batches"
        raise file.error(f"{limits}; ask for fewer, or raise batch_size", "replicates")
    plan = Plan(
        study=name,
        seed=seed,
        replicates=replicates,
        full_replicates=study.replicates,
        batch_size=batch_size,
        cases=plan_cases(study, Stream(seed, study.stream_name or name, ""), vocabulary),
        measures=list(dict.fromkeys(map(measure_name, study.measures))),
        reference=study.reference,
        notes=strategy_notes(study),
        own_measures=own_measures(study, file),
    )
    if not (study.figures or plan.reads_variance(plan.measures)):
        plan = plan.with_unasked_resamples(0)
    for key in ("further_populations", "robustness", "alternatives"):
        if getattr(study, key) and plan.external_stages:
            supplied = ".".join(plan.external_stages[0])
            raise file.error(
                f"this runs the study again, which it cannot while a rule supplies {supplied}", key
            )
    exhibits = plan_exhibits(study, name, vocabulary)
    return LoadedStudy(file, plan, exhibits, plan_figures(study, vocabulary), study, vocabulary)


def load_study(
    path: Path,
    *,
    seed: int,
    replicates: int | None = None,
    batch_size: int | None = None,
    originals: Path = DEFAULT_FOLDER,
    in_workflow: bool = False,
) -> LoadedStudy:
    """`in_workflow` says that a population's file need not be there yet, since a rule may make it."""
    file = StudyFile(path, originals, in_workflow=in_workflow)
    if path.is_file():  # before it is read, so that an edit in between counts as a later one
        file.digest(near(path))
    return plan_study(file, read_yaml(path), seed=seed, replicates=replicates, batch_size=batch_size)

"""One replicate of a study, drawn again from its keyed stream."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from finpop.core.call import Call
from finpop.core.errors import SampleError, UnknownNameError, collected_notices
from finpop.core.files import read_json
from finpop.core.labels import scenario_parts
from finpop.core.population import Population
from finpop.pipeline.settings import settings_here
from finpop.pipeline.studies import load_one
from finpop.simulation.chains import Replicate, sources_for
from finpop.simulation.outcomes import Key, Series
from finpop.simulation.results import StudyResults
from finpop.simulation.sources import draw, source_of
from finpop.simulation.stages.jobs import run_in_memory
from finpop.steps.weight_table import weights_after
from finpop.study.plan import Case, Plan
from finpop.user_functions.calling import collected_tracebacks, name_of
from finpop.verification.manifest import MANIFEST
from finpop.verification.records import Digests, JobRecord, StudyRecord
from finpop.verification.staleness import supplied_to, why_outdated
from finpop.verification.stored import seed_of


def _find_case(plan: Plan, scenario: str, reading: str) -> Case:
    if reading not in plan.readings:
        raise UnknownNameError("reading", reading, plan.readings)
    cases = [case for case in plan.cases if case.reading == reading]
    for case in cases:
        if scenario_parts(case.scenario) == scenario_parts(scenario):
            return case
    raise UnknownNameError("scenario", scenario, (case.scenario for case in cases))


def _record(key: Key, series: Series) -> dict[str, Any]:
    """Marks such as `selected:x1` become a list of the marked variables."""
    record: dict[str, Any] = key._asdict()
    for name, values in series.items():
        mark, _, variable = name.partition(":")
        if variable:
            record.setdefault(mark, []).extend([variable] * int(values[0] == 1))
        else:
            record[name] = values[0]
    return record


def _name_of(step: Call) -> str:
    if step.is_users:
        return name_of(step.options["function"])
    return step.target.rpartition(":")[2]


def _weights_by_step(case: Case, replicate: int, population: Population) -> Iterator[dict[str, Any]]:
    """Of each sample that has steps, as far as they succeed."""
    sources = sources_for(case, source_of(case.samples, population))
    drawn = {
        plan.name: draw(plan, sources[plan.name], range(replicate, replicate + 1))[0]
        for plan in case.sample_sets
    }
    made = Replicate(case, replicate, sources, drawn)
    made.block({})
    for name, chain in case.chains.items():
        label = {"sample": name} if name else {}
        with suppress(SampleError), collected_notices():
            sample = made[chain.of] if chain.of else made.drawn[chain.root.name]
            yield label | weights_after(chain.of or "design weights", sample)
            for step in chain.steps:
                sample = sample.after([step])
                if _name_of(step) != "observing":
                    yield label | weights_after(_name_of(step), sample)


def _why_the_run_may_differ(folder: Path, seed: int) -> list[str]:
    """A replay starts from the study as it now is, and runs no rule of the user's."""
    study = StudyRecord.of(folder)
    if study is None or study.seed != seed:
        return []
    causes = [why_outdated(folder, study, Digests())]
    for job in study.jobs:
        if not job.startswith("build_populations") and (record := JobRecord.of(folder, job)):
            replaced = (name for name in supplied_to(record) if not name.startswith("external/"))
            causes += [f"a rule of yours supplied {name}" for name in replaced]
    cause = next(filter(None, causes), None)
    return [f"The run in {folder} may have other numbers, since {cause}."] if cause else []


def replay_sample(
    study: str, scenario: str, replicate: int, *, reading: str, seed: int | None, results: Path
) -> dict[str, Any]:
    settings, base = settings_here()
    if (results / MANIFEST).is_file():
        settings = replace(settings, originals=read_json(results / MANIFEST)["configuration"]["originals"])
    seeds = (seed, seed_of(results / Path(study).stem), settings.seed)
    loaded = load_one(replace(settings, seed=next(one for one in seeds if one is not None)), base, study)
    for keys in loaded.plan.external_stages:
        raise loaded.file.error(f"a rule of yours supplies this, so read the replicate from {results}", *keys)
    case = _find_case(loaded.plan.computed, scenario, reading)
    plan = replace(loaded.plan.with_replicates(1), cases=[case], first_replicate=replicate)
    with collected_tracebacks() as tracebacks:
        folder = run_in_memory(plan)
    units = folder.open(folder.batch("samples", 1)).read(case.samples.name)["unit"]
    population = folder.population(folder.populations, case.samples.population.name)
    study_results = StudyResults.of(plan, folder)
    notes = [note for name in case.strategies for note in loaded.plan.notes_on(name)]
    notes += [
        f"{name} is not shown, since a rule of yours supplies it; "
        f"its estimates are in {results / plan.study / 'external' / name}."
        for name in loaded.plan.external_strategies
    ]
    notes += _why_the_run_may_differ(results / loaded.plan.study, loaded.plan.seed)
    return {
        "study": loaded.plan.study,
        "scenario": case.scenario,
        "reading": reading,
        "replicate": replicate,
        "seed": loaded.plan.seed,
        "notes": [f"{study_results.provenance[case.samples.population.name].label}.", *dict.fromkeys(notes)],
        "units": units.tolist(),
        "weights": list(_weights_by_step(case, replicate, population)) if case.chains else [],
        "strategies": [_record(*item) for item in study_results.outcomes(case).items()],
        "tracebacks": list(dict.fromkeys(tracebacks)),
    }

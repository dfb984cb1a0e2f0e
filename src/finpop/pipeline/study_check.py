"""All of a study file's mistakes at once, and the time that a run would take."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from finpop.audit.claims import judge_claim
from finpop.audit.own_slips import cautions, check_printed_cells, means_for_totals
from finpop.audit.quoted import quoted
from finpop.audit.tables import TableFiller
from finpop.core.errors import FinpopError, collected_notices
from finpop.core.streams import Stream
from finpop.pipeline.pilot import replicates_needed
from finpop.pipeline.settings import Settings, settings_here
from finpop.pipeline.studies import study_files
from finpop.pipeline.study_timing import seconds_of, unstacked_in
from finpop.simulation.dry_run import dry_run
from finpop.simulation.results import StudyResults
from finpop.simulation.stages.jobs import run_in_memory
from finpop.study.alternatives import check_alternatives
from finpop.study.cases import plan_strategy
from finpop.study.checking import MistakesError
from finpop.study.estimands import plan_estimands
from finpop.study.exhibit_checks import plan_exhibits, plan_figures
from finpop.study.extending import with_ancestors
from finpop.study.grid import GridScope, scopes
from finpop.study.loading import LoadedStudy, mistakes_in_names, plan_study, read_study, vocabulary_of
from finpop.study.plan import AS_PRINTED
from finpop.study.sampling import plan_population, plan_sampling, plan_steps
from finpop.study.schema import Study
from finpop.study.sections import call_of
from finpop.study.settings_of_cases import (
    level_of,
    own_measures,
    true_values_of,
    weighting_of,
)
from finpop.study.study_file import StudyFile, near
from finpop.study.yaml_file import read_yaml

# What stands in for a required key that is wrong, so that the rest can still be checked.
_STAND_INS = {
    "population": {"method": "model", "size": 1, "columns": {"y": "1"}},
    "design": {"method": "srs", "n": 1},
    "strategies": {"stand_in": "horvitz_thompson"},
}
_BY_ENTRY = ("strategies", "tables", "figures", "claims", "readings")
_REPLICATES_TRIED = 3


class _Check:
    def __init__(self, file: StudyFile, content: Any) -> None:
        self.file = file
        self.content = content
        self.mistakes: dict[str, None] = {}
        self.notes: list[str] = []
        self.wrong: set[tuple[str, ...]] = set()  # the keys under which something is

    @contextmanager
    def noting(self, *keys: str) -> Iterator[None]:
        try:
            yield
        except FinpopError as error:
            messages = (
                [message for _, message in error.mistakes]
                if isinstance(error, MistakesError)
                else re.split(r"\n(?=columns\.)", str(error))
            )
            self.mistakes |= dict.fromkeys(messages)
            self.wrong.add(keys)

    def sound_part(self) -> dict[str, Any]:
        content = {key: value for key, value in self.content.items() if (key,) not in self.wrong}
        for key in filter(lambda key: isinstance(content.get(key), dict), _BY_ENTRY):
            content[key] = {
                name: entry for name, entry in content[key].items() if (key, name) not in self.wrong
            }
        lacking = [key for key in _STAND_INS if not content.get(key)]
        return content | {
            key: _STAND_INS[key] for key in lacking if key != "design" or not content.get("samples")
        }

    def schema(self) -> Study:
        try:
            return read_study(self.file, self.content)
        except MistakesError as error:
            for keys, message in error.mistakes:
                self.mistakes[message] = None
                self.wrong.add(tuple(keys[: 2 if keys[0] in _BY_ENTRY else 1]))
        return read_study(self.file, self.sound_part())

    def _scenario(self, study: Study, scope: GridScope) -> None:
        stream = Stream(0, "", "")
        with self.noting("population"):
            plan_population(study, scope, stream, set())
        alone = replace(study, population=_STAND_INS["population"], steps=[])  # type: ignore[arg-type]
        if study.design or study.samples:
            with self.noting("samples" if study.samples else "design"):
                plan_sampling(alone, scope, stream, None)
        with self.noting("steps"):
            plan_steps(scope, study.steps, "steps")
        if study.truth is not None:
            with self.noting("truth"):
                defaults = scope.resolve(study.defaults, "defaults")
                call_of(self.file, "truth", scope.resolve(study.truth, "truth"), "truth", defaults=defaults)
        parts: dict[str, Callable[[Study, GridScope], object]] = {
            "estimands": plan_estimands,
            "level": level_of,
            "true_value": true_values_of,
        }
        for key, plan in parts.items():
            with self.noting(key):
                plan(study, scope)
        for name in study.strategies:
            with self.noting("strategies", name):
                plan_strategy(study, scope, vocabulary_of(study, self.file), name)

    def sections(self, study: Study) -> None:
        file = self.file
        self.mistakes |= dict.fromkeys(map(str, mistakes_in_names(study, file)))
        for key, plan in [
            ("alternatives", check_alternatives),
            ("measures", own_measures),
            ("weighting", weighting_of),
        ]:
            with self.noting(key):
                plan(study, file)
        for changed in [{}, *(reading.parameters for reading in study.readings.values())]:
            for scope in scopes(study, file, changed):
                self._scenario(study, scope)
        vocabulary = vocabulary_of(study, file)
        bare = replace(study, tables={}, claims={}, figures={})
        for name, table in study.tables.items():
            with self.noting("tables", name):
                plan_exhibits(replace(bare, tables={name: table}), "", vocabulary)
        for name, claim in study.claims.items():
            with self.noting("claims", name):
                alone = replace(claim, narrows="") if claim.narrows in study.claims else claim
                plan_exhibits(replace(bare, claims={name: alone}), "", vocabulary)
        for name, figure in study.figures.items():
            with self.noting("figures", name):
                plan_figures(replace(bare, figures={name: figure}), vocabulary)

    def for_dry_run(self) -> dict[str, Any] | None:
        """What can run in spite of the mistakes so far."""
        if not self.mistakes:
            return dict(self.content)
        if self.wrong & {
            ("population",),
            ("grid",),
            ("parameters",),
            ("estimands",),
            ("response",),
            ("samples",),
        }:
            return None
        kept = (
            "population",
            "design",
            "strategies",
            "response",
            "estimands",
            "grid",
            "parameters",
            "defaults",
            "weighting",
            "steps",
            "samples",
        )
        return {key: value for key, value in self.sound_part().items() if key in kept}

    def on_the_population(self, loaded: LoadedStudy) -> None:
        """One replicate of the design alone, and then of each strategy alone."""
        unweighted = [replace(case, weighting=None) for case in loaded.plan.without_strategies]
        with self.noting("design"):
            dry_run(loaded, unweighted)
        if ("design",) in self.wrong and loaded.written.design != _STAND_INS["design"]:
            loaded = plan_study(self.file, self.for_dry_run(), seed=loaded.plan.seed)
            try:
                dry_run(loaded, [replace(case, weighting=None) for case in loaded.plan.without_strategies])
            except FinpopError:
                return  # the population is at fault
        elif loaded.written.weighting:
            with self.noting("weighting"):
                dry_run(loaded, loaded.plan.without_strategies)
        if self.wrong & {("design",), ("weighting",)}:
            loaded = replace(
                loaded,
                plan=replace(
                    loaded.plan, cases=[replace(case, weighting=None) for case in loaded.plan.cases]
                ),
            )
        for name in loaded.written.strategies:
            cases = [
                replace(case, strategies={name: case.strategies[name]})
                for case in loaded.plan.cases
                if name in case.strategies
            ]
            with self.noting("strategies", name):
                dry_run(loaded, cases)

    def _with_sound_exhibits(self, seed: int) -> tuple[LoadedStudy, list[str]]:
        """The study without its wrong entries, and the wrong strategies, which a plain one stands in for."""
        content = self.sound_part()
        unsound = [keys[1] for keys in self.wrong if len(keys) == 2 and keys[0] == "strategies"]
        content["strategies"] |= dict.fromkeys(unsound, "horvitz_thompson")
        if self.mistakes:
            for key in ("figures", "robustness", "claims"):
                content.pop(key, None)
        return plan_study(self.file, content, seed=seed), unsound

    def exhibits(self, seed: int) -> None:
        """That each printed number and each claim stands for something that the study computes."""
        try:
            loaded, unsound = self._with_sound_exhibits(seed)
            if loaded.plan.external_methods:
                return
            plan = loaded.plan.for_trial(_REPLICATES_TRIED)
            results = StudyResults.of(plan, run_in_memory(plan))
        except FinpopError:
            if self.mistakes:  # it may only follow from those
                return
            raise
        with self.noting("tables"):
            check_printed_cells(loaded, results, unsound)
        for name, problem in means_for_totals(results).items():
            with self.noting("strategies", name):
                raise self.file.error(problem, "strategies", name)
        if self.mistakes:
            return
        filler = TableFiller(results)
        for name, table in loaded.exhibits.tables.items():
            with self.noting("tables", name):
                filler.fill(name, table, AS_PRINTED)
        for name, claim in loaded.exhibits.claims.items():
            with self.noting("claims", name):
                judge_claim(name, claim, results, AS_PRINTED)
        for name, number in loaded.exhibits.numbers.items():
            with self.noting("numbers", name):
                quoted(name, number, results)
        self.notes += cautions(loaded, results)


def _found(study: str, originals: str | None = None) -> tuple[Settings, StudyFile]:
    settings, base = settings_here()
    files, (name,) = study_files(base, [study])
    if name not in files:
        raise FinpopError(f"{name} is a group of studies; name one of them")
    return settings, StudyFile(files[name], Path(originals) if originals else settings.originals_folder)


class _WithoutAliases(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def merged_study(study: str) -> tuple[Any, str]:
    """A study with all that it inherits, and the same as YAML."""
    _, file = _found(study)
    content = with_ancestors(file, read_yaml(file.path))
    files = ", ".join(str(near(layer.path)) for layer in file.lineage.layers)
    heading = (
        f"# Merged from {files}.\n# Each path is relative to the file in which it is written.\n"
        if files
        else ""
    )
    body = yaml.dump(
        content,
        Dumper=_WithoutAliases,
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=None,
        width=110,
    )
    return content, heading + body


def check_study(study: str, *, originals: str | None = None, mcse: Sequence[str] = ()) -> dict[str, Any]:
    """The `mistakes`; and if there is none, the size of the study, its `seconds` on one core, what goes
    `one_by_one` with the reason, and `notes`. With wanted errors under `mcse`, also the `pilot`.
    """
    settings, file = _found(study, originals)
    name = file.path.stem
    check = _Check(file, read_yaml(file.path))
    with collected_notices(), check.noting():
        check.content = with_ancestors(file, check.content)
        check.sections(check.schema())
        if (content := check.for_dry_run()) is not None:
            try:
                loaded = plan_study(
                    check.file, content, seed=settings.seed, replicates=settings.replicates_of(name)
                )
            except FinpopError:
                if not check.mistakes:  # otherwise it may only follow from leaving those out
                    raise
            else:
                check.on_the_population(loaded)
                check.exhibits(settings.seed)
        if not check.mistakes:
            further = loaded.further.count * seconds_of(loaded.further_plan) if loaded.further else 0
            plan = loaded.plan
            size = {"scenarios": len({case.scenario for case in plan.cases}), "replicates": plan.replicates}
            untried = [".".join(keys) for keys in plan.external_stages]
            seconds = seconds_of(plan)
            pilot = {"pilot": replicates_needed(loaded, mcse, seconds)} if mcse else {}
            return pilot | {
                "study": name,
                "mistakes": [],
                **size,
                "seconds": seconds + further,
                "one_by_one": unstacked_in(plan),
                "untried": untried,
                "notes": [*check.notes, *(f"{text}." for text in plan.left_out_by_readings)],
            }
    return {"study": name, "mistakes": list(check.mistakes)}

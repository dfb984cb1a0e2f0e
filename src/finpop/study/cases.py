"""Expanding a study's grid and readings into cases."""

import hashlib
import re
from dataclasses import dataclass, field, replace
from typing import Any

from finpop.core.errors import UnknownNameError
from finpop.core.streams import Stream
from finpop.core.strict import Strict
from finpop.study.calls import options_of
from finpop.study.checking import check
from finpop.study.dimensions import select
from finpop.study.grid import Scope, scenario_name, scopes
from finpop.study.plan import AS_PRINTED, WEIGHTING, Call, Case, PopulationPlan, SamplePlan, StrategyPlan
from finpop.study.schema import Study, Where
from finpop.study.vocabulary import Vocabulary


@dataclass(frozen=True)
class _StrategyKeys(Strict):
    """The keys of a strategy that are not options of its method."""

    where: Where = field(default_factory=dict)
    note: str = ""


def _file_name(name: str) -> str:
    """A name that is safe as a file's, also where letter case is ignored."""
    plain = re.sub(r"[^a-z0-9_.=,-]", "_", name.lower())[:100]
    return name if plain == name else f"{plain}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def _sample_plan(study: Study, scope: Scope, stream: Stream) -> SamplePlan:
    """Populations and samples are keyed by the axes that they use, so other axes give paired comparisons."""
    used: set[str] = set()
    source = scope.file.call(
        "population", scope.resolve(study.population, "population", used=used), "population"
    )
    name = scope.name(used)
    population = PopulationPlan(_file_name(name), replace(stream, scenario=name), source)
    design = scope.file.call("design", scope.resolve(study.design, "design", used=used), "design")
    return SamplePlan(scope.name(used), replace(stream, scenario=scope.name(used)), population, design)


def _under_reading(plan: SamplePlan, printed: SamplePlan, reading: str) -> SamplePlan:
    """A reading gets its own population or samples only where it changes them. The streams stay the same."""
    if plan.population != printed.population:
        plan = replace(
            plan, population=replace(plan.population, name=f"{plan.population.name},reading={reading}")
        )
    return plan if plan == printed else replace(plan, name=f"{plan.name},reading={reading}")


def _strategies(study: Study, scope: Scope, vocabulary: Vocabulary) -> dict[str, StrategyPlan]:
    file, defaults, plans = scope.file, scope.resolve(study.defaults, "defaults"), {}
    for name, written in study.strategies.items():
        keys = ("strategies", name)
        section: Any = scope.resolve(written, *keys)
        section = dict(section) if isinstance(section, dict) else {"method": section}
        own = {key: section.pop(key) for key in _StrategyKeys.__dataclass_fields__ if key in section}
        extra = check(_StrategyKeys, own, lambda inner, keys=keys: file.place(*keys, *inner))  # type: ignore[misc]
        limits = [*study.grid, "weights", "trimming"]
        Vocabulary(file, {name: vocabulary.labels[name] for name in limits}).check(
            extra.where, *keys, "where"
        )
        sets = study.weighting.sets if study.weighting else [("", "")]
        offered = ({**scope.labels, "weights": w, "trimming": t, "#": i} for i, (w, t) in enumerate(sets))
        if chosen := tuple(row["#"] for row in select(offered, extra.where)):
            method = file.call("strategy", section, *keys, defaults=defaults)
            plans[name] = StrategyPlan(method, chosen if len(chosen) < len(sets) else ())
    if not plans:
        raise file.error(f"no strategy runs in the scenario {scenario_name(scope.labels)}", "strategies")
    return plans


def _truth(study: Study, scope: Scope) -> Call | None:
    if study.truth is None:
        return None
    defaults = scope.resolve(study.defaults, "defaults")
    return scope.file.call("truth", scope.resolve(study.truth, "truth"), "truth", defaults=defaults)


def strategy_notes(study: Study) -> dict[str, str]:
    sections = study.strategies.items()
    notes = {name: str(s["note"]) for name, s in sections if isinstance(s, dict) and "note" in s}
    return notes | ({WEIGHTING: study.weighting.note} if study.weighting else {})


def plan_cases(study: Study, stream: Stream, vocabulary: Vocabulary) -> list[Case]:
    file, cases = vocabulary.file, []
    printed: dict[str, SamplePlan] = {}
    for reading, changed in {AS_PRINTED: {}, **{k: r.parameters for k, r in study.readings.items()}}.items():
        for scope in scopes(study, file, changed):
            scenario, samples = scenario_name(scope.labels), _sample_plan(study, scope, stream)
            samples = _under_reading(samples, printed.setdefault(scenario, samples), reading)
            response = str(scope.resolve(study.response, "response"))
            strategies = _strategies(study, scope, vocabulary)
            case = Case(scenario, reading, scope.labels, samples, response, study.quantity, strategies)
            cases.append(replace(case, weighting=study.weighting, truth=_truth(study, scope)))
    targets = {
        strategy.method.options.get("function", strategy.method.target)
        for case in cases
        for strategy in case.strategies.values()
    }
    taken = sorted({name for target in targets for name in options_of(target).__dataclass_fields__})
    for name in study.defaults:
        if name not in taken:
            raise file.error(UnknownNameError("option", name, taken), "defaults", name)
    return cases

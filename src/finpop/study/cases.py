"""Expanding a study's grid and readings into cases."""

from dataclasses import dataclass, field, replace
from typing import Any

from finpop.core.call import Call
from finpop.core.errors import FinpopError, UnknownNameError
from finpop.core.registry.entries import Trait
from finpop.core.registry.methods import VARIANCES
from finpop.core.streams import Stream
from finpop.core.strict import Strict
from finpop.study.checking import check
from finpop.study.dimensions import select
from finpop.study.estimands import (
    plan_estimands,
    plan_variance,
    responses_of,
    with_estimands,
    with_its_role,
    with_users_variance,
)
from finpop.study.exhibit_checks import check_name
from finpop.study.grid import GridScope, scenario_name, scopes
from finpop.study.plan import AS_PRINTED, WEIGHTING, Case, StrategyPlan
from finpop.study.sampling import plan_sampling, under_reading
from finpop.study.schema import Study, Where
from finpop.study.sections import call_of, option_names, takes_option
from finpop.study.settings_of_cases import level_of, true_values_of, weighting_of
from finpop.study.study_file import StudyFile
from finpop.study.vocabulary import Vocabulary


@dataclass(frozen=True)
class _StrategyKeys(Strict):
    """The keys of a strategy that are not options of its method."""

    where: Where = field(default_factory=dict)
    note: str = ""
    sample: str = ""


def _weight_sets(study: Study, scope: GridScope, where: Where) -> list[int]:
    """The positions of the weight sets on which a strategy runs in this scenario."""
    sets = study.weighting.sets if study.weighting else [("", "")]
    return [
        position
        for position, (weights, trimming) in enumerate(sets)
        if select([scope.labels | {"weights": weights, "trimming": trimming}], where)
    ]


def _is_variance(written: Any) -> bool:
    return str(written.get("method") if isinstance(written, dict) else written) in VARIANCES


def _samples_of(study: Study, file: StudyFile, method: Call, chosen: str, *keys: str) -> tuple[str, ...]:
    """The chains that a strategy reads: the one under its key `sample`, its `reference`, and a function's own."""
    if chosen and chosen not in study.samples:
        raise file.error(UnknownNameError("sample", chosen, study.samples), *keys, "sample")
    reference = method.options.get("reference")
    if reference is not None and reference not in study.samples:
        raise file.error(UnknownNameError("sample", reference, study.samples), *keys, "reference")
    if not study.samples:
        return ("",) if study.steps else ()
    asked = [name for name in method.options.get("asks", ()) if name in study.samples]
    if chosen or asked:
        return tuple(dict.fromkeys(filter(None, [chosen, *asked, reference])))
    if len(study.samples) > 1 and Trait.EXTERNAL not in method.traits:
        raise file.error(f"say with the key sample which it uses: {', '.join(study.samples)}", *keys)
    return (next(iter(study.samples)),)


def plan_strategy(study: Study, scope: GridScope, vocabulary: Vocabulary, name: str) -> StrategyPlan | None:
    """None if the strategy's `where` leaves this scenario out."""
    file = scope.file
    keys = ("strategies", name)
    written: Any = scope.resolve(study.strategies[name], *keys)
    section = dict(written) if isinstance(written, dict) else {"method": written}
    own = {key: section.pop(key) for key in _StrategyKeys.__dataclass_fields__ if key in section}
    given = check(_StrategyKeys, own, lambda inner: file.place(*keys, *inner))
    where = given.where
    limits = {dimension: vocabulary.labels[dimension] for dimension in [*study.grid, "weights", "trimming"]}
    Vocabulary(file, limits).check(where, *keys, "where")
    chosen = _weight_sets(study, scope, where)
    if not chosen:
        return None
    defaults = scope.resolve(study.defaults, "defaults")
    rest = {key: value for key, value in section.items() if key != "variance"}
    variance = None
    # A user's function may have an option of that name.
    if takes_option(file, section.get("method"), "variance", *keys):
        rest = section
    elif "variance" in section:
        variance = plan_variance(scope, section["variance"], *keys, "variance")
    elif _is_variance(defaults.get("variance")):
        variance = plan_variance(scope, defaults["variance"], "defaults", "variance")
    method = call_of(file, "strategy", rest, *keys, defaults=defaults, offered=["estimand", *study.samples])
    method = with_its_role(method, has_estimands=bool(study.estimands))
    samples = _samples_of(study, file, method, given.sample, *keys)
    if study.quantity == "mean" and Trait.ESTIMATES_SIZE in method.traits:
        method = call_of(file, "strategy", "hajek", *keys)  # whose total, over the size, is the weighted mean
    method, variance = with_users_variance(method, variance)
    on_all = chosen == _weight_sets(study, scope, {})
    return StrategyPlan(method, () if on_all else tuple(chosen), variance, samples=samples)


def _strategies(study: Study, scope: GridScope, vocabulary: Vocabulary) -> dict[str, StrategyPlan]:
    plans = {name: plan_strategy(study, scope, vocabulary, name) for name in study.strategies}
    if not any(plans.values()):
        raise scope.file.error(
            f"no strategy runs in the scenario {scenario_name(scope.labels)}", "strategies"
        )
    return {name: plan for name, plan in plans.items() if plan}


def _truth(study: Study, scope: GridScope) -> Call | None:
    if study.truth is None:
        return None
    defaults = scope.resolve(study.defaults, "defaults")
    if study.samples and study.truth not in ("external", {"method": "external"}):
        raise scope.file.error("a true prediction error needs a study with one sample", "truth")
    return call_of(scope.file, "truth", scope.resolve(study.truth, "truth"), "truth", defaults=defaults)


def strategy_notes(study: Study) -> dict[str, str]:
    sections = study.strategies.items()
    notes = {name: str(s["note"]) for name, s in sections if isinstance(s, dict) and "note" in s}
    return notes | ({WEIGHTING: study.weighting.note} if study.weighting else {})


def _check_design(case: Case) -> None:
    if Trait.NO_VARIANCE not in case.samples.design.traits:
        return
    for strategy in (case.strategies | case.for_truth.strategies).values():
        if Trait.NO_DESIGN not in strategy.method.traits or strategy.variance or case.estimands:
            raise FinpopError(
                f"{strategy.method.place}: this design has no design-based variance; use unit_prediction"
            )


def _with_usable_externals(case: Case, printed: Case, file: StudyFile) -> Case:
    """An external strategy's file has one estimate for each sample as printed, so it serves only cases with those."""
    is_as_printed = (case.samples, case.chains, case.response) == (
        printed.samples,
        printed.chains,
        printed.response,
    )
    if not is_as_printed and (case.external_adjustments or case.has_external_truth):
        problem = (
            "a rule's weights or truth belong to the study as printed; make this reading a study of its own"
        )
        raise file.error(problem, "readings", case.reading)
    if case.has_external_truth and case.true_values:
        raise file.error("an external truth takes the place of true_value; give only one of them", "truth")
    for name in case.external_adjustments:
        check_name(file, name, "weighting", "adjustments")
    for name in case.external:
        check_name(file, name, "strategies")
        if len(case.strategies[name].weight_sets or case.weight_sets) > 1:
            problem = "its file holds one estimate for each sample; choose one weight set under where"
            raise file.error(problem, "strategies", name)
    return case if is_as_printed else case.computed


def _check_defaults(study: Study, file: StudyFile, cases: list[Case]) -> None:
    """Some strategy must take each of the defaults, unless it is inherited: a child may have removed that strategy."""
    plans = {strategy for case in cases for strategy in case.strategies.values()}
    methods = {plan.method for plan in plans}
    taken = sorted({name for method in methods for name in option_names(method)})
    for name in study.defaults:
        if file.holder("defaults", name) != file.holder():
            continue
        if name not in taken and not (name == "variance" and any(plan.variance for plan in plans)):
            raise file.error(UnknownNameError("option", name, taken), "defaults", name)


def plan_cases(study: Study, stream: Stream, vocabulary: Vocabulary) -> list[Case]:
    readings: dict[str, dict[str, Any]] = {AS_PRINTED: {}}
    readings |= {name: reading.parameters for name, reading in study.readings.items()}
    printed: dict[str, Case] = {}
    cases = []
    weighting = weighting_of(study, vocabulary.file)
    for reading, changed in readings.items():
        for scope in scopes(study, vocabulary.file, changed):
            scenario = scenario_name(scope.labels)
            samples, chains = plan_sampling(study, scope, stream, weighting)
            if first := printed.get(scenario):
                samples = under_reading(samples, first.samples, reading, scope.file)
                for name, chain in chains.items():
                    chains[name] = replace(
                        chain, root=under_reading(chain.root, first.chains[name].root, reading, scope.file)
                    )
            response = str(scope.resolve(study.response, "response"))
            estimands = plan_estimands(study, scope)
            truth = _truth(study, scope)
            has_external_truth = truth is not None and Trait.EXTERNAL in truth.traits
            case = Case(
                scenario=scenario,
                reading=reading,
                axes=scope.labels,
                samples=samples,
                response=response,
                quantity=study.quantity,
                strategies={
                    name: with_estimands(plan, estimands, response)
                    for name, plan in _strategies(study, scope, vocabulary).items()
                },
                estimands=estimands,
                weighting=weighting,
                level=level_of(study, scope),
                intervals=study.intervals,
                true_values=true_values_of(study, scope),
                truth=None if has_external_truth else truth,
                has_external_truth=has_external_truth,
                chains=chains,
                responses=responses_of(estimands, response) if chains else (),
            )
            _check_design(case)
            cases.append(_with_usable_externals(case, printed.setdefault(scenario, case), vocabulary.file))
    _check_defaults(study, vocabulary.file, cases)
    if len({case.has_external_truth for case in cases}) > 1:
        raise vocabulary.file.error("an external truth serves every scenario, or none", "truth")
    return cases

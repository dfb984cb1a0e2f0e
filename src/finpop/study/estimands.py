"""A study's estimands and its strategies' variances, and whether each strategy can serve them."""

import inspect
from dataclasses import replace
from typing import Any

from finpop.core.errors import FinpopError
from finpop.core.registry.entries import Trait, import_target
from finpop.core.registry.methods import STRATEGIES
from finpop.study.call import Call
from finpop.study.grid import Scope
from finpop.study.plan import StrategyPlan
from finpop.study.schema import Study
from finpop.study.sections import call_of
from finpop.study.user_functions.calling import asks_for

_STEPS = {method.target: method.step for method in STRATEGIES.values() if method.step}


def _as_section(written: Any) -> Any:
    return written if isinstance(written, dict) else {"method": written}


def plan_estimands(study: Study, scope: Scope) -> dict[str, Call]:
    """The study's `response` serves each estimand that names none."""
    file = scope.file
    if not (study.response or study.estimands):
        raise file.error("this key is required", "response")
    if study.estimands and study.quantity != "total":
        raise file.error("with estimands, ask for a mean there", "quantity")
    sections = (
        study.estimands if isinstance(study.estimands, dict) else {name: name for name in study.estimands}
    )
    defaults = {"response": str(scope.resolve(study.response, "response"))} if study.response else {}
    calls = {}
    for name, written in sections.items():
        section = _as_section(scope.resolve(written, "estimands", name))
        call = call_of(file, "estimand", section, "estimands", name, defaults=defaults)
        if Trait.USERS_OWN in call.traits:
            call = replace(call, options=call.options | defaults)
        inherited = {} if "response" in section else {"response": file.place("response")}
        calls[name] = replace(call, option_places=call.option_places | inherited)
    return calls


def plan_variance(scope: Scope, written: Any, *keys: str) -> Call | None:
    return None if written is None else call_of(scope.file, "variance", _as_section(written), *keys)


def _step_of(method: Call) -> Call | None:
    if method.target not in _STEPS:
        return None
    taken = inspect.signature(import_target(_STEPS[method.target])).parameters
    options = {name: value for name, value in method.options.items() if name in taken}
    return replace(method, target=_STEPS[method.target], options=options)


def _why_unable(strategy: StrategyPlan, estimands: dict[str, Call]) -> str:
    traits, function = strategy.method.traits, strategy.method.options.get("function")
    if Trait.EXTERNAL in traits:
        return "its file gives its own variance, so it takes none" if strategy.variance else ""
    if Trait.OWN_TARGET in traits:
        return "this method has a target of its own, so it takes no estimands and no variance"
    if strategy.variance and Trait.RESAMPLES in strategy.variance.traits and Trait.NO_RESAMPLING in traits:
        return "this method does not work on resampled weights; use the linearised variance"
    for name, estimand in estimands.items():
        if Trait.NEEDS_WEIGHTS in estimand.traits and strategy.step is None:
            with_weights = ", ".join(key for key, method in STRATEGIES.items() if method.step)
            return f"the estimand {name} needs a strategy that gives weights: {with_weights}"
    if estimands and function is not None and not asks_for(function, "response"):
        return "to serve estimands, a function must take `response` and estimate the total of that column"
    if estimands and function is None and Trait.READS_CENSUS in traits:
        return "with these options the method reads the whole population's response, so it takes no estimands"
    return ""


def serving(strategy: StrategyPlan, estimands: dict[str, Call]) -> StrategyPlan:
    """The strategy with what it needs for the estimands and its variance, if there are any."""
    if not (estimands or strategy.variance):
        return strategy
    strategy = replace(strategy, step=_step_of(strategy.method))
    if why := _why_unable(strategy, estimands):
        raise FinpopError(f"{strategy.method.place}: {why}")
    return strategy

"""A study's estimands and its strategies' variances, and whether each strategy can serve them."""

import inspect
from dataclasses import dataclass, replace
from typing import Any

from finpop.core.arrays import Names
from finpop.core.call import Call
from finpop.core.errors import FinpopError
from finpop.core.registry.entries import Trait, import_target
from finpop.core.registry.methods import ESTIMANDS, STRATEGIES
from finpop.core.strict import Strict
from finpop.study.checking import check
from finpop.study.dimensions import listed
from finpop.study.grid import GridScope
from finpop.study.plan import StrategyPlan
from finpop.study.schema import Study
from finpop.study.sections import call_of, takes_option
from finpop.user_functions.calling import asks_for

_STEPS = {method.target: method.step for method in STRATEGIES.values() if method.step}


def _as_section(written: Any) -> Any:
    return written if isinstance(written, dict) else {"method": written}


@dataclass(frozen=True)
class _Domains(Strict):
    by: str | Names | None = None
    where: str | None = None


def _estimand(scope: GridScope, section: dict[str, Any], defaults: dict[str, str], *keys: str) -> Call:
    """A user's function gets its domains from `by` and `where`, unless those are options of its own."""
    file = scope.file
    method = section.get("method")
    if isinstance(method, str) and method in ESTIMANDS:
        return call_of(file, "estimand", section, *keys, defaults=defaults)
    ours = {
        key: section[key] for key in ("by", "where") if key in section and not takes_option(file, method, key)
    }
    check(_Domains, ours, lambda inner: file.place(*keys, *inner))
    rest = {key: value for key, value in section.items() if key not in ours}
    call = call_of(file, "estimand", rest, *keys, defaults=defaults)
    return replace(call, options=call.options | defaults | ours)


def plan_estimands(study: Study, scope: GridScope) -> dict[str, Call]:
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
        call = _estimand(scope, section, defaults, "estimands", name)
        inherited = {} if "response" in section else {"response": file.place("response")}
        calls[name] = replace(call, option_places=call.option_places | inherited)
    return calls


def plan_variance(scope: GridScope, written: Any, *keys: str) -> Call | None:
    return None if written is None else call_of(scope.file, "variance", _as_section(written), *keys)


def _step_of(method: Call) -> Call | None:
    if method.target not in _STEPS:
        return None
    taken = inspect.signature(import_target(_STEPS[method.target])).parameters
    options = {name: value for name, value in method.options.items() if name in taken}
    return replace(method, target=_STEPS[method.target], options=options)


def responses_of(estimands: dict[str, Call], response: str) -> tuple[str, ...]:
    """The columns that a study estimates something of."""
    names = [response]
    for call in estimands.values():
        names += listed(call.options.get("response") or [])
        names.append(call.options.get("formula", "").partition("~")[0].strip(" `"))
    return tuple(dict.fromkeys(filter(None, names)))


def with_its_role(method: Call, *, has_estimands: bool) -> Call:
    """A user's function is an estimator of totals, unless it asks for an estimand or samples, or cannot be one."""
    function = method.options.get("function")
    if (
        function is None
        or method.options.get("asks")
        or (has_estimands and not asks_for(function, "response"))
    ):
        return method
    return replace(method, traits=method.traits | Trait.OF_TOTALS)


def _why_unable_through_totals(strategy: StrategyPlan, estimands: dict[str, Call]) -> str:
    for name, estimand in estimands.items():
        if Trait.NEEDS_WEIGHTS in estimand.traits and strategy.step is None:
            with_weights = ", ".join(key for key, method in STRATEGIES.items() if method.step)
            return (
                f"the estimand {name} needs a strategy that gives weights ({with_weights}), "
                "or a function that takes `estimand`"
            )
    if estimands and not strategy.method.is_users and Trait.READS_CENSUS in strategy.method.traits:
        return "with these options the method reads the whole population's response, so it takes no estimands"
    return ""


def _why_unable(strategy: StrategyPlan, estimands: dict[str, Call], response: str) -> str:
    method = strategy.method
    if Trait.EXTERNAL in method.traits:
        return "its file gives its own variance, so it takes none" if strategy.variance else ""
    if (
        strategy.variance
        and Trait.RESAMPLES in strategy.variance.traits
        and Trait.NO_RESAMPLING in method.traits
    ):
        return "this method does not work on resampled weights; use the linearised variance"
    if Trait.OF_TOTALS in method.traits:
        return _why_unable_through_totals(strategy, estimands)
    if not method.is_users:
        return (
            ""
            if response or Trait.TAKES_ESTIMANDS in method.traits
            else "this method does not serve the estimands, and needs the study's response"
        )
    has_only_domains = len(estimands) == 1 and all(call.options.get("by") for call in estimands.values())
    if estimands and "estimand" not in method.options.get("asks", ()) and not has_only_domains:
        return (
            "to serve estimands, a function must take `estimand` and estimate that, "
            "or take `response` and estimate the total of that column"
        )
    return ""


def with_estimands(strategy: StrategyPlan, estimands: dict[str, Call], response: str) -> StrategyPlan:
    """The strategy with what it needs for the estimands, its variance and the steps, if there are any."""
    if not (estimands or strategy.variance or strategy.samples):
        return strategy
    strategy = replace(strategy, step=_step_of(strategy.method))
    if why := _why_unable(strategy, estimands, response):
        raise FinpopError(f"{strategy.method.place}: {why}")
    return strategy

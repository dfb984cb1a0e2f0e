"""A study's estimands and its strategies' variances, and whether each strategy can serve them."""

from dataclasses import dataclass, replace
from typing import Any

from finpop.core.arrays import Names
from finpop.core.call import Call
from finpop.core.errors import FinpopError
from finpop.core.registry.entries import Trait
from finpop.core.registry.methods import ESTIMANDS
from finpop.core.strict import Strict
from finpop.estimation.analysis import Analysis, step_of
from finpop.estimation.routes import check_is_able
from finpop.study.checking import check
from finpop.study.dimensions import listed
from finpop.study.grid import GridScope
from finpop.study.plan import StrategyPlan
from finpop.study.schema import Study
from finpop.study.sections import call_of, takes_option
from finpop.study.study_file import StudyFile
from finpop.user_functions.calling import asks_for


def _as_section(written: Any) -> Any:
    return written if isinstance(written, dict) else {"method": written}


@dataclass(frozen=True)
class _Domains(Strict):
    by: str | Names | None = None
    where: str | None = None


def estimand_of(file: StudyFile, section: dict[str, Any], defaults: dict[str, Any], *keys: str) -> Call:
    """A user's function gets its domains from `by` and `where`, unless those are options of its own."""
    method = section.get("method")
    if isinstance(method, str) and method in ESTIMANDS:
        return call_of(file, "estimand", section, *keys, defaults=defaults)
    ours = {
        key: section[key]
        for key in ("by", "where")
        if key in section and not takes_option(file, method, key, *keys)
    }
    check(_Domains, ours, lambda inner: file.place(*keys, *inner))
    rest = {key: value for key, value in section.items() if key not in ours}
    call = call_of(file, "estimand", rest, *keys, defaults=defaults)
    response = {"response": defaults["response"]} if "response" in defaults else {}
    return replace(call, options=call.options | response | ours)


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
        call = estimand_of(file, section, defaults, "estimands", name)
        inherited = {} if "response" in section else {"response": file.place("response")}
        calls[name] = replace(call, option_places=call.option_places | inherited)
    return calls


def plan_variance(scope: GridScope, written: Any, *keys: str) -> Call | None:
    return None if written is None else call_of(scope.file, "variance", _as_section(written), *keys)


def with_users_variance(method: Call, variance: Call | None) -> tuple[Call, Call | None]:
    """A function of the user's that gives a variance becomes part of the strategy."""
    if variance and Trait.USERS_OWN in variance.traits:
        traits = method.traits | Trait.READS_CENSUS
        return replace(variance, options=variance.options | {"strategy": method}, traits=traits), None
    return method, variance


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


def _why_unable(strategy: StrategyPlan, estimands: dict[str, Call], response: str) -> str:
    method = strategy.method
    if Trait.EXTERNAL in method.traits:
        return "its file gives its own variance, so it takes none" if strategy.variance else ""
    if Trait.OF_TOTALS in method.traits:
        if estimands and not method.is_users and Trait.READS_CENSUS in method.traits:
            return "with these options the method reads the whole population's response, so it takes no estimands"
        return ""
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
    strategy = replace(strategy, step=step_of(strategy.method))
    if not (estimands or strategy.variance or strategy.samples):
        return strategy
    if why := _why_unable(strategy, estimands, response):
        raise FinpopError(f"{strategy.method.place}: {why}".removeprefix(": "))
    check_is_able(Analysis(strategy.method, strategy.step, strategy.variance), estimands)
    return strategy

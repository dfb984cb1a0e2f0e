"""The labels that a reader sees in place of a study's identifiers."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from finpop.core.call import Call
from finpop.core.registry.entries import Method
from finpop.core.registry.measures import measure_named
from finpop.core.registry.methods import METHODS
from finpop.core.registry.offered import STRATEGIES
from finpop.study.dimensions import OWN_DIMENSIONS, Row
from finpop.study.plan import AS_PRINTED, TRUTH, WEIGHTING, Plan
from finpop.weighting.options import FULL_RESPONSE

_WITH_WEIGHTING = {
    WEIGHTING: "The weights",
    FULL_RESPONSE: "Full response",
    "none": "Untrimmed",
    "4avg": "Capped at 4 means",
    "3.5med": "Capped at 3.5 medians",
    "1.5iqr": "Capped by 1.5 IQR",
    "hill": "Capped by Hill's rule",
}


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def registered(kind: str, call: Call) -> tuple[str, Method] | None:
    """The name and entry of a built-in method. None for a user's function."""
    return next(
        ((name, method) for name, method in METHODS[kind].items() if method.target == call.target), None
    )


def is_preset(name: str, call: Call) -> bool:
    """Whether a study's strategy is what the commands mean by its name. Methods with one label count as one."""
    offered = STRATEGIES.get(name)
    entry = registered("strategy", call)
    return bool(
        offered
        and entry
        and offered.method.label == entry[1].label
        and offered.preset.options.items() <= call.options.items()
    )


def _named_after_methods(plan: Plan) -> Iterator[tuple[str, str]]:
    """A name that a user chose stays as it is, unless it is ours for the very same thing."""
    for case in plan.cases:
        calls = [("design", case.samples.design), *(("estimand", call) for call in case.estimands.values())]
        for kind, call in [*calls, *(("strategy", own.method) for own in case.strategies.values())]:
            entry = registered(kind, call)
            if entry and (
                kind != "strategy"
                or entry[0] not in case.strategies
                or case.strategies[entry[0]].method is call
            ):
                yield entry[0], entry[1].label
        for name, own in case.strategies.items():
            if is_preset(name, own.method):
                yield name, STRATEGIES[name].preset.label or STRATEGIES[name].method.label


@dataclass(frozen=True)
class Wording:
    given: Mapping[str, str] = field(default_factory=dict)  # the study's `labels`
    built_in: Mapping[str, str] = field(default_factory=dict)
    scenarios: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # the axes of each

    @classmethod
    def of(cls, plan: Plan, given: Mapping[str, str] | None = None) -> "Wording":
        built_in = dict(_named_after_methods(plan))
        built_in |= {name: capitalised(name.replace("_", " ")) for name in [AS_PRINTED, *plan.readings]}
        built_in |= {name: measure_named(name).heading for name in plan.measures if name not in built_in}
        if any(case.truth for case in plan.cases):
            built_in[TRUTH] = "True error"
        if any(case.weighting for case in plan.cases):
            built_in |= _WITH_WEIGHTING
        return cls(given or {}, built_in, {case.scenario: case.axes for case in plan.cases})

    def column(self, name: str) -> str:
        """A population's column, which only the study can relabel."""
        return self.given.get(name, name)

    def heading(self, dimension: str) -> str:
        is_ours = dimension in (
            *OWN_DIMENSIONS,
            "scenario",
            "design",
            "population",
            "response",
            "rank",
            "advice",
        )
        return self.given.get(dimension, capitalised(dimension) if is_ours else dimension)

    def label(self, dimension: str, name: str) -> str:
        if name in self.given:
            return self.given[name]
        if dimension == "item":  # such as "income, region=north"
            return "".join(map(self.column, re.split("(, |=)", name)))
        if dimension == "measure" and name in self.built_in:
            return measure_named(name).heading
        if dimension == "scenario" and self.scenarios.get(name):
            return self.place(self.scenarios[name], self.scenarios[name])
        return self.built_in.get(name, name)

    def phrase(self, dimension: str, name: str) -> str:
        """A label that stands alone: a strategy speaks for itself, and a bare value needs its axis."""
        label = self.label(dimension, name)
        is_clear = dimension in (*OWN_DIMENSIONS, "scenario") or label != name
        return label if is_clear else f"{self.heading(dimension)} = {label}"

    def place(self, row: Row, dimensions: Iterable[str]) -> str:
        return "; ".join(self.phrase(dimension, row[dimension]) for dimension in dimensions if row[dimension])

"""The designs, steps, estimands, strategies and variances that are checked. Each registered method is among them."""

import inspect
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args, get_origin

from finpop.core.errors import FinpopError
from finpop.core.registry.entries import Method, Trait
from finpop.core.registry.methods import DESIGNS, ESTIMANDS, STEPS, STRATEGIES, VARIANCES
from finpop.imputation.methods import METHODS as IMPUTATIONS
from finpop.self_check.populations import (
    CLUSTERED,
    IN_HOUSEHOLDS,
    LARGE,
    PAIRS,
    SAMPLE_SIZE,
    SMALL,
    SMALL_CLUSTERED,
    SMALL_IN_HOUSEHOLDS,
    TINY,
    SyntheticFrame,
)

Section = dict[str, Any]
REFERENCE = "reference"
IN_RANDOM_ORDER = {"systematic"}  # the designs whose variance assumes that of the frame

# By the name of an option. A new method that names its options as the others do needs nothing here.
_VALUES: Section = {
    "n": SAMPLE_SIZE,
    "size": "size",
    "strata": "region",
    "balance": ["x"],
    "psu": "town",
    "psu_fraction": 0.05,
    "subunits": 4,
    "auxiliary": ["x", "z"],
    "predictors": ["x", "z"],
    "model": "LinearRegression()",
    "reference": REFERENCE,
    "resamples": 50,
    "response": "y",
    "denominator": "x",
    "formula": "y ~ x",
    "line": 32,
    "rule": "3.5med",
    "using": "regression",
    "above": 52,
    "rate": 0.7,
    "columns": {"y": "(y + x) - x"},  # the values stay, so the truth does too
}
# These are given wherever a method takes them. Other options keep their defaults.
_ALWAYS = {"n", "size", "response", "predictors", "resamples", "rate"}
# Where the usual values do not suit a method, or one value of an option.
_OWN_VALUES: dict[str, Section] = {
    "strategy ratio": {"auxiliary": ["x"]},
    "strategy post_stratified": {"auxiliary": ["region"]},
    "strategy subset": {"search": "forward", "mse_estimator": "v_g"},
    "strategy learner": {"cross_fit": 5},
    "estimand proportion": {"response": "kind"},
    "distance=logit": {"bounds": [0.3, 3]},
    "family=logistic": {"formula": "I(1 * (y > 38)) ~ x"},
    "using=mean": {"predictors": None},
    "using=hot_deck": {"predictors": None},
    "using=ratio": {"predictors": ["x"]},
}


@dataclass(frozen=True)
class Option:
    """One choice of one kind. It is a section of a study file, and for a step it may be several."""

    name: str
    sections: tuple[Section, ...] = field(default=(), compare=False)
    traits: Trait = field(default=Trait.NONE, compare=False)
    population: SyntheticFrame = field(default=LARGE, compare=False)  # of a design

    @property
    def section(self) -> Section:
        return self.sections[-1]

    def with_options(self, name: str, **options: Any) -> "Option":
        return replace(self, name=name, sections=(*self.sections[:-1], self.section | options))


def _parameters(method: Method) -> dict[str, inspect.Parameter]:
    parameters = inspect.signature(method.function).parameters
    return {name: one for name, one in parameters.items() if one.kind is one.KEYWORD_ONLY}


def takes(method: Method, name: str) -> bool:
    return name in _parameters(method)


def _registered(kind: str, name: str, method: Method) -> Option:
    given = [key for key, one in _parameters(method).items() if one.default is one.empty or key in _ALWAYS]
    own = _OWN_VALUES.get(f"{kind} {name}", {})
    if unknown := [key for key in given if key not in _VALUES | own]:
        raise FinpopError(
            f'the self-check has no value for the option "{unknown[0]}" of the {kind} {name}; '
            "add one in self_check/options.py"
        )
    options = {key: _VALUES[key] for key in given if key in _VALUES} | own
    return Option(name, ({"method": name} | options,), method.traits_with(options))


def designs() -> dict[str, Option]:
    """A design of two sections has two phases."""
    options = [
        _registered("design", name, method)
        for name, method in DESIGNS.items()
        if not method.traits & (Trait.EXTERNAL | Trait.NO_VARIANCE)
    ]
    options = [replace(one, population=CLUSTERED) if "psu" in one.section else one for one in options]
    towns = {"psu": "town"}
    by_size = {"method": "pivotal", "size": "size"}
    most_towns = {"method": "multistage", "psu_fraction": 0.75, "subunits": 3, "corrected": True}
    further: list[tuple[str, SyntheticFrame, list[Section]]] = [
        ("clusters", CLUSTERED, [towns | {"method": "srs", "n": 24}]),
        ("two stages", CLUSTERED, [towns | by_size | {"n": 30, "subunits": 5}]),
        ("paired PSUs", CLUSTERED, [towns | {"method": "stratified", "strata": "pair", "n": 2 * PAIRS}]),
        ("large fraction", SMALL, [by_size | {"n": SAMPLE_SIZE}]),
        ("most of the units", TINY, [{"method": "srs", "n": SAMPLE_SIZE}]),
        ("most of the PSUs", SMALL_CLUSTERED, [towns | most_towns]),
        ("households", IN_HOUSEHOLDS, [towns | by_size | {"n": 30, "subunits": 3}]),
        ("two phases", LARGE, [{"method": "srs", "n": 300}, by_size | {"n": SAMPLE_SIZE}]),
    ]
    options += [Option(name, tuple(sections), population=units) for name, units, sections in further]
    return {one.name: one for one in options}


def registered_steps() -> dict[str, Option]:
    """A step that mends a sample comes with the one that does the damage."""
    options = {name: _registered("step", name, method) for name, method in STEPS.items()}
    for name, damage in {"adjust": "nonresponse", "impute": "item_nonresponse"}.items():
        options[name] = replace(options[name], sections=(options[damage].section, options[name].section))
    return {name: one for name, one in options.items() if Trait.SIMULATES not in one.traits}


def steps() -> dict[str, Option]:
    options = registered_steps()
    further = [
        options["impute"].with_options("impute from donors", using="matching"),
        options["impute"].with_options("impute 5 times", imputations=5),
    ]
    return {"none": Option("none")} | options | {one.name: one for one in further}


def household_designs() -> list[Option]:
    """Each with a response that is the members', and with one that is their household's own."""
    in_towns = designs()["households"]
    options = [
        in_towns,
        in_towns.with_options("one member of each household", n=50, members="one"),
        Option(
            "most of the households", ({"method": "srs", "n": SAMPLE_SIZE},), population=SMALL_IN_HOUSEHOLDS
        ),
    ]
    sharing = (
        replace(
            one,
            name=f"{one.name} (shared response)",
            population=replace(one.population, response_of="households"),
        )
        for one in options
    )
    return [*options, *sharing]


def household_steps() -> Iterator[Option]:
    """Each way to mend non-response, where that is of persons and where it is of whole households."""
    usual = steps()
    calibrate = usual["calibrate"].with_options("calibrate to households", households=["tenure"])
    adjust = usual["adjust"]
    mending = [
        adjust,
        replace(adjust, name=f"adjust, {calibrate.name}", sections=(*adjust.sections, calibrate.section)),
        usual["impute"],
        usual["impute"].with_options("impute (using=hot_deck)", using="hot_deck", predictors=None),
        usual["impute from donors"],
        usual["impute 5 times"],
    ]
    for step in mending:
        damage, *rest = step.sections
        yield step
        yield replace(
            step, name=f"{step.name} (of=households)", sections=(damage | {"of": "households"}, *rest)
        )


def estimands() -> dict[str, Option]:
    options = {name: _registered("estimand", name, method) for name, method in ESTIMANDS.items()}
    further = [
        options["mean"].with_options("mean of a small domain", where="small == 1"),
        options["mean"].with_options("contrast with a small domain", by="small", contrast="1 - 0"),
        options["proportion"].with_options("rare share", response="rare"),
        options["quantile"].with_options("quantile of tied values", response="rounded"),
        options["poverty"].with_options("poverty below an estimated line", line="85% of median"),
    ]
    return options | {one.name: one for one in further}


def strategies() -> dict[str, Option]:
    """The others estimate no estimand, and so give no interval for one."""
    options = {
        name: _registered("strategy", name, method)
        for name, method in STRATEGIES.items()
        if method.traits & (Trait.OF_TOTALS | Trait.TAKES_ESTIMANDS)
    }
    pooled = options["fay_herriot"].with_options("fay_herriot (pooled=True)", pooled=True)
    return options | {pooled.name: pooled}


def variances() -> dict[str, Option]:
    """The first is the default, which a study need not name."""
    return {name: _registered("variance", name, method) for name, method in VARIANCES.items()}


def _listed_values(name: str, parameter: inspect.Parameter) -> tuple[Any, ...]:
    if name == "of":  # it needs households, so `household_steps` varies it
        return ()
    if name == "using":
        return IMPUTATIONS
    if parameter.annotation is bool:
        return (False, True)
    return get_args(parameter.annotation) if get_origin(parameter.annotation) is Literal else ()


def variants(option: Option, method: Method) -> Iterator[Option]:
    """A registered method with each other value of each option that takes one of a few."""
    for name, parameter in _parameters(method).items():
        for value in _listed_values(name, parameter):
            if value != option.section.get(name, parameter.default):
                options = {name: value} | _OWN_VALUES.get(f"{name}={value}", {})
                variant = option.with_options(f"{option.name} ({name}={value})", **options)
                yield replace(variant, traits=method.traits_with(variant.section))

"""Which combinations of options are simulated, and the study that each stands for."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import combinations, permutations, product
from operator import or_
from typing import Any

from finpop.core.registry.entries import Trait
from finpop.core.registry.methods import ESTIMANDS, STEPS, STRATEGIES, VARIANCES
from finpop.self_check import options
from finpop.self_check.options import IN_RANDOM_ORDER, REFERENCE, Option, Section
from finpop.self_check.populations import HOUSEHOLD, RESPONSE_PARTS

KINDS = ("design", "steps", "estimand", "strategy", "variance")
_USUAL = {
    "design": "pivotal",
    "steps": "none",
    "estimand": "mean",
    "strategy": "ht",
    "variance": "linearised",
}
_HOUSEHOLD_ESTIMANDS = ("mean", "total")
_USUAL_WEIGHTINGS = [("adjust", "calibrate"), ("adjust", "calibrate", "trim")]


@dataclass(frozen=True)
class MethodCombination:
    design: Option
    steps: Option
    estimand: Option
    strategy: Option
    variance: Option

    @property
    def names(self) -> dict[str, str]:
        return {kind: getattr(self, kind).name for kind in KINDS}

    @property
    def _is_by_weights(self) -> bool:
        return bool(STRATEGIES[self.strategy.section["method"]].step)

    @property
    def _is_of_areas(self) -> bool:
        return Trait.TAKES_ESTIMANDS | Trait.NEEDS_FRAME in self.strategy.traits

    @property
    def _simulates_censuses(self) -> bool:
        """As the empirical best predictor does in every resample, for all but a mean."""
        is_mean = (
            ESTIMANDS[self.estimand.section["method"]].traits_with(self.estimand.section) is Trait.IS_MEAN
        )
        return options.takes(STRATEGIES[self.strategy.section["method"]], "draws") and not is_mean

    @property
    def resamples(self) -> bool:
        """Whether it may run the strategy again in each resample."""
        may_resample = Trait.RESAMPLES in self.variance.traits or Trait.MAY_RESAMPLE in self.steps.traits
        return may_resample and not self._is_by_weights

    @property
    def replicates(self) -> int:
        """Of the first look. The slower a combination is, the fewer it gets."""
        traits = self.steps.traits | self.variance.traits
        if self._is_of_areas:  # each sample gives an interval for each area
            return 20 if self._simulates_censuses else 50
        if Trait.SLOW in self.strategy.traits:
            return 40 if self.resamples else 100
        is_stacked = self._is_by_weights and not traits & (Trait.MAY_RESAMPLE | Trait.RESAMPLES)
        return 500 if is_stacked and self.design.name not in IN_RANDOM_ORDER else 200

    def _population(self) -> Section:
        """A model's MSE is right only on average over populations, and a systematic sample's over orders."""
        redraw: bool | list[str] = RESPONSE_PARTS if self._is_of_areas else False
        return self.design.population.section(
            is_lognormal=options.takes(STRATEGIES[self.strategy.section["method"]], "shift"),
            is_trimmed=any("rule" in step for step in self.steps.sections),
            redraw=self.design.name in IN_RANDOM_ORDER or redraw,
        )

    def _estimand(self) -> Section:
        section = self.estimand.section
        needs_areas = self._is_of_areas and not {"by", "where"} & set(section)
        return section | {"by": "area"} if needs_areas else section

    def _steps(self) -> list[Section]:
        """A step that changes a response changes that of the estimand, and imputes it with the estimand's domains."""
        estimand = self.estimand.section
        domains = ["small"] if {"by", "where"} & set(estimand) else []
        steps = [dict(step) for step in self.steps.sections]
        for step in filter(lambda step: "response" in step, steps):
            step["response"] = estimand.get("response", "y")
            if domains and "using" in step:
                takes_several = len(step["predictors"] or ()) > 1
                step |= {"predictors": step["predictors"] + domains} if takes_several else {"by": domains}
        return steps

    def study(self) -> dict[str, Any]:
        """As a study file has it. A strategy for volunteers takes the design for that of its reference."""
        *first_phase, design = self.design.sections
        samples: dict[str, Section] = {"first": {"design": first_phase[0]}} if first_phase else {}
        drawn = {"design": design, "steps": self._steps()} | ({"of": "first"} if first_phase else {})
        strategy = self.strategy.section | {"sample": "own"}
        if REFERENCE in strategy:
            samples[REFERENCE] = drawn
            volunteers = {"method": "poisson", "probability": "volunteers", "household": None}
            drawn = {"design": volunteers, "steps": self._steps()}
        if self._simulates_censuses:
            strategy["draws"] = 5
        if self.variance.name != _USUAL["variance"]:
            strategy["variance"] = self.variance.section
        sampling: dict[str, Any] = {"samples": samples | {"own": drawn}}
        if not samples:
            sampling = drawn
            del strategy["sample"]
        if self.design.population.has_households:
            sampling["household"] = HOUSEHOLD
        return sampling | {
            "population": self._population(),
            "response": "y",
            "estimands": {"checked": self._estimand()},
            "strategies": {"checked": strategy},
            "measures": ["coverage"],
        }


def _suited_design(combination: MethodCombination) -> str:
    """The usual one, unless an option assumes another, or would take too long on it."""
    traits = combination.strategy.traits
    presets = STRATEGIES[combination.strategy.section["method"]].presets.values()
    if options.takes(VARIANCES[combination.variance.section["method"]], "fay"):
        return "paired PSUs"
    if presets and all(preset.under is Trait.RANDOM_SIZE for preset in presets):
        return "poisson"
    if combination.resamples and Trait.NO_RESAMPLING not in traits:
        return "two stages"
    if traits & Trait.SQUARES_WEIGHTS:  # unequal weights, but none far above the others
        return "midzuno"
    ignores_weights = traits & (Trait.OWN_CORRECTION | Trait.IGNORES_DESIGN | Trait.PREDICTS_GAPS)
    return "srs" if ignores_weights else _USUAL["design"]


class Catalogue:
    """All that is checked, as the registry stands now."""

    def __init__(self) -> None:
        found = options.designs(), options.steps(), options.estimands(), options.strategies()
        self.options = dict(zip(KINDS, [*found, options.variances()], strict=True))

    def with_usual(self, **chosen: Option) -> MethodCombination:
        """The kinds that are not chosen take their usual options."""
        usual = {kind: self.options[kind][name] for kind, name in _USUAL.items()}
        combination = MethodCombination(**usual | chosen)
        if "design" in chosen:
            return combination
        return replace(combination, design=self.options["design"][_suited_design(combination)])

    def pairs(self) -> Iterator[MethodCombination]:
        for first, second in combinations(KINDS, 2):
            for one, other in product(self.options[first].values(), self.options[second].values()):
                yield self.with_usual(**{first: one, second: other})

    def usual_weightings(self) -> Iterator[MethodCombination]:
        """The steps that most surveys take, with each design and each estimand."""
        for names, design, estimand in product(
            _USUAL_WEIGHTINGS, self.options["design"].values(), self.options["estimand"].values()
        ):
            yield self.with_usual(steps=self._in_turn(names), design=design, estimand=estimand)

    def _in_turn(self, names: Sequence[str]) -> Option:
        steps = [self.options["steps"][name] for name in names]
        sections = tuple(section for step in steps for section in step.sections)
        return Option(", ".join(names), sections, reduce(or_, (step.traits for step in steps)))

    def orders(self) -> Iterator[MethodCombination]:
        """Each order of two steps, for a mean and a total. The mean is also from most of the units."""
        for steps in map(self._in_turn, permutations(options.registered_steps(), 2)):
            yield self.with_usual(steps=steps)
            yield self.with_usual(steps=steps, estimand=self.options["estimand"]["total"])
            yield self.with_usual(steps=steps, design=self.options["design"]["most of the units"])

    def variants(self) -> Iterator[MethodCombination]:
        """Each once, and those of a step with each estimand."""
        for name, step in options.registered_steps().items():
            for variant, estimand in product(
                options.variants(step, STEPS[name]), self.options["estimand"].values()
            ):
                yield self.with_usual(steps=variant, estimand=estimand)
        for kind, registry in {"estimand": ESTIMANDS, "strategy": STRATEGIES, "variance": VARIANCES}.items():
            for name in filter(self.options[kind].__contains__, registry):
                for variant in options.variants(self.options[kind][name], registry[name]):
                    yield self.with_usual(**{kind: variant})

    def households(self) -> Iterator[MethodCombination]:
        """Each household design with each kind of non-response, for a few estimands and under the jackknife."""
        for design, steps in product(options.household_designs(), options.household_steps()):
            for name in _HOUSEHOLD_ESTIMANDS:
                yield self.with_usual(design=design, steps=steps, estimand=self.options["estimand"][name])
            if "imputations" not in steps.section:  # which would take long, and is the same in each version
                yield self.with_usual(
                    design=design, steps=steps, variance=self.options["variance"]["jackknife"]
                )

    def combinations(self) -> list[MethodCombination]:
        return list(
            dict.fromkeys(
                [
                    *self.pairs(),
                    *self.orders(),
                    *self.usual_weightings(),
                    *self.variants(),
                    *self.households(),
                ]
            )
        )

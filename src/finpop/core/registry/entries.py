"""What the registry says of a method. Code asks for these traits, and never compares names."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, Flag, auto
from functools import cache
from pathlib import Path
from typing import Any


class Trait(Flag):
    NONE = 0

    USERS_OWN = auto()
    EXTERNAL = auto()  # a user's rule does its work

    # Of populations.
    REDRAWN = auto()  # some or all of it is drawn anew in each replicate

    # Of designs. The commands offer those that are SIMPLE or COMPLEX.
    SIMPLE = auto()
    COMPLEX = auto()
    BY_SIZE = auto()
    RANDOM_SIZE = auto()
    REPLACES = auto()
    PLAIN_VARIANCE = auto()  # the true variance of a total needs no approximation
    NO_VARIANCE = auto()

    # Of estimands.
    NEEDS_WEIGHTS = auto()  # it is no function of totals
    IS_MEAN = auto()

    # Of steps.
    NEEDS_TOTALS = auto()  # a study has them from its population, and a Survey must be given them
    STACKS = auto()  # it takes a stack of samples as well as a single one
    MAY_RESAMPLE = auto()  # a variance after it may need resamples, although none are named
    SIMULATES = auto()  # it makes up what a real sample already has

    # Of variances.
    RESAMPLES = auto()
    BY_BREWER = auto()  # his formula takes the place of the design's own

    # Of strategies.
    OF_TOTALS = auto()  # it estimates one variable's total, and an adapter takes that to the estimands
    TAKES_ESTIMANDS = auto()  # it serves a study's estimands by itself
    TAKES_PADDING = auto()  # units with the weight 0 change nothing, and it counts by `Samples.sizes`
    NO_AUXILIARIES = auto()
    NO_DESIGN = auto()  # it never asks for the sample design
    NO_POPULATION_SIZE = auto()
    DIVIDES_BY_SIZE = auto()  # a mean is over the population's size, which a Survey must therefore be given
    ESTIMATES_SIZE = auto()  # a mean is over the sum of its weights, even if the population's size is known
    NEEDS_EXPECTED_SIZE = auto()
    NEEDS_FRAME = auto()  # known totals are not enough
    READS_CENSUS = auto()  # it may read the responses of unsampled units
    TRUSTS_WEIGHTS = auto()  # it does not correct weights that miss the population size
    OWN_CORRECTION = (
        auto()
    )  # its variance formula for a simple random sample has the finite population correction
    SELECTS = auto()  # it chooses variables by looking at the response
    NO_RESAMPLING = auto()  # it reads a weight as an inclusion probability, or not at all
    IGNORES_DESIGN = auto()  # it takes any sample for a simple random one
    SQUARES_WEIGHTS = auto()  # its fit counts each unit by about the square of its weight
    ALL_SUBSETS = auto()
    PREDICTS_GAPS = auto()  # its model predicts a missing response, so it leaves imputed ones out
    LEARNS = auto()  # it takes a scikit-learn model
    SLOW = auto()  # too slow to resample unless the user insists


ANY_DESIGN = Trait.SIMPLE | Trait.COMPLEX


@cache
def module_of(target: str) -> str:
    """A target is `module:name`. The module is one of this package's, or else any that Python can import."""
    module = target.partition(":")[0]
    is_ours = (Path(__file__).parents[2] / module.partition(".")[0]).is_dir()
    return f"finpop.{module}" if is_ours else module


@cache
def import_target(target: str) -> Callable[..., Any]:
    return getattr(importlib.import_module(module_of(target)), target.partition(":")[2])


@dataclass(frozen=True)
class Preset:
    """A strategy as the commands offer it. `compare` tries it under a design that has any of the traits `under`."""

    options: Mapping[str, Any] = field(default_factory=dict)
    under: Trait = ANY_DESIGN
    label: str = ""  # if the method's own does not tell it from the others


@dataclass(frozen=True)
class Method:
    """A function that is imported when it is first used. Its keyword-only parameters are its options."""

    target: str
    label: str
    traits: Trait = Trait.NONE
    # The traits that an option brings with some of its values, or with any value of a type.
    traits_by_option: Mapping[str, Mapping[Any, Trait]] = field(default_factory=dict)
    presets: Mapping[str, Preset] = field(default_factory=dict)
    step: str = ""  # for a strategy that is a set of weights: the function that gives its step
    note: str = ""  # `compare` prints it beside the numbers
    caution: str = ""  # a note on each of its estimates

    @property
    def function(self) -> Callable[..., Any]:
        return import_target(self.target)

    def traits_with(self, options: Mapping[str, Any]) -> Trait:
        traits = self.traits
        for name, by_value in self.traits_by_option.items():
            value = options.get(name)
            traits |= by_value.get(bool(value) if isinstance(value, list) else value, Trait.NONE)
            traits |= by_value.get(type(value), Trait.NONE)
        return traits


class Unit(Enum):
    ESTIMATE = "in the estimate's units"
    SQUARED = "in the square of the estimate's units"
    LOSS = "in the units of the loss"
    COUNT = "a count"
    RATIO = "a ratio"
    PERCENT = "per cent"
    PERCENT_OF_SAMPLES = "per cent of the samples"


class Material(Enum):
    """What the audit holds to be a material error in a measure."""

    VALUE = "a quarter of its value"
    SPREAD = (
        "a quarter of the spread of single replicates, such as the estimator's standard error for its bias"
    )
    POINTS = "ten percentage points"


@dataclass(frozen=True)
class Measure:
    """A statistic of a strategy's values over the replicates. It is left out for a strategy that lacks one of them.

    The function gets the arrays that `needs` names, and then the reference strategy's that `reference` names.
    """

    statistic: str  # a function of simulation/measures/statistics.py, or a target as for a method
    label: str
    unit: Unit
    needs: tuple[str, ...]
    reference: tuple[str, ...] = ()
    per_variable: bool = False  # it has one item for each value named `<need>:<variable>`
    extreme: bool = False  # it rests on single replicates by its nature
    over_truth: bool = False  # it is undefined where the truth is zero
    material: Material = Material.VALUE

    @property
    def is_a_bias(self) -> bool:
        return "bias" in self.statistic

    @property
    def heading(self) -> str:
        return self.label + (" (%)" if self.unit in (Unit.PERCENT, Unit.PERCENT_OF_SAMPLES) else "")

    @property
    def material_error(self) -> Material:
        return Material.POINTS if self.unit is Unit.PERCENT_OF_SAMPLES else self.material

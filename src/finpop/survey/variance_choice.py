"""The kind of variance that a user asks for on a real sample, with any replicate weights that come with it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from finpop.core.arguments import check_choice, check_count, say_unused
from finpop.core.call import Call
from finpop.core.errors import FinpopError, notice, option
from finpop.core.registry.entries import Trait
from finpop.core.registry.methods import VARIANCES
from finpop.core.sample import Sample
from finpop.designs.sample_designs.of_members import is_resampled_at_first_stage
from finpop.estimation.analysis import NamedVariance
from finpop.survey.named_methods import checked
from finpop.survey.real_sample import RealSample, with_weights
from finpop.survey.replicate_columns import Pattern, replicate_columns
from finpop.user_functions.calling import name_of
from finpop.variance.resamples import Centre, Resamples


@dataclass(frozen=True, eq=False)
class _GivenReplicates:
    """The replicate weights that came with a sample, as a kind of variance."""

    resamples: Resamples
    traits: Trait = Trait.RESAMPLES

    def __call__(self, sample: Sample, rng: Callable[[], np.random.Generator], /) -> Resamples:
        return self.resamples


@dataclass(frozen=True)
class VarianceChoice:
    variance: str | Callable[..., float] | None = None
    fay: float | None = None
    resamples: int | None = None
    replicate_weights: Pattern | None = None
    replicate_scale: tuple[float, ...] = ()
    centre: Centre | None = None

    def __post_init__(self) -> None:
        if self.resamples is not None:
            check_count("resamples", self.resamples, 2)
        if self.fay is not None and "fay" not in self._options:
            raise FinpopError(f"{option('fay')} goes with {option('variance', 'brr')}")
        _ = self.call
        if self.centre is not None:
            check_choice("centre of replicates", self.centre, Centre)
        if self.replicate_scale and self.replicate_weights is None:
            raise FinpopError(
                f"{option('replicate_scale')} is a positive factor for {option('replicate_weights')}"
            )
        if self.replicate_scale and self.fay is not None:
            notice(
                f"{option('fay')} was not used, because {option('replicate_scale')} gives the whole factor"
            )

    def overridden(
        self, variance: str | Callable[..., float] | None, fay: float | None, resamples: int | None
    ) -> "VarianceChoice":
        """With the options of one call. Another kind of variance keeps none of this one's options."""
        if variance in (None, self.variance):
            given: dict[str, Any] = {"fay": fay, "resamples": resamples}
            changes = {name: value for name, value in given.items() if value is not None}
            return replace(self, **changes) if changes else self
        if self.variance is not None and self.replicate_weights is not None:
            raise FinpopError(
                f"the survey's replicate weights are of the kind {self.variance}, and give no other variance"
            )
        return VarianceChoice(
            variance, fay, resamples, self.replicate_weights, self.replicate_scale, self.centre
        )

    @cached_property
    def call(self) -> Call | None:
        if self.variance is None:
            return None
        given = {"fay": self.fay, "resamples": self.resamples, "centre": self.centre}
        taken = {name: value for name, value in given.items() if value is not None}
        return checked("variance", self.variance, {}, where_taken=taken)

    @property
    def _options(self) -> dict[str, Any]:
        """Those that the kind of variance takes, with their defaults."""
        return (self.variance in VARIANCES and VARIANCES[str(self.variance)].function.__kwdefaults__) or {}

    @property
    def is_resampled(self) -> bool:
        return self.call is not None and Trait.RESAMPLES in self.call.traits

    @property
    def is_a_function(self) -> bool:
        return self.call is not None and self.call.is_users

    @property
    def draws(self) -> bool:
        """Whether it has a use for a seed and a count of resamples."""
        return "resamples" in self._options and self.replicate_weights is None

    def _from_options(self, sample: RealSample, pattern: Pattern) -> Resamples:
        given = replicate_columns(sample, pattern)
        if set(sample.described.structure) - {sample.described.household} and not sample.described.rows:
            notice("the replicate weights stand for the design, so its strata and PSUs were not used")
        count = len(given.columns)
        if not self.replicate_scale:
            scales, reading = given.usual_scales(str(self.variance), sample.weighted.weights, self.fay)
            reading = f"taken as {reading} (see {option('replicate_scale')})"
        elif len(self.replicate_scale) in (1, count):
            scales = np.resize(self.replicate_scale, count)
            reading = "used with the given scale"
        else:
            raise FinpopError(
                f"{option('replicate_scale')} has {len(self.replicate_scale)} factors for {count} replicate weights; "
                "give one, or one for each"
            )
        about_estimate = (self.centre or self._options["centre"]) == "estimate"
        centre = (
            "the full estimate" if about_estimate else f"their own mean (see {option('replicate_centre')})"
        )
        notice(
            f"{count:,} replicate weights, {given.names[0]} to {given.names[-1]}, were {reading}, and about {centre}"
        )
        return given.resamples(scales, about_estimate=about_estimate)

    def _from_design(self, sample: RealSample) -> Resamples | None:
        """The replicate weights that `calibrate` wrote, unless another kind of variance is asked for."""
        stored = sample.described.replicate_weights
        if stored is None:
            return None
        if self.variance not in (None, stored.variance) or self.fay is not None or self.resamples is not None:
            if stored.degrees_of_freedom is None:
                return None
            raise FinpopError(
                f"this sample's design is known only through its {stored.variance} replicate weights; "
                f"drop {option('variance')} and its options"
            )
        given = replicate_columns(sample, stored.pattern)
        if len(given.columns) != len(stored.scales):
            raise FinpopError(
                f"the sample has {len(given.columns)} replicate weights, but its design has {len(stored.scales)}"
            )
        about_estimate = self.centre == "estimate" if self.centre else stored.about_estimate
        resamples = given.resamples(np.array(stored.scales), about_estimate=about_estimate)
        if (freedom := stored.degrees_of_freedom) is None:
            return replace(resamples, ranks_within=None)
        # A calibration raises the weights' rank, and adds no degree of freedom.
        return replace(
            resamples, ranks_within=lambda sets: given.ranks_within(sets).clip(max=int(freedom) + 1)
        )

    def on(self, sample: RealSample) -> tuple[RealSample, NamedVariance | None, str]:
        """The sample, the variance and its name. Replicate weights have been through every step, and replace them."""
        pattern = self.replicate_weights
        stored = sample.described.replicate_weights
        if pattern is not None and not self.is_resampled:
            raise FinpopError(
                f"say with {option('variance')} what kind the replicate weights are: jackknife, brr, sdr or bootstrap"
            )
        given = self._from_design(sample) if pattern is None else self._from_options(sample, pattern)
        name = name_of(self.variance or (stored.variance if stored and given else "linearised"))
        if given:
            final = with_weights(sample.weighted, sample.weighted.weights)
            return replace(sample, weighted=final), _GivenReplicates(given), name
        if self.is_resampled and is_resampled_at_first_stage(sample.weighted.design):
            notice(
                "resampling takes the first stage's correction alone, as R does, and so understates the variance where "
                "many PSUs are taken; the linearised variance counts every stage"
            )
        if self.centre and not self.is_resampled:
            say_unused("the variance is not by replicates", replicate_centre=self.centre)
        is_stated = sample.described.has_correction or sample.described.drawn
        if self.call and Trait.BY_BREWER in self.call.traits and not is_stated:
            raise FinpopError(
                "Brewer's variance is for sampling without replacement; add "
                f"{option('drawn', 'without_replacement')}, "
                "which takes each weight for an inverse inclusion probability"
            )
        if name != "linearised" and ((sample.described.order and name != "sdr") or sample.described.balance):
            notice(
                "this variance ignores the order or the balance of this sample, and so tends to be too large; "
                "the linearised variance allows for them"
            )
        return sample, self.call, name

"""A survey as one estimate or fit uses it: after its steps, and with its kind of variance."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from finpop.core.arguments import say_unused
from finpop.core.arrays import FloatArray
from finpop.core.sample import Sample, Step
from finpop.core.streams import Stream
from finpop.estimation.analysis import NamedVariance
from finpop.estimation.routes import resampling_for, with_named_formula
from finpop.survey.real_sample import RealSample
from finpop.survey.variance_choice import VarianceChoice
from finpop.variance.resamples import Resamples, variance_of_totals


@dataclass(frozen=True, eq=False)
class Prepared:
    given: RealSample  # before its steps
    final: RealSample  # after them
    steps: tuple[Step, ...]
    choice: VarianceChoice
    seed: int | None
    drop_missing: bool

    def __getstate__(self) -> dict[str, Any]:
        """What it has worked out holds functions, and is worked out again."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def _with_variance(self) -> tuple[RealSample, NamedVariance | None, str]:
        start, variance, name = self.choice.on(self.given)
        if start is self.given:
            return self.final, variance, name
        # Replicate weights stand for all that came before them.
        return replace(self.final, weighted=start.weighted.after(self.steps)), variance, name

    def for_call(self, seed: int | None, *, drop_missing: bool) -> "Prepared":
        """With the options of one call. Replicate weights are read only once."""
        prepared = replace(
            self, seed=self.seed if seed is None else seed, drop_missing=drop_missing or self.drop_missing
        )
        vars(prepared)["_with_variance"] = self._with_variance
        return prepared

    @property
    def real(self) -> RealSample:
        return self._with_variance[0]

    @property
    def named_variance(self) -> NamedVariance | None:
        return self._with_variance[1]

    @property
    def variance_name(self) -> str:
        return self._with_variance[2]

    @property
    def stream(self) -> Stream:
        return Stream(1 if self.seed is None else int(self.seed), "estimate", "all")

    @cached_property
    def resamples(self) -> Resamples | None:
        sample = self.real.weighted
        resampling = resampling_for(self.named_variance, is_linearisable=sample.is_linearisable)
        return resampling(sample, partial(self.stream.generator, "resamples", 1))

    def variance(self, influence: FloatArray) -> FloatArray:
        """Of the weighted totals of (k, n) values, for a sample that borrows them."""
        sample = with_named_formula(self.real.weighted, self.named_variance)
        return variance_of_totals(sample, self.resamples, influence)

    @property
    def degrees_of_freedom(self) -> float:
        sample = self.real.weighted
        return self.resamples.degrees_of_freedom(sample) if self.resamples else sample.degrees_of_freedom

    def as_reference(self) -> Sample:
        sample = self.real.weighted
        return sample.with_same_weights(origin=replace(sample.origin, totals_variance=self))

    def say_if_nothing_was_drawn(self) -> None:
        sample = self.real.weighted
        if not (self.choice.draws or sample.imputed.versions or not sample.is_linearisable):
            say_unused("nothing was drawn at random", seed=self.seed, resamples=self.choice.resamples)

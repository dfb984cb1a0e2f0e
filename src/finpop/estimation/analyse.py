"""One strategy and one kind of variance on one sample, for any targets. Studies and the commands both use this."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from finpop.core.arrays import IntArray
from finpop.core.auxiliaries import Auxiliaries
from finpop.core.reweighting import Reweighting
from finpop.core.sample import Sample
from finpop.core.samples import Estimates, Samples, Strategy
from finpop.estimands.target import Target
from finpop.estimation.by_totals import Totals, by_totals
from finpop.estimation.by_weights import by_weights
from finpop.variance.inference import Confidence, Findings
from finpop.variance.resamples import Resamples

# A strategy that is a set of weights gives the step that makes them, if they are not the sample's own.
StepMaker = Callable[[Auxiliaries, IntArray], Reweighting | None]
# A kind of variance gives a sample's resamples, or None for linearisation. It draws from the generator if it needs to.
Variance = Callable[[Sample, Callable[[], np.random.Generator]], Resamples | None]


@dataclass(frozen=True)
class Estimation:
    sample: Samples  # a block of one row
    strategy: Strategy
    step: StepMaker | None
    variance: Variance
    confidence: Confidence
    known_totals: dict[bytes, Estimates] = field(default_factory=dict)  # as in `Totals`

    @cached_property
    def resamples(self) -> Resamples | None:
        replicate = int(self.sample.replicates[0])
        return self.variance(
            self.sample.sample(0), lambda: self.sample.stream.generator("resamples", replicate)
        )

    @cached_property
    def totals(self) -> Totals:
        return Totals(self.strategy, self.sample, self.resamples, self.known_totals)

    @cached_property
    def weighted(self) -> Sample:
        """The sample under the final weights of a strategy that is a set of weights."""
        assert self.step is not None
        sample = self.sample.sample(0)
        reweighting = self.step(self.sample.known, self.sample.units[0])
        return sample.reweighted(reweighting) if reweighting else sample

    def findings(self, targets: Sequence[Target]) -> list[Findings]:
        """The targets are on the rows of the whole sample, non-respondents too."""

        if self.step is None:
            return [by_totals(target, self.totals, self.confidence) for target in targets]
        return by_weights(targets, self.weighted, self.resamples, self.confidence)

"""Any strategy's variance by resampling: each resample goes through every step again, and then the strategy.

This is the slow and general way. It serves the strategies that are no estimators of totals, those that read several
samples, and the steps that set values from the weights or from imputed values.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from finpop.core.arrays import Array
from finpop.core.errors import SampleError
from finpop.core.reweighting import Dropping
from finpop.core.sample import Sample
from finpop.core.samples import Samples
from finpop.estimation.analysis import Analysis, generator_of, with_samples
from finpop.estimation.routes import Choice
from finpop.variance.resamples import Resamples, uncorrected

Named = dict[str, Sample]


class RerunVariance(NamedTuple):
    variance: Array
    degrees_of_freedom: float
    resamples: Resamples  # of the first sample
    failed: Array  # for each value, how many resamples gave none


@dataclass(frozen=True)
class _Rerun:
    block: Samples  # of one row
    estimate_on: Callable[[Samples], Array | None]
    estimate: Array

    def _on(self, samples: Named) -> Array:
        with suppress(SampleError):
            estimate = self.estimate_on(with_samples(self.block, samples))
            if estimate is not None:
                return estimate
        return self.estimate * np.nan

    def in_resamples(self, samples: Named, drawn: Sample, resamples: Resamples) -> Iterator[Array]:
        for start in chain.from_iterable(resamples.chunks()):
            yield self._on(
                {
                    name: sample.resample(start) if (sample.drawn or sample) is drawn else sample
                    for name, sample in samples.items()
                }
            )

    def response_variance(self, samples: Named, name: str, *, is_corrected: bool) -> Array:
        """What resamples miss of a sample's random steps. A row's influence is the effect of leaving it out."""
        sample = samples[name]
        any_influence = np.arange(1.0, len(sample.units) + 1)[None]
        if not sample.response_variance(any_influence, is_corrected=is_corrected).any():
            return np.zeros_like(self.estimate)
        weights = sample.weights[sample.rows]
        influence = np.zeros((self.estimate.size, len(sample.units)))
        for place, row in enumerate(np.arange(len(sample.units))[sample.rows]):
            without = sample.reweighted(Dropping(np.arange(len(weights)) != place))
            change = self.estimate - self._on(samples | {name: without})
            influence[:, row] = change.ravel() / (weights[place] or np.inf)
        return sample.response_variance(influence, is_corrected=is_corrected).reshape(self.estimate.shape)


def rerun_variance(
    block: Samples,
    analysis: Analysis,
    choice: Choice,
    estimate_on: Callable[[Samples], Array | None],
    estimate: Array,
) -> RerunVariance:
    """Of the `estimate` that `estimate_on` gives for a block of one row. Independent samples are resampled in turn."""
    samples = analysis.samples_in(block)
    rerun = _Rerun(replace(block, members=[block.sample(0)], wants_variance=False), estimate_on, estimate)
    variance = np.zeros_like(estimate)
    parts = []
    for number, drawn in enumerate(dict.fromkeys(sample.drawn or sample for sample in samples.values())):
        # A finite population correction also shrinks what a later random step adds. That can be put back only for
        # one sample, and only where all its steps have scores.
        shrunk = [
            name for name, sample in samples.items() if sample.drawn is drawn and sample.has_random_step
        ]
        is_corrected = len(shrunk) < 2 and all(
            samples[name].is_linearisable and choice.imputed.isdisjoint(samples[name].imputed.versions)
            for name in shrunk
        )
        for name in shrunk:
            variance += rerun.response_variance(samples, name, is_corrected=is_corrected)
        source = drawn if is_corrected or not drawn.sampled_share.any() else uncorrected(drawn)
        resamples = choice.resampling(
            source, generator_of(block, f"resamples {number}" if number else "resamples")
        )
        assert resamples is not None
        resampled = np.reshape(list(rerun.in_resamples(samples, drawn, resamples)), (-1, *estimate.shape))
        between, failed = resamples.variance(resampled, estimate)
        variance += between
        parts.append(RerunVariance(variance, resamples.degrees_of_freedom(drawn), resamples, failed))
    return parts[0]._replace(degrees_of_freedom=min(part.degrees_of_freedom for part in parts))

"""Any strategy's variance by resampling: each resample goes through every step again, and then the strategy.

This is the slow and general way. It serves the strategies that are no estimators of totals, those that read several
samples, and the steps that set values from the weights.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np

from finpop.core.arrays import Array
from finpop.core.errors import SampleError
from finpop.core.reweighting import Dropping
from finpop.core.sample import Sample
from finpop.core.samples import Estimates, Samples, Strategy
from finpop.estimation.analyse import Variance
from finpop.variance.intervals import t_quantile
from finpop.variance.resamples import Resamples, uncorrected


@dataclass(frozen=True)
class Repeating:
    strategy: Strategy
    variance: Variance
    reads: tuple[str, ...]  # the named samples, of which the block holds the first

    def _estimate(self, block: Samples, read: dict[str, Sample], like: Array) -> Array:
        with suppress(SampleError):
            estimates = self.strategy(replace(block.with_sample(next(iter(read.values()))), named=read))
            if "estimate" in estimates.values:
                return estimates.values["estimate"][0]
        return like * np.nan

    def _in_resamples(
        self, block: Samples, read: dict[str, Sample], drawn: Sample, resamples: Resamples, like: Array
    ) -> Iterator[Array]:
        for start in chain.from_iterable(resamples.chunks()):
            again = {
                name: one.resample(start) if (one.drawn or one) is drawn else one
                for name, one in read.items()
            }
            yield self._estimate(block, again, like)

    def _response_variance(
        self, block: Samples, read: dict[str, Sample], name: str, estimate: Array, *, is_corrected: bool
    ) -> Array:
        """What resamples miss of a sample's random steps. A row's influence is the effect of leaving it out."""
        sample = read[name]
        any_influence = np.arange(1.0, len(sample.units) + 1)[None]
        if not sample.response_variance(any_influence, is_corrected=is_corrected).any():
            return np.zeros_like(estimate)
        weights = sample.weights[sample.rows]
        influence = np.zeros((estimate.size, len(sample.units)))
        for place, row in enumerate(np.arange(len(sample.units))[sample.rows]):
            without = sample.reweighted(Dropping(np.arange(len(weights)) != place))
            change = estimate - self._estimate(block, read | {name: without}, estimate)
            influence[:, row] = change.ravel() / (weights[place] or np.inf)
        return sample.response_variance(influence, is_corrected=is_corrected).reshape(estimate.shape)

    def _spread(self, block: Samples, estimate: Array) -> tuple[Array, float]:
        """The variance, and its degrees of freedom. Independent samples are resampled in turn."""
        block = replace(block, members=[block.sample(0)], wants_variance=False)
        read = {name: block.named[name] for name in self.reads} or {"": block.sample(0)}
        variance = np.zeros_like(estimate)
        freedom = []
        for number, drawn in enumerate(dict.fromkeys(one.drawn or one for one in read.values())):
            purpose = f"resamples {number}" if number else "resamples"
            rng = partial(block.stream.generator, purpose, int(block.replicates[0]))
            # A finite population correction also shrinks what a later random step adds.
            shrunk = [name for name, one in read.items() if one.drawn is drawn and one.has_random_step]
            is_corrected = len(shrunk) < 2 and all(read[name].is_linearisable for name in shrunk)
            for name in shrunk:
                variance += self._response_variance(block, read, name, estimate, is_corrected=is_corrected)
            source = drawn if is_corrected or not drawn.sampled_share.any() else uncorrected(drawn)
            resamples = self.variance(source, rng)
            assert resamples is not None
            resampled = list(self._in_resamples(block, read, drawn, resamples, estimate))
            variance += resamples.variance(np.reshape(resampled, (-1, *np.shape(estimate))), estimate)[0]
            freedom.append(drawn.clusters.degrees_of_freedom)
        return variance, min(freedom)

    def __call__(self, samples: Samples) -> Estimates:
        of_sample = self.strategy(replace(samples, wants_variance=False))
        if "estimate" not in of_sample.values:
            return of_sample
        estimates = of_sample.values["estimate"]
        variance, reach = np.full((2, *estimates.shape), np.nan)
        for row, estimate in enumerate(estimates):
            if np.isfinite(estimate).any():
                variance[row], freedom = self._spread(samples.rows([row]), np.asarray(estimate))
                reach[row] = t_quantile(samples.level, np.array(float(freedom))) * np.sqrt(variance[row])
        own = {"variance": variance, "lower": estimates - reach, "upper": estimates + reach}
        return replace(of_sample, values=of_sample.values | own, scores=None)

"""A step, an estimand, a measure and some designs from outside the package."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from finpop.core.clusters import Clusters
from finpop.designs.first_stage import probability_design
from finpop.designs.sample_designs.between_psus import BetweenPsus
from finpop.designs.sample_designs.hajek import Hajek
from finpop.designs.sample_designs.joint_probabilities import JointProbabilities
from finpop.designs.stratified import Stratified
from finpop.estimands.target import Scope
from finpop.estimands.totals import OfTotals
from finpop.simulation.measures.monte_carlo import mean


@dataclass(frozen=True)
class Squeezing:
    share: float

    def apply(self, weights):
        return weights + self.share * (weights.mean() - weights)


def squeeze(sample, *, share: float):
    """Move the weights towards their mean. It has no scores."""
    return sample.reweighted(Squeezing(share))


class GeometricMean(OfTotals):
    def of(self, totals):
        return np.exp(totals[..., :1, :] / totals[..., 1:, :])

    def gradient(self, totals):
        logs, count = totals
        return (self.of(totals) * np.stack([1 / count, -logs / count**2]))[None]


def geometric_mean(variables, *, response: str, by: str | list[str] | None = None, where: str | None = None):
    scope, values = Scope(variables, by, where), variables.numbers(response)
    return [scope.target(response, GeometricMean(*scope.complete(np.stack([np.log(values), values**0]))))]


def too_high(estimate, truth):
    return mean(100.0 * (estimate > truth))


@dataclass(frozen=True, eq=False, kw_only=True)
class NearestNeighbours(Hajek):
    """Half the squared difference from the sampled unit that is nearest in size."""

    size: np.ndarray

    def covariance(self, units, expanded):
        distances = np.abs(self.size[units][:, :, None] - self.size[units][:, None]) + 1e9 * np.eye(
            units.shape[1]
        )
        gaps = expanded - np.take_along_axis(expanded, distances.argmin(axis=2)[:, :, None], axis=1)
        return gaps.transpose(0, 2, 1) @ gaps / 2


class WithOwnVariance(Stratified):
    def __init__(self, first, kind):
        super().__init__(first.strata, first.draws)
        self._first, self._kind = first, kind

    @cached_property
    def design(self):
        shared = {"clusters": self._first.clusters, "inclusion_probability": self.inclusion_probability}
        if self._kind == "neighbours":
            return NearestNeighbours(**shared, size=np.sqrt(np.arange(len(self.inclusion_probability))))
        if self._kind == "pairs":
            return JointProbabilities(**shared, joint_probability=self._joint)
        return BetweenPsus(clusters=Clusters.unstratified(len(self.inclusion_probability)))

    def _joint(self, units):
        """Not the true ones, so that Sen, Yates and Grundy's form differs from Horvitz and Thompson's."""
        first = self.inclusion_probability[units]
        closeness = 0.9 + 0.05 * np.cos(units[:, :, None] + units[:, None])
        return np.where(
            np.eye(units.shape[1]), first[:, None], first[:, :, None] * first[:, None] * closeness
        )


@probability_design(lacks=["size"])
def by_neighbours(first):
    return WithOwnVariance(first, "neighbours")


@probability_design(lacks=["size"])
def by_pairs(first):
    return WithOwnVariance(first, "pairs")


@probability_design(lacks=["size"])
def with_collapsed_strata(first):
    return WithOwnVariance(first, "collapsed")

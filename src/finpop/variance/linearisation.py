"""An estimand's variance from its influence values."""

from finpop.core.protocols import Estimand
from finpop.core.samples import Estimates, Samples


def linearised(estimand: Estimand, samples: Samples) -> Estimates:
    influence = estimand.influence(samples.y, samples.weights)
    return Estimates(
        {"estimate": estimand.value(samples.y, samples.weights), "variance": samples.variance(influence)}
    )

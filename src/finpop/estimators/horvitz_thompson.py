"""The Horvitz-Thompson estimator."""

from finpop.core.samples import Estimates, Samples


def horvitz_thompson(samples: Samples) -> Estimates:
    y = samples.y
    return Estimates({"estimate": (samples.weights * y).sum(axis=1), "variance": samples.variance(y)})

"""The Horvitz-Thompson estimator."""

from finpop.core.samples import Estimates, Samples
from finpop.estimands.totals import Total
from finpop.variance.linearisation import linearised


def horvitz_thompson(samples: Samples) -> Estimates:
    return linearised(Total(), samples)

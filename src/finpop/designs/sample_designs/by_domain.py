"""The spread within strata of every domain's values at once, without a column of zeros for each domain."""

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.domains import Domains


def spread_by_domain(
    values: FloatArray, weights: FloatArray, stratum: IntArray, stratum_weights: FloatArray, domains: Domains
) -> FloatArray:
    """(strata, domains) weighted sums of squares about the weighted mean, where all outside a domain is zero.

    `stratum_weights` sums the weights of all that a stratum holds, with or without a value here.
    """
    shape = (len(stratum_weights), domains.count + 1)
    cell = stratum * shape[1] + domains.code

    def sums(terms: FloatArray) -> FloatArray:
        return np.bincount(cell, terms, shape[0] * shape[1]).astype(float, copy=False).reshape(shape)

    whole = stratum_weights[:, None]
    mean = sums(weights * values) / np.where(whole > 0, whole, 1)
    inside = sums(weights * (values - mean.ravel()[cell]) ** 2)
    return (inside + np.maximum(whole - sums(weights), 0) * mean**2)[:, :-1]

"""The model's error variance of each unit's prediction, which a plan keeps small: Carter and Faulkenberry, section 3.

`columns` holds the N units' auxiliary totals. `fraction` is (stack, N): m_k / M_k, or 0 for an unsampled unit.
"""

import numpy as np

from finpop.core.arrays import FloatArray
from finpop.core.errors import SampleError
from finpop.core.linalg import Factorisation, cross_products, factorise


def sampled_factors(columns: FloatArray, fraction: FloatArray) -> Factorisation:
    factors = factorise(cross_products(columns[None], fraction))
    if (factors.kept.sum(axis=1) < factorise((columns.T @ columns)[None]).kept.sum()).any():
        raise SampleError(
            "the sampled units do not determine every coefficient; sample more, or more varied, units"
        )
    return factors


def error_variances(columns: FloatArray, fraction: FloatArray) -> FloatArray:
    """Equation (3.2) over sigma^2. For an unsampled unit it is (3.1)."""
    solved = sampled_factors(columns, fraction).solve_many(
        np.broadcast_to(columns.T, (len(fraction), *columns.T.shape))
    )
    return (1 - fraction) * (1 + (1 - fraction) * (solved * columns.T).sum(axis=1))

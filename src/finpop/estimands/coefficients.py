"""Survey-weighted least squares, with design-based standard errors."""

from collections.abc import Callable

import numpy as np

from finpop.core.arrays import FloatArray
from finpop.core.linalg import apply, cross_products, factorise


def survey_least_squares(
    columns: FloatArray,
    response: FloatArray,
    weights: FloatArray,
    covariance: Callable[[FloatArray], FloatArray],
) -> tuple[FloatArray, FloatArray]:
    """The (stack, p) coefficients of (stack, n, p) columns, and their linearised (stack, p, p) covariance.

    `covariance` is the design's estimator for (stack, n, p) expanded values. Weights may be negative. A
    coefficient that the rank policy drops is zero, with no variance.
    """
    gram = cross_products(columns, weights)
    factors = factorise(gram)
    coefficients = factors.solve(((weights * response)[:, None, :] @ columns)[:, 0])
    scores = columns * (weights * (response - apply(columns, coefficients)))[:, :, None]
    inverse = factors.solve_many(np.broadcast_to(np.eye(gram.shape[1]), gram.shape))
    return coefficients, inverse @ covariance(scores) @ inverse

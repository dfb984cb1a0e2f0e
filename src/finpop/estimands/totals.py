"""The total and the mean."""

import numpy as np

from finpop.core.arrays import FloatArray


class Total:
    def value(self, y: FloatArray, weights: FloatArray) -> FloatArray:
        return (weights * y).sum(axis=-1)

    def influence(self, y: FloatArray, weights: FloatArray) -> FloatArray:
        return y


class Mean:
    """The weighted mean, as R's `svymean` gives it."""

    def value(self, y: FloatArray, weights: FloatArray) -> FloatArray:
        return (weights * y).sum(axis=-1) / weights.sum(axis=-1)

    def influence(self, y: FloatArray, weights: FloatArray) -> FloatArray:
        return (y - self.value(y, weights)[..., np.newaxis]) / weights.sum(axis=-1, keepdims=True)

"""The regression family of Hidiroglou, Kim and Nambeu: Y + (X - X^)' B, for different choices of B."""

from dataclasses import dataclass

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.designs import ExactVariance, SampleDesign
from finpop.core.linalg import apply, cross_products, factorise


@dataclass(frozen=True)
class StackedValues:
    """Samples' (stack, n, p + 1) regressors and, last, response, with the regressors' p known totals."""

    units: IntArray
    values: FloatArray
    weights: FloatArray
    totals: FloatArray

    @property
    def regressors(self) -> FloatArray:
        return self.values[:, :, :-1]

    def estimated_totals(self) -> FloatArray:
        return (self.weights[:, None, :] @ self.values)[:, 0]

    def adjust(self, coefficients: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The estimate of equation (1.1) and the residuals, for (stack, p) coefficients."""
        estimated = self.estimated_totals()
        total = estimated[:, -1] + ((self.totals - estimated[:, :-1]) * coefficients).sum(axis=1)
        return total, self.values[:, :, -1] - apply(self.regressors, coefficients)


def least_squares(stack: StackedValues, factors: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The coefficients of equation (2.6) with (stack, n) variance factors c, and their g-weights."""
    gram = cross_products(stack.values, factors * stack.weights)
    gap = stack.totals - stack.estimated_totals()[:, :-1]
    solved = factorise(gram[:, :-1, :-1]).solve_many(np.stack([gram[:, :-1, -1], gap], axis=2))
    return solved[:, :, 0], 1 + factors * apply(stack.regressors, solved[:, :, 1])


def _solve_covariance(covariance: FloatArray, scale: FloatArray) -> FloatArray:
    return factorise(covariance[:, :-1, :-1], scale=scale[:, :-1]).solve(covariance[:, :-1, -1])


def optimal(stack: StackedValues, design: SampleDesign) -> FloatArray:
    """The coefficients of equation (2.10). A total that the design fixes, as N under SRS, gets zero."""
    expanded = stack.values * stack.weights[:, :, None]
    return _solve_covariance(design.covariance(stack.units, expanded), (expanded**2).sum(axis=1))


def census_least_squares(values: FloatArray, factors: FloatArray) -> FloatArray:
    """Equation (2.4), from (N, p + 1) population values."""
    gram = cross_products(values[None], factors[None])
    return factorise(gram[:, :-1, :-1]).solve(gram[:, :-1, -1])[0]


def census_optimal(values: FloatArray, sampler: ExactVariance) -> FloatArray:
    """Equation (2.8)."""
    scale = (1 / sampler.inclusion_probability) @ values**2
    return _solve_covariance(sampler.exact_covariance(values)[None], scale[None])[0]


def approximate_variance(values: FloatArray, coefficients: FloatArray, sampler: ExactVariance) -> float:
    """Equation (2.3): the design variance of the population residuals' estimated total."""
    return float(sampler.exact_covariance(values @ np.append(-coefficients, 1)[:, None])[0, 0])

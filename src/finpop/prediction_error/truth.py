"""A fitted model's true prediction error: Luus, Neethling and de Wet, section 4.2."""

import numpy as np

from finpop.arrays import FloatArray, IntArray
from finpop.designs.clusters import Clusters
from finpop.errors import SampleError
from finpop.linalg import cross_products, factorise
from finpop.prediction_error.cross_validation import row_shares
from finpop.prediction_error.model import LinearModel


def true_error(model: LinearModel, population: Clusters, units: IntArray, weights: FloatArray) -> FloatArray:
    """For each of the (weight sets, n) weights, the fit's error on every PSU that gave no sampled unit."""
    untouched = np.bincount(population.psus.code[units], minlength=len(population.psus)) == 0
    if not untouched.any():
        raise SampleError("the sample touches every PSU, so none is left to give a true error")
    gram = cross_products(model.values[units][None], weights)
    coefficients = factorise(gram[:, :-1, :-1]).solve(gram[:, :-1, -1])
    shares = row_shares(population, np.zeros(len(untouched), dtype=np.int64), untouched)
    rows = np.flatnonzero(shares)
    return shares[rows] @ (model.values[rows] @ np.vstack([-coefficients.T, np.ones(len(weights))])) ** 2

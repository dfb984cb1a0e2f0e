"""A fitted model's true prediction error: Luus, Neethling and de Wet, section 4.2."""

import numpy as np

from finpop.core.arrays import FloatArray, IntArray
from finpop.core.clusters import Clusters
from finpop.core.errors import SampleError
from finpop.estimands.linear_model import LinearModel
from finpop.prediction_error.cross_validation import row_shares
from finpop.prediction_error.fits import SampleFits
from finpop.prediction_error.logistic import LogisticFits, Loss, loss_of


def true_error(
    model: LinearModel,
    population: Clusters,
    units: IntArray,
    weights: FloatArray,
    *,
    loss: Loss = "squared",
    by_psu: bool = True,
) -> FloatArray:
    """For each of the (weight sets, n) weights, the fit's error on every PSU that gave no sampled unit.

    The paper counts a stratum's PSUs equally. Without `by_psu`, every unit counts equally.
    """
    untouched = np.bincount(population.psus.code[units], minlength=len(population.psus)) == 0
    if not untouched.any():
        raise SampleError("the sample touches every PSU, so none is left to give a true error")
    parts = model, units, weights, population.subset(units)
    coefficients = (
        SampleFits(*parts) if loss == "squared" else LogisticFits(*parts, loss)
    ).whole.coefficients[:, 0]
    tested = untouched[population.psus.code]
    shares = (
        row_shares(population, np.zeros(len(untouched), dtype=np.int64), untouched)
        if by_psu
        else tested / tested.sum()
    )
    values = model.values[tested]
    return shares[tested] @ loss_of(values[:, -1:], values[:, :-1] @ coefficients.T, loss)

"""From the names of auxiliary variables to a working model for a block of samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from finpop.core.arrays import Array, BoolArray
from finpop.core.auxiliaries import Auxiliaries, KnownFrame, column_means, values_of
from finpop.core.errors import FinpopError, SampleError, UnknownNameError
from finpop.core.population import Columns
from finpop.core.samples import Estimates, Samples, marks
from finpop.estimators.working_model.basis import Basis, Term
from finpop.estimators.working_model.fits import Regression, RegressionFit
from finpop.estimators.working_model.truncated_power import Placement, spline_by_sample, spline_of

MOST_LEVELS = 500


@dataclass(frozen=True)
class Shape:
    """How a numeric variable enters the model. The default is a straight line."""

    degree: int = 1
    knots: int = 0
    placement: Placement = "even"


LINEAR = Shape()


def frame_of(known: Auxiliaries) -> Columns:
    assert isinstance(known, KnownFrame), "the strategy is not registered with NEEDS_FRAME"
    return known.frame


def _indicators(known: Auxiliaries, name: str) -> Term:
    levels, shares = known.categories(name)
    if len(levels) > MOST_LEVELS:
        raise FinpopError(
            f'column "{name}" has {len(levels):,} categories, more than the {MOST_LEVELS} that a model '
            "takes; group them, or leave the column out"
        )
    # A variable with one category still gets a column, of zeros.
    indicators = np.eye(max(len(levels), 2))[:, 1:]
    return Term(levels.code, indicators.__getitem__, shares @ indicators[: len(levels)])


def term_of(known: Auxiliaries, name: str, shape: Shape = LINEAR) -> Term:
    """A term's columns are indicators of all levels but the first, a spline, or the values themselves."""
    if known.is_categorical(name):
        return _indicators(known, name)
    values = values_of(known.observed, name)
    if shape == LINEAR:
        return Term(values, partial(np.expand_dims, axis=-1), np.array([known.mean(name)]))
    everyone = values_of(frame_of(known), name)
    if shape.placement == "sample_quantile":
        by_sample = spline_by_sample(everyone, degree=shape.degree, knots=shape.knots)
        return Term(values, by_sample, np.zeros(shape.degree + shape.knots), by_sample=True)
    spline = spline_of(everyone, **vars(shape))
    return Term(values, spline, column_means(everyone, spline))


def basis_of(known: Auxiliaries, names: Sequence[str], shape: Shape = LINEAR) -> Basis:
    def build() -> Basis:
        if repeated := [name for name in names if names.count(name) > 1]:
            raise FinpopError(f'"{repeated[0]}" is listed twice; list each auxiliary variable once')
        terms = {name: term_of(known, name, shape) for name in names}
        return Basis(terms, rows=known.observed.rows, size=known.size)

    return known.memo(("basis", tuple(names), shape), build)


def regression_of(samples: Samples, terms: Sequence[str], shape: Shape = LINEAR) -> Regression:
    basis = basis_of(samples.known, terms, shape)
    return samples.memo(
        ("regression", tuple(terms), shape),
        lambda: Regression(basis, samples.units, samples.y, samples.weights),
    )


def mask_of(names: Sequence[str], terms: Sequence[str]) -> BoolArray:
    """Mark the named ones among the terms."""
    for name in names:
        if name not in terms:
            raise UnknownNameError("auxiliary variable", name, terms)
    return np.array([term in names for term in terms], dtype=bool)


def require_units(samples: Samples, coefficients: int) -> None:
    if (fewest := samples.sizes.min()) < coefficients:
        raise SampleError(f"{fewest} units are too few for a model with {coefficients} coefficients")


def estimate_with_variance(samples: Samples, fit: RegressionFit, further: dict[str, Array]) -> Estimates:
    """The total, with the variance of the g-weighted residuals."""
    if not samples.wants_variance:
        return Estimates({"estimate": fit.total, **further})
    scores = fit.g_weights * fit.residuals
    variance = np.where(fit.rank < samples.n, samples.variance(scores), np.nan)
    return Estimates({"estimate": fit.total, "variance": variance, **further}, scores=scores)


def describe_choice(known: Auxiliaries, terms: Sequence[str], chosen: BoolArray) -> dict[str, Array]:
    values: dict[str, Array] = {"model_size": chosen.sum(axis=1), **dict(marks("selected", terms, chosen))}
    if known.true_model is not None:
        offered = set(known.true_model) <= set(terms)
        values["correct"] = offered & (chosen == np.isin(terms, known.true_model)).all(axis=1)
    return values

"""The two models behind the estimators: of the response, and of the chance to be in the sample."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from finpop.core.arrays import FloatArray
from finpop.core.errors import FinpopError, SampleError, UnknownNameError
from finpop.core.linalg import factorise, shared_cross_products
from finpop.core.logistic import fit_logistic, probability
from finpop.estimators.learner import cross_predicted, fitted_to, predicted_by, regressor_of
from finpop.steps.two_samples import Shared, centred

MODELS = ("linear", "logistic", "ratio")


def _solve(matrix: FloatArray, right: FloatArray) -> FloatArray:
    """For (k, p) right-hand sides, under the rank policy."""
    return factorise(matrix[None]).solve_many(right.T[None])[0].T


def _with_intercept(predictors: list[Shared]) -> tuple[FloatArray, FloatArray]:
    """The sample's columns, and the reference's."""
    parts = list(map(centred, predictors))
    own, reference = ([getattr(one, side) for one in parts] for side in ("own", "reference"))
    return np.column_stack([np.ones(len(own[0])), *own]), np.column_stack(
        [np.ones(len(reference[0])), *reference]
    )


def _rank(columns: FloatArray) -> int:
    return int(factorise((columns.T @ columns)[None]).kept.sum())


@dataclass(frozen=True)
class Outcome:
    """Predictions of the response. The slopes are their (rows, p) derivatives by the coefficients."""

    own: FloatArray
    reference: FloatArray
    own_slopes: FloatArray | None = None  # a learner has none
    reference_slopes: FloatArray | None = None
    instruments: FloatArray | None = None  # (n, p): the fit makes their sum with the residuals zero

    def multipliers(self, own: FloatArray, reference: FloatArray) -> FloatArray:
        """(k, n): how much each residual moves k sums of predictions, given by their factors in the two samples."""
        if self.own_slopes is None or self.reference_slopes is None or self.instruments is None:
            return np.zeros_like(own)
        wanted = own @ self.own_slopes + reference @ self.reference_slopes
        return _solve(self.instruments.T @ self.own_slopes, wanted) @ self.instruments.T


def _ratio(predictors: list[Shared], y: FloatArray) -> Outcome:
    """Any categorical predictors, crossed, each get a ratio of their own."""
    numeric = [one for one in predictors if not one.levels]
    if len(numeric) != 1:
        raise FinpopError("the model ratio takes one numeric predictor, and any categorical ones")
    own = np.ones((len(y), 1))
    reference = np.ones((len(numeric[0].reference), 1))
    for one in (one for one in predictors if one.levels):
        own = (own[:, :, None] * one.own[:, None]).reshape(len(own), -1)
        reference = (reference[:, :, None] * one.reference[:, None]).reshape(len(reference), -1)
    own_x = own * numeric[0].own
    reference_x = reference * numeric[0].reference
    if (reference.any(axis=0) & ~(own_x.sum(axis=0) > 0)).any():
        raise SampleError(
            f'the model ratio needs a positive total of "{numeric[0].name}" in each class of the sample'
        )
    (ratios,) = _solve(own.T @ own_x, (y @ own)[None])
    return Outcome(own_x @ ratios, reference_x @ ratios, own_x, reference_x, own)


def _learned(model: Any, predictors: list[Shared], y: FloatArray, *, needs_residuals: bool) -> Outcome:
    """The sample's own predictions take five more fits. If no residual is needed, its responses stand for them."""
    regressor = regressor_of(model)
    weights = np.ones(len(y))
    own = np.hstack([one.own for one in predictors])
    reference = np.hstack([one.reference for one in predictors])
    fit = fitted_to(regressor, own, y, weights, 1)
    in_own = cross_predicted(regressor, own, y, weights, 1) if needs_residuals else y
    return Outcome(in_own, predicted_by(fit, reference))


def is_learner(model: Any) -> bool:
    is_ours = isinstance(model, str) and model.islower() and "(" not in model
    if is_ours and model not in MODELS:
        raise UnknownNameError("model", model, MODELS)
    return not is_ours


def takes_one_donor(model: Any) -> bool:
    """Whether a learner gives each unit the response of its nearest neighbour."""
    regressor = regressor_of(model)
    *_, last = getattr(regressor, "named_steps", {"": regressor}).values()
    return getattr(last, "n_neighbors", None) == 1


def fit_outcome(model: Any, predictors: list[Shared], y: FloatArray, *, needs_residuals: bool) -> Outcome:
    """On the sample, without weights."""
    for one in predictors:
        one.require_levels(in_own=True)
    if is_learner(model):
        return _learned(model, predictors, y, needs_residuals=needs_residuals)
    if model == "ratio":
        return _ratio(predictors, y)
    own, reference = _with_intercept(predictors)
    if _rank(own) < _rank(np.vstack([own, reference])) or _rank(own) >= len(y):
        raise SampleError(
            "the sample is too small, or varies too little in the predictors, to predict the reference"
        )
    if model == "linear":
        (slopes,) = _solve(own.T @ own, (y @ own)[None])
        return Outcome(own @ slopes, reference @ slopes, own, reference, own)
    if not np.isin(y, (0, 1)).all():
        raise FinpopError("the model logistic needs a response of 0 and 1, or of yes and no")
    fit = fit_logistic(
        own, y, np.ones((1, len(y))), np.zeros(own.shape[1]), partial(shared_cross_products, own)
    )
    if not fit.settled[0]:
        raise SampleError("the predictors separate the sample's answers; use fewer, or the model linear")
    in_own = probability(own @ fit.coefficients[0])
    in_reference = probability(reference @ fit.coefficients[0])
    slopes_of = [
        columns * (p * (1 - p))[:, None] for columns, p in [(own, in_own), (reference, in_reference)]
    ]
    return Outcome(in_own, in_reference, slopes_of[0], slopes_of[1], own)


@dataclass(frozen=True)
class Propensity:
    """Chen, Li and Wu's (2020): the reference's weighted chances give the sample's totals of the predictors."""

    own: FloatArray
    reference: FloatArray
    own_columns: FloatArray
    reference_columns: FloatArray
    weights: FloatArray  # the reference's

    @classmethod
    def fit(cls, predictors: list[Shared], weights: FloatArray) -> "Propensity":
        for one in predictors:
            one.require_levels(in_own=True)
            one.require_levels(in_own=False)
        own, reference = _with_intercept(predictors)
        if weights.sum() <= len(own):
            raise SampleError(
                f"the reference's weights sum to {weights.sum():,.6g}, but the sample has {len(own):,} rows; "
                "they must sum to the population's size"
            )
        # The pseudo-likelihood is the logistic one of the sample as 1s, and of the reference less the sample as 0s.
        columns = np.vstack([own, own, reference])
        counts = [len(own), len(own), len(reference)]
        signed = np.concatenate([np.repeat([1.0, -1.0], len(own)), weights])
        start = np.zeros(own.shape[1])
        start[0] = np.log(len(own) / (weights.sum() - len(own)))

        def information(stacked: FloatArray) -> FloatArray:
            return shared_cross_products(reference, stacked[:, 2 * len(own) :])

        fit = fit_logistic(columns, np.repeat([1.0, 0.0, 0.0], counts), signed[None], start, information)
        chances = probability(own @ fit.coefficients[0]), probability(reference @ fit.coefficients[0])
        gaps = np.abs(own.sum(axis=0) - (weights * chances[1]) @ reference)
        if not fit.settled[0] or (gaps > 1e-6 * np.abs(own).sum(axis=0) + 1e-9).any():
            raise SampleError(
                "no propensities fit, because the sample has more units of some kind than the reference's weights "
                "allow; use fewer predictors or wider categories, or mass imputation"
            )
        return cls(*chances, own, reference, weights)

    def scores(self, terms: FloatArray) -> tuple[FloatArray, FloatArray]:
        """What fitting adds to the scores of the sample and the reference, for sums of (k, n) terms over chances."""
        spread = self.weights * self.reference * (1 - self.reference)
        information = (self.reference_columns.T * spread) @ self.reference_columns
        slopes = _solve(information, (terms * (1 / self.own - 1)) @ self.own_columns)
        return -slopes @ self.own_columns.T, slopes @ self.reference_columns.T * self.reference

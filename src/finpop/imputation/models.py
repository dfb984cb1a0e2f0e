"""Weighted models of a response, fitted to its respondents within classes, under many rows of weights at once."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from finpop.core.arrays import BoolArray, FloatArray, IntArray
from finpop.core.domains import Domains
from finpop.core.errors import SampleError
from finpop.core.groups import Groups
from finpop.core.linalg import factorise, shared_cross_products
from finpop.estimators.learner import cross_predicted, fitted_to, predicted_by


@dataclass(frozen=True, eq=False)
class Model(ABC):
    """Every array has an entry for each of the n rows that are still in the sample."""

    y: FloatArray  # 0 in a gap
    responded: BoolArray
    classes: Groups
    weights: FloatArray

    has_scores: ClassVar[bool] = False

    @cached_property
    def respondents(self) -> Domains:
        return Domains(self.classes.code, len(self.classes)).without(~self.responded)

    @property
    def size(self) -> FloatArray:
        """What a residual's variance is proportional to."""
        return np.ones(len(self.y))

    @abstractmethod
    def predicted(self, weights: FloatArray, rows: IntArray) -> FloatArray:
        """(fits, rows) values under (fits, n) weights. They are NaN in a class whose respondents have no weight."""

    def scores(self, slopes: FloatArray, rows: IntArray) -> FloatArray:
        """The (k, n) derivatives by the weights of k sums of predictions, whose (k, rows) factors are `slopes`."""
        raise NotImplementedError("only a model that `has_scores` is asked for them")

    def residuals(self, weights: FloatArray) -> FloatArray:
        """0 in a gap."""
        residuals = np.zeros(len(self.y))
        rows = np.flatnonzero(self.responded)
        residuals[rows] = self.y[rows] - self.predicted(weights[None], rows)[0]
        return np.nan_to_num(residuals)

    @cached_property
    def own_residuals(self) -> FloatArray:
        return self.residuals(self.weights)

    @cached_property
    def residual_variance(self) -> FloatArray:
        squares, sizes = self.respondents.totals(self.weights * np.stack([self.own_residuals**2, self.size]))
        return self.size * (squares / np.where(sizes == 0, np.inf, sizes))[self.classes.code]


@dataclass(frozen=True, eq=False)
class ClassRatio(Model):
    """With x = 1, the class's mean."""

    x: FloatArray

    has_scores: ClassVar[bool] = True

    @property
    def size(self) -> FloatArray:
        return self.x

    def predicted(self, weights: FloatArray, rows: IntArray) -> FloatArray:
        sums = self.respondents.summing(np.stack([self.y, self.x]))(weights)
        ratios = sums[:, 0] / np.where(sums[:, 1] == 0, np.nan, sums[:, 1])
        return ratios[:, self.classes.code[rows]] * self.x[rows]

    def scores(self, slopes: FloatArray, rows: IntArray) -> FloatArray:
        wanted = Domains(self.classes.code[rows], len(self.classes)).totals(slopes * self.x[rows])
        given = self.respondents.totals((self.weights * self.x)[None])
        return self.respondents.by_row(wanted / np.where(given == 0, np.inf, given)) * self.own_residuals


@dataclass(frozen=True, eq=False)
class ClassRegression(Model):
    columns: FloatArray  # (n, p), with the intercept

    has_scores: ClassVar[bool] = True

    def _by_class(self, rows: IntArray) -> Iterator[tuple[IntArray, IntArray]]:
        """For each class that some of the rows are in: their places among those, and its respondents."""
        present = Groups.of(self.classes.code[rows])
        for number, places in zip(present.names, present.members, strict=False):
            yield places, self.respondents.members[number]

    def check_rank(self) -> None:
        for name, own, everyone in zip(
            self.classes.names, self.respondents.members, self.classes.members, strict=True
        ):
            seen = self.columns[own]
            whole = self.columns[everyone]
            ranks = factorise(np.stack([seen.T @ seen, whole.T @ whole])).kept.sum(axis=1)
            if ranks[0] < ranks[1]:
                where = f' of the class "{name}"' if len(self.classes) > 1 else ""
                raise SampleError(
                    f"the {len(own):,} respondents{where} are too few, or lack some category, to predict the others; "
                    "use fewer predictors, or merge categories or classes"
                )

    def predicted(self, weights: FloatArray, rows: IntArray) -> FloatArray:
        predicted = np.empty((len(weights), len(rows)))
        for places, respondents in self._by_class(rows):
            columns = self.columns[respondents]
            own = weights[:, respondents]
            slopes = factorise(shared_cross_products(columns, own)).solve(
                (own * self.y[respondents]) @ columns
            )
            slopes[~own.any(axis=1)] = np.nan
            predicted[:, places] = slopes @ self.columns[rows[places]].T
        return predicted

    def scores(self, slopes: FloatArray, rows: IntArray) -> FloatArray:
        scores = np.zeros((len(slopes), len(self.y)))
        for places, respondents in self._by_class(rows):
            columns = self.columns[respondents]
            wanted = slopes[:, places] @ self.columns[rows[places]]
            information = factorise(shared_cross_products(columns, self.weights[None, respondents]))
            scores[:, respondents] = information.solve_many(wanted.T[None])[0].T @ columns.T
        return scores * self.own_residuals


@dataclass(frozen=True, eq=False)
class Learned(Model):
    """A scikit-learn regressor. One that takes no weights is fitted to the rows that a resample keeps."""

    regressor: Any
    features: FloatArray
    seed: int

    def predicted(self, weights: FloatArray, rows: IntArray) -> FloatArray:
        predicted = np.full((len(weights), len(rows)), np.nan)
        present = Groups.of(self.classes.code[rows])
        for number, places in zip(present.names, present.members, strict=False):
            respondents = self.respondents.members[number]
            for fit, own in enumerate(weights):
                if len(used := respondents[own[respondents] > 0]):
                    model = fitted_to(
                        self.regressor,
                        self.features[used],
                        self.y[used],
                        own[used],
                        self.seed,
                        to_last_step=True,
                    )
                    predicted[fit, places] = predicted_by(model, self.features[rows[places]])
        return predicted

    @cached_property
    def _unseen_residuals(self) -> FloatArray:
        residuals = np.zeros(len(self.y))
        for own in (rows for rows in self.respondents.members if len(rows) > 1):
            known = self.features[own], self.y[own], np.abs(self.weights[own])
            residuals[own] = self.y[own] - cross_predicted(self.regressor, *known, self.seed)
        return residuals

    def residuals(self, weights: FloatArray) -> FloatArray:
        """Out of sample, since a flexible model fits its own rows too well."""
        sums = self.respondents.totals(np.stack([weights * self._unseen_residuals, weights]))
        return self._unseen_residuals - self.respondents.by_row(sums[:1] / sums[1:])[0]

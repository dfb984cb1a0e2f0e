"""The methods of imputation, each once or several times."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from finpop.core.arrays import BoolArray, FloatArray, IntArray
from finpop.core.errors import FinpopError, SampleError, UnknownNameError, notice, option, some
from finpop.core.groups import Groups
from finpop.core.labels import yes_and_no
from finpop.core.sample import Sample
from finpop.core.spreads import own_groups
from finpop.core.values import Values
from finpop.core.variables import Variables, as_numbers, is_missing
from finpop.estimators.learner import regressor_of
from finpop.imputation.donors import Neighbourhoods, Pool
from finpop.imputation.models import ClassRatio, ClassRegression, Learned, Model
from finpop.imputation.record import Donors, Imputation, taken_as_observed
from finpop.steps.predictors import classes_in, columns_in, require_complete

BY_DONORS = ("hot_deck", "nearest", "matching")
METHODS = ("mean", "ratio", "regression", *BY_DONORS)
_MOST_LEVELS = 500


def _features(variables: Variables, names: list[str], *, scaled: bool) -> FloatArray:
    """Numbers, and a column for each category. Scaled, two categories lie one standard deviation apart."""
    parts = []
    for name in names:
        if variables.is_categorical(name):
            code = variables.categories(name).code
            parts.append((code[:, None] == np.unique(code)) * (0.5**0.5 if scaled else 1.0))
        else:
            values = variables.numbers(name)[:, None]
            parts.append((values - values.mean()) / (values.std() or 1) if scaled else values)
    return np.hstack(parts)


@dataclass(frozen=True, eq=False)
class Imputer:
    """One response of one sample, with a method: one of `METHODS`, or a scikit-learn regressor."""

    sample: Sample
    response: str
    method: Any
    predictors: list[str]
    by: list[str]

    @cached_property
    def rng(self) -> np.random.Generator:
        return self.sample.generator("impute")

    @cached_property
    def _name(self) -> str:
        """Of the method, or "" for a learner."""
        is_ours = isinstance(self.method, str) and self.method.islower() and "(" not in self.method
        if is_ours and self.method not in METHODS:
            raise UnknownNameError("method of imputation", self.method, METHODS)
        return self.method if is_ours else ""

    @cached_property
    def _variables(self) -> Variables:
        return self.sample.variables

    @cached_property
    def _rows(self) -> IntArray:
        return np.arange(len(self.sample.units))[self.sample.rows]

    @cached_property
    def _weights(self) -> FloatArray:
        return self.sample.weights[self.sample.rows]

    @cached_property
    def _pool(self) -> Pool:
        classes = classes_in(self.sample, self.by)
        if self.sample.stack:
            code, label, _ = own_groups(classes.code, len(classes), self.sample.owners_of_rows)
            classes = Groups(classes.names[label], code.code)
        return Pool(~is_missing(self._variables, self.response), classes)

    def _any_class(self, holds: BoolArray) -> bool:
        return bool(holds.any()) and self.sample.has_any(holds[self._pool.classes.code])

    @property
    def _is_numeric(self) -> bool:
        return not self._variables.is_categorical(self.response)

    def _check_options(self) -> None:
        name = self._name
        variables = self._variables
        if name in ("mean", "hot_deck") and self.predictors:
            raise FinpopError(
                f"the method {name} takes no {option('predictors')}; give classes under {option('by')}"
            )
        if name not in ("mean", "hot_deck") and not self.predictors:
            raise FinpopError(f"the method {self.method} needs {option('predictors')}")
        is_yes_or_no = not self._is_numeric and yes_and_no(variables.categories(self.response).names)
        if not (self._is_numeric or name in ("hot_deck", "nearest") or (name == "matching" and is_yes_or_no)):
            raise FinpopError(f'"{self.response}" holds categories, so impute it by hot_deck or nearest')
        require_complete(self.sample, [*self.predictors, *self.by], "impute it first, or do without it")
        for column in filter(variables.is_categorical, self.predictors):
            if len(variables.categories(column)) > _MOST_LEVELS:
                raise FinpopError(
                    f'"{column}" has over {_MOST_LEVELS} categories; group them, or use {option("by")}'
                )
        if name == "ratio":
            first, *others = self.predictors
            if others or variables.is_categorical(first) or (variables.numbers(first) < 0).any():
                raise FinpopError("the method ratio takes one numeric predictor without negative values")

    def _check_donors(self) -> None:
        if not self.sample.has_any(self._pool.responded):
            raise SampleError(f'no unit has a value of "{self.response}" to impute from')
        if self._any_class(empty := self._pool.sizes == 0):
            raise SampleError(
                f"no unit of the class {some(map(repr, self._pool.classes.names[empty].tolist()))} has a value of "
                f'"{self.response}" to impute from; use wider classes'
            )

    @cached_property
    def _model(self) -> Model:
        variables = self._variables
        pool = self._pool
        y = np.nan_to_num(as_numbers(variables, self.response))
        known = y, pool.responded, pool.classes, self._weights
        if self._name in ("mean", "hot_deck"):
            return ClassRatio(*known, np.ones(len(y)))
        if self._name == "ratio":
            return ClassRatio(*known, variables.numbers(self.predictors[0]))
        if not self._name:
            features = _features(variables, self.predictors, scaled=False)
            return Learned(*known, regressor_of(self.method), features, int(self.rng.integers(2**31)))
        model = ClassRegression(*known, columns_in(self.sample, self.predictors))
        if self._any_class(lacking := model.lacks_rank):
            first = lacking.argmax()
            where = f' of the class "{pool.classes.names[first]}"' if len(pool.classes) > 1 else ""
            raise SampleError(
                f"the {pool.sizes[first]:,} respondents{where} are too few, or lack some category, to predict the "
                "others; use fewer predictors, or merge categories or classes"
            )
        return model

    def _neighbourhoods(self, weights: FloatArray) -> Neighbourhoods:
        if self._name == "nearest":
            return self._by_predictors
        predicted = self._model.predicted(weights[None], np.arange(len(weights))).T
        return Neighbourhoods(self._pool, (predicted - predicted.mean()) / (predicted.std() or 1), self.rng)

    @cached_property
    def _by_predictors(self) -> Neighbourhoods:
        return Neighbourhoods(self._pool, _features(self._variables, self.predictors, scaled=True), self.rng)

    def _from_donors(self, donors: IntArray) -> Values:
        rows = np.arange(len(self.sample.units))
        rows[self._rows[self._pool.recipients]] = self._rows[donors]
        return Values(rows=rows)

    def _from_numbers(self, imputed: FloatArray) -> Values:
        is_lacking = np.zeros(len(self._rows), bool)
        is_lacking[self._pool.recipients] = ~np.isfinite(imputed)
        if self.sample.has_any(is_lacking) and not self.sample.resample_of:
            raise SampleError(
                "the respondents of some class have no weight, or a predictor that is 0 for all of them"
            )
        numbers = np.full(len(self.sample.units), np.nan)
        numbers[self._rows] = self._model.y
        numbers[self._rows[self._pool.recipients]] = np.nan_to_num(imputed)
        return Values(numbers)

    def _once(self, plain: Imputation) -> Imputation:
        pool = self._pool
        if self._name not in BY_DONORS:
            values = self._from_numbers(self._model.predicted(self._weights[None], pool.recipients)[0])
            return replace(plain, versions=[values], model=self._model)
        if self._name == "hot_deck":
            rows = pool.at_random(self._weights, self.rng)
            donors = Donors(rows, partial(pool.others_at_random, rows, self.rng), are_random=True)
        else:
            near = self._neighbourhoods(self._weights)
            (rows,) = near.of_recipients(1)
            donors = Donors(rows, partial(near.next_nearest, rows), are_random=False)
        model = self._model if self._name == "matching" or (donors.are_random and self._is_numeric) else None
        return replace(plain, versions=[self._from_donors(rows)], model=model, donors=donors)

    def _one_of_several(self) -> Values:
        """The weights vary by a Bayesian bootstrap of the PSUs, so that the versions also differ in their model."""
        pool = self._pool
        psus = self.sample.clusters.psus
        weights = self._weights * self.rng.exponential(size=len(psus))[psus.code[self._rows]]
        if self._name == "hot_deck":
            return self._from_donors(pool.at_random(weights, self.rng))
        if self._name in BY_DONORS:
            return self._from_donors(self._neighbourhoods(weights).among_nearest(weights))
        model = self._model
        spread = np.sqrt(self._model.size)
        usable = weights * (spread > 0)
        standard = model.residuals(weights) / np.where(spread > 0, spread, 1)
        sums = model.respondents.totals(np.stack([usable * standard, usable]))
        standard -= model.respondents.by_row(sums[:1] / sums[1:])[0]  # so that the noise adds no bias
        noise = standard[pool.at_random(usable, self.rng)] * spread[pool.recipients]
        return self._from_numbers(model.predicted(weights[None], pool.recipients)[0] + noise)

    def _in_version(self, number: int) -> "Imputer":
        """Each version is drawn given the same version of any imputed predictors."""
        imputed = self.sample.imputed
        if not imputed.multiple(imputed.behind([*self.predictors, *self.by]) | imputed.in_weights):
            return self
        other = replace(self, sample=self.sample.in_version(number))
        vars(other)["rng"] = self.rng  # all versions draw from one stream
        return other

    def _caveats(self, count: int) -> tuple[str, ...]:
        caveats = []
        pool = self._pool
        imputed = self.sample.imputed
        chained = imputed.behind([*self.predictors, *self.by])
        if count > 1 and (fixed := chained - imputed.multiple(chained)):
            caveats.append(taken_as_observed(fixed, self.response))
        if self._any_class(alone := (pool.sizes == 1) & (pool.classes.sizes > 1)):
            self.sample.require_single("one respondent serves a class")
            names = some(pool.classes.names[alone])
            caveats.append(
                f"one respondent of {self.response} serves the class {names}, so the variance is too small"
            )
        if count > 1 and not self.sample.clusters.are_single_units:
            caveats.append(
                "Rubin's rules understate the variance where PSUs differ more than the imputation knows"
            )
        if not self._name and count == 1:
            caveats.append(
                "no valid variance is known for imputation by any learner; this one refits it in each resample"
            )
        return tuple(caveats)

    def _beside_observed(self, imputation: Imputation) -> Imputation:
        """Predictions may leave the range of the respondents' values, and lie between their 0 and 1."""
        if self._name in BY_DONORS or self.sample.resample_of:
            return imputation
        y = self._model.y
        observed = y[self._pool.responded]
        imputed = np.array([values.numbers[imputation.gaps] for values in imputation.versions])  # type: ignore[index]
        if (
            outside := np.abs(imputed - imputed.clip(observed.min(), observed.max())) > 1e-9 * np.ptp(y)
        ).any():
            notice(
                f'{outside.mean():.1%} of the imputed values of "{self.response}" lie outside the observed range of '
                f"{observed.min():.4g} to {observed.max():.4g}, and they run from {imputed.min():.4g} to "
                f"{imputed.max():.4g}; the method matching takes only observed values"
            )
        return replace(imputation, predicts_a_share=not self.sample.has_any((y != 0) & (y != 1)))

    def imputation(self, count: int) -> Imputation:
        self._check_options()
        if count > 1 or self._name in ("", *BY_DONORS):
            self.sample.require_single("only one imputation by mean, ratio or regression has a stacked form")
        self._check_donors()
        uses = frozenset([*self.predictors, *self.by])
        recipients = self._pool.recipients
        plain = Imputation(self.response, [Values()], self._rows, recipients, uses)
        if not self.sample.has_any(~self._pool.responded):
            return plain
        plain = replace(plain, caveats=self._caveats(count))
        if count == 1:
            return self._beside_observed(self._once(plain))
        versions = [self._in_version(number)._one_of_several() for number in range(count)]
        return self._beside_observed(replace(plain, versions=versions))

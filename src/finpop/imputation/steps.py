"""A study's steps that make gaps in a response, and fill them."""

from typing import Annotated, Any

import numpy as np
from annotated_types import Gt, Le

from finpop.core.arrays import Array, Count, Names, Positive
from finpop.core.errors import FinpopError
from finpop.core.sample import Sample
from finpop.core.values import Filled, Values
from finpop.core.variables import OfSample, Variables, is_missing
from finpop.estimands.target import OneOrMore, listed
from finpop.imputation.methods import Imputer
from finpop.imputation.record import Imputation, OfValues, check_fits_earlier, flag_of, imputations_of
from finpop.steps.nonresponse import response_probability
from finpop.steps.two_samples import named_sample


def table_of(sample: Sample) -> Filled:
    """Of all drawn rows."""
    return Filled(OfSample(sample.origin.table, sample.units, sample.columns))


def _column(variables: Variables, name: str) -> Array:
    if not variables.is_categorical(name):
        return variables.numbers(name)
    groups = variables.categories(name)
    return np.append(groups.names, "")[groups.code]


def column_of(sample: Sample, name: str, values: Values) -> Array:
    return _column(table_of(sample).with_values({name: values}), name)


def item_nonresponse(
    sample: Sample,
    *,
    response: OneOrMore,
    rate: Annotated[float, Gt(0), Le(1)] = 1,
    factors: dict[str, dict[str, Positive]] | None = None,
    probability: str | None = None,
    only_in: str | None = None,
) -> Sample:
    """A unit gives all these responses, or none, with a chance as for `nonresponse`. `only_in` names a second phase."""
    assert sample.origin.population is not None
    chance = response_probability(sample.origin.population, rate, factors or {}, probability)
    responded = sample.generator("item response").random(len(sample.units)) < chance[sample.units]
    if only_in is not None:
        second = named_sample(sample, only_in)
        if second.units is not sample.units:
            raise FinpopError(f"the sample {only_in} is no second phase of this one")
        responded &= second.weights != 0
    columns = {name: _column(table_of(sample), name) for name in listed(response)}
    gaps = {
        name: np.where(responded, one, "" if one.dtype == object else np.nan) for name, one in columns.items()
    }
    return sample.with_columns(gaps).reweighted(OfValues())


def _in_resample(sample: Sample, whole: Sample, imputer: Imputer) -> tuple[Imputation, Array]:
    """Predictions are made again. Donors stay, and their values move with their class's mean (Rao and Shao 1992)."""
    imputation, then = list(imputations_of(whole).items())[len(imputations_of(sample))]
    if imputation.model is None:
        return imputation, then.columns[imputation.column]
    if imputation.donors is None:
        return imputation, column_of(sample, imputation.column, imputer.imputation(1).versions[0])
    values = then.columns[imputation.column].copy()
    predicted = imputation.predicted(sample.weights[None, imputation.rows])[0]
    values[imputation.gaps] += np.nan_to_num(predicted - imputation.own_predictions)
    return imputation, values


def impute(
    sample: Sample,
    *,
    response: str,
    using: Any,
    predictors: Names | None = None,
    by: Names | None = None,
    imputations: Count = 1,
    as_observed: bool = False,
) -> Sample:
    """`using` is the method. With `as_observed`, variances take the imputed values for real ones, which is wrong."""
    check_fits_earlier(sample, response, imputations)
    imputer = Imputer(sample, response, using, predictors or [], by or [], sample.generator("impute"))
    if sample.resample_of:
        imputation, values = _in_resample(sample, sample.resample_of, imputer)
    else:
        imputation = imputer.imputation(imputations)
        values = column_of(sample, response, imputation.versions[0])
        if as_observed:
            imputation = Imputation(response, [Values()], imputation.rows, imputation.recipients[:0], None)
    is_imputed = 1.0 * is_missing(table_of(sample), response)
    return sample.with_columns({response: values, flag_of(response): is_imputed}).reweighted(imputation)

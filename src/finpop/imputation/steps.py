"""The steps that make gaps in a response, and fill them."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from annotated_types import Gt, Le

from finpop.core.arrays import Count, Names, Positive
from finpop.core.errors import FinpopError
from finpop.core.sample import Sample
from finpop.core.values import Filled, Values
from finpop.core.variables import as_array, is_missing
from finpop.estimands.target import OneOrMore, listed
from finpop.imputation.methods import Imputer
from finpop.imputation.record import Imputation, OfValues, check_fits_earlier, flag_of, imputations_of
from finpop.steps.nonresponse import response_probability
from finpop.steps.two_samples import named_sample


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
    responded = sample.uniforms("item response") < chance[sample.units]
    if only_in is not None:
        second = named_sample(sample, only_in)
        if second.units is not sample.units:
            raise FinpopError(f"the sample {only_in} is no second phase of this one")
        responded &= second.weights != 0
    for name in listed(response):
        values = as_array(sample.table, name)
        with_gaps = np.where(responded, values, "" if values.dtype == object else np.nan)
        sample = sample.with_columns({name: with_gaps}, made_from=[name])
    return sample.reweighted(OfValues())


def _counterpart(sample: Sample, other: Sample) -> tuple[Imputation, Sample]:
    """The imputation that `sample` is about to have, as another form of it had it, and that form afterwards."""
    return list(imputations_of(other).items())[len(imputations_of(sample))]


def _in_resample(sample: Sample, full_sample: Sample, imputer: Imputer) -> tuple[Imputation, Values]:
    """Predictions are made again. Donors stay, and their values move with their class's mean (Rao and Shao 1992)."""
    imputation, then = _counterpart(sample, full_sample)
    if imputation.model is None:
        return imputation, then.imputed.current(imputation.versions)
    if imputation.donors is None:
        return imputation, imputer.imputation(1).versions[0]
    if then.columns[imputation.column].dtype == object:
        return imputation, imputation.versions[0]
    values = then.columns[imputation.column].copy()
    predicted = imputation.predicted(sample.weights[None, imputation.rows])[0]
    values[imputation.gaps] += np.nan_to_num(predicted - imputation.own_predictions)
    return imputation, Values(values)


def with_imputation(
    sample: Sample, imputation: Imputation, versions: Sequence[Values], caveat: str = ""
) -> Sample:
    """One without recipients fills the column all the same, and no variance knows of it."""
    column = imputation.column
    if len(imputation.recipients):
        sample = sample.with_imputed(column, versions, imputation.uses or ())
    else:
        values = as_array(Filled(sample.table, {column: versions[0]}), column)
        sample = sample.with_columns({column: values}, made_from=[column], caveat=caveat)
    return sample.reweighted(imputation)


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
    own_name = sample.table.own_name
    response = own_name(response)
    check_fits_earlier(sample, response, imputations)
    predictors, by = (list(map(own_name, names or [])) for names in (predictors, by))
    imputer = Imputer(sample, response, using, predictors, by)
    if sample.resample_of:
        imputation, values = _in_resample(sample, sample.resample_of, imputer)
        versions: Sequence[Values] = [values]
    else:
        if sample.version_of and imputations > 1:  # all its versions were drawn with the first
            imputation, _ = _counterpart(sample, sample.version_of)
        else:
            imputation = imputer.imputation(imputations)
        if as_observed:
            imputation = Imputation(
                response, imputation.versions[:1], imputation.rows, imputation.recipients[:0], None
            )
        versions = imputation.versions
    flagged = sample.with_columns({flag_of(response): 1.0 * is_missing(sample.table, response)}, made_from=())
    caveat = f"the imputed values of {response} were taken as observed, so its variance is too small"
    return with_imputation(flagged, imputation, versions, caveat if as_observed else "")

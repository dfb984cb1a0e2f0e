"""Adjusting the weights for unit non-response."""

from typing import Literal

from finpop.core.arrays import BoolArray, Count, Names
from finpop.core.errors import FinpopError, SampleError, option
from finpop.core.reweighting import Reweighting
from finpop.core.sample import Sample
from finpop.steps.nonresponse import with_nonrespondents
from finpop.steps.predictors import classes_in, columns_in, marked, require_complete
from finpop.weighting.given import GivenAdjustment
from finpop.weighting.nonresponse import NO_RESPONDENT, ClassAdjustment
from finpop.weighting.propensity import PropensityAdjustment, PropensityClasses

EmptyClass = Literal["fail", "drop"]


def respondents_of(sample: Sample, column: str | None = None) -> tuple[Sample, BoolArray]:
    """The sample with its non-respondents, and who responds among its rows: by a column, or by the step before."""
    has_responded = (
        with_nonrespondents(sample) if column is None else (sample, marked(sample, column, "who responded"))
    )
    if has_responded is None:
        raise FinpopError(
            f"put this straight after the step nonresponse, or name a column under {option('responded')}"
        )
    if not has_responded[0].has_any(has_responded[1]):
        raise SampleError(NO_RESPONDENT)
    return has_responded


def adjust(
    sample: Sample,
    *,
    responded: str | None = None,
    by: Names | None = None,
    predictors: Names | None = None,
    count: Count | None = None,
    empty_class: EmptyClass = "fail",
) -> Sample:
    """Within the classes `by`, or by a logistic model on `predictors`. With `count`, that model forms the classes."""
    if by and predictors:
        raise FinpopError(
            f"adjust either in the classes of {option('by')} or by {option('predictors')}, not both"
        )
    if count and not predictors:
        raise FinpopError(
            f"{option('count')} classes are formed by the model of {option('predictors')}; name those"
        )
    whole, answered = respondents_of(sample, responded)
    require_complete(whole, by or predictors or [], "an adjustment needs it for non-respondents too")
    reweighting: Reweighting
    if predictors and count:
        columns = columns_in(whole, predictors)
        reweighting = PropensityClasses(answered, columns, count, empty_class == "drop")
    elif predictors:
        reweighting = PropensityAdjustment(answered, columns_in(whole, predictors))
    elif not whole.has_any(~answered):
        return whole
    else:
        reweighting = ClassAdjustment(answered, classes_in(whole, by or []), empty_class == "drop")
    return whole.reweighted(reweighting, answered, made_from=by or predictors or ())


def supplied(sample: Sample, *, name: str) -> Sample:
    """By the weights from a user's rule."""
    whole, answered = respondents_of(sample)
    return whole.reweighted(GivenAdjustment(sample.origin.supplied[name], answered), answered)


# Under `weighting`, each way to adjust has a name of its own.


def classes(sample: Sample, *, by: list[str] | None = None, empty_class: EmptyClass = "fail") -> Sample:
    return adjust(sample, by=by, empty_class=empty_class)


def propensity(sample: Sample, *, predictors: Names) -> Sample:
    return adjust(sample, predictors=predictors)


def propensity_classes(
    sample: Sample, *, predictors: Names, count: Count = 5, empty_class: EmptyClass = "fail"
) -> Sample:
    return adjust(sample, predictors=predictors, count=count, empty_class=empty_class)

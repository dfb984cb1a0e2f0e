"""Saying what would make an estimate misleading although it can be computed."""

from collections.abc import Iterable

import numpy as np

from finpop.core.errors import FinpopError, notice, option, some
from finpop.core.registry.entries import Method, Trait
from finpop.core.sample import Sample
from finpop.core.samples import Samples
from finpop.estimators.working_model.terms import regression_of
from finpop.imputation.record import Imputation, flag_of
from finpop.survey.real_sample import RealSample, table_of


def _weights_miss_the_size(samples: Samples) -> None:
    total = samples.weights.sum()
    size = samples.known.size
    gap = abs(total - size) - 1e-3 * size
    if gap > 0 and gap**2 > 9 * samples.variance(np.ones((1, samples.n)))[0]:
        notice(
            f"the weights sum to {total:,.6g}, but the population has {size:,.6g} units, and this "
            "strategy does not correct that; use greg, or adjust the weights"
        )


def _totals_are_not_met(samples: Samples, names: list[str]) -> None:
    regression = regression_of(samples, names)
    weights = samples.weights[0]
    columns = regression.columns[0]
    missed = np.abs((weights * regression.fit().g_weights[0]) @ columns - regression.basis.totals)
    unmet = (missed > 1e-6 * (weights @ np.abs(columns)))[1:]
    if unmet.any():
        owners = dict.fromkeys(np.repeat(names, regression.basis.widths)[unmet].tolist())
        notice(
            f"the sample varies too little in {some(owners)} to use the known total, so the estimate may be biased"
        )


def _stages_are_not_counted(sample: RealSample) -> None:
    """Weights beyond what the stated stages give show a further stage, whose variance their correction shrinks."""
    design = sample.weighted.design
    whole = sample.weighted
    if not sample.described.population_psus:
        return
    share = design.sampled_share(whole.units)
    further = whole.design_weights * share
    taken_whole = ((share > 1 - 1e-9) & (further > 1 + 1e-6)).any()
    if taken_whole or (not design.clusters.are_single_units and further.mean() > 1.05):
        notice(
            "the weights show a later stage of sampling, and the variance within its PSUs is not counted in full; "
            f"repeat {option('psu')} and {option('population_psus')} for each stage"
        )


def warn_of_design(sample: RealSample, *, corrected: bool) -> None:
    """`corrected` says that the variance has a finite population correction that the design does not."""
    described = sample.described
    stored = sample.described.replicate_weights
    _stages_are_not_counted(sample)
    for text in described.handed_on.left_out if described.handed_on else ():
        notice(text)
    if described.calibration:
        check_scale(sample, sample.weighted.weights.sum())
    truly_replaced = described.drawn == "with_replacement" and described.rows
    if not (
        corrected or truly_replaced or described.has_correction or (stored and stored.degrees_of_freedom)
    ):
        notice(
            "the standard error has no finite population correction; "
            f"see {option('drawn')} and {option('population_psus')}"
        )


def check_scale(sample: RealSample, size: float | None) -> None:
    """`size` is the population's, as far as totals or a frame give it."""
    weights = sample.weighted.design_weights
    described = sample.described
    are_probabilities = described.drawn in ("without_replacement", "poisson")
    all_certain = are_probabilities and weights.max() <= 1 + 1e-9
    total = weights.sum()
    if size is None:
        if all_certain and not described.rows:
            notice("every weight is 1, so the sample counts as a census, which has no sampling error")
        return
    gap = f'the weights in "{described.weight}" sum to {total:,.6g}, but the population has {size:,.6g} units'
    if are_probabilities and (total < size / 10 or (all_certain and size > 1.001 * total)):
        raise FinpopError(
            f"{gap}, so they cannot give the inclusion probabilities that {option('drawn', described.drawn)} needs; "
            "give the design weights"
        )
    if not 0.5 <= total / size <= 2:
        notice(f"{gap}; check that both are on the same scale")


def warn_of_weak_points(samples: Samples, method: Method, names: list[str]) -> None:
    if Trait.TRUSTS_WEIGHTS in method.traits and samples.known.size_is_known:
        _weights_miss_the_size(samples)
    if names:
        _totals_are_not_met(samples, names)


def _imputed_among(sample: Sample, names: Iterable[str]) -> frozenset[str]:
    return (
        sample.imputed.behind(map(sample.table.own_name, names)) if sample.imputed.versions else frozenset()
    )


def say_if_imputed(sample: Sample, names: Iterable[str], *, takes_versions: bool = False) -> None:
    """For the columns that weights are made from. A sample's own later steps take each of several versions in turn."""
    imputed = _imputed_among(sample, names)
    multiple = sample.imputed.multiple(imputed)
    if fixed := imputed - multiple if takes_versions else imputed:
        alone = " (the first version alone)" if fixed & multiple else ""
        notice(
            f"the weights take the imputed values of {some(sorted(fixed))}{alone} as observed, "
            "and no variance allows for that"
        )


def say_if_flagged(sample: Sample, names: Iterable[str]) -> None:
    """For a table whose gaps were filled before it became this survey."""
    table = table_of(sample)
    for name in names:
        flag = flag_of(name)
        is_said = any(column == sample.table.own_name(name) for column, _ in sample.caveats)
        is_ours = any(
            isinstance(step, Imputation) and step.column == sample.table.own_name(name)
            for step in sample.reweightings
        )
        if (
            flag in table.frame
            and not (is_said or is_ours)
            and not _imputed_among(sample, [name])
            and table.frame[flag].isin([1]).any()
        ):
            notice(
                f'"{flag}" marks imputed values, which were taken as observed, so the standard errors are too small; '
                "blank them, and use `Survey.impute`"
            )

"""An estimand of values that were imputed once, and what must be said of any estimand of imputed values."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from finpop.core.errors import FinpopError, some
from finpop.core.sample import Sample
from finpop.core.samples import Samples
from finpop.core.values import Filled, Values
from finpop.core.variables import Variables
from finpop.estimands.named import Definition
from finpop.estimands.target import Target
from finpop.estimands.totals import OfTotals, Total
from finpop.estimation.analysis import Analysis, generator_of
from finpop.estimation.routes import SPARED, Choice, without_scores
from finpop.imputation.record import imputations_of
from finpop.imputation.single import SingleImputation
from finpop.variance.inference import Findings


def _rebuilt(
    define: Definition, table: Variables, place: int, like: Target, values: Mapping[str, Values]
) -> Target | None:
    try:
        target = define(Filled(table, values))[place]
    except FinpopError:
        return None
    return target if target.parts == like.parts else None


def _with_effects(
    block: Samples, sample: Sample, name: str, columns: frozenset[str]
) -> Iterator[tuple[Target, SingleImputation]]:
    """Each of an estimand's targets, with the effects that the imputations of some columns have on it."""
    assert block.estimands is not None
    table = sample.table
    define = block.estimands.definition_for(sample, name)
    single = {
        imputation: then
        for imputation, then in imputations_of(sample).items()
        if imputation.column in columns
    }
    for place, target in enumerate(define(table)):
        rebuild = partial(_rebuilt, define, table, place, target)
        yield target, SingleImputation(target, rebuild, table, sample, single)


def through_imputation(
    block: Samples, analysis: Analysis, choice: Choice, names: list[str]
) -> tuple[list[Target], list[Findings]]:
    sample = analysis.weighted(block)
    usual = cache(partial(choice.resampling, sample, generator_of(block)))
    uncorrected = cache(partial(without_scores, sample, generator_of(block), analysis))
    targets = []
    findings = []
    for name in names:
        for target, effects in _with_effects(block, sample, name, choice.imputed):
            targets.append(target)
            is_usual = effects.has_scores or effects.has_no_variance
            if analysis.spares_resamples and not is_usual:
                findings.append(effects.without_variance(SPARED, analysis.confidence))
                continue
            resamples = usual() if is_usual else uncorrected()
            findings.append(effects.findings(resamples, analysis.confidence))
    return targets, findings


def is_linear(block: Samples, name: str, columns: frozenset[str]) -> bool:
    """Whether an estimand is known to be a function of totals that are linear in some imputed columns."""
    assert block.estimands is not None
    sample = block.sample(0)
    read = block.estimands.columns_of(name)
    if read is None or read & sample.imputed.derived:
        return False
    return all(effects.is_linear for _, effects in _with_effects(block, sample, name, columns & read))


def caveats_of(sample: Sample, target: Target, read: set[str] | None) -> Iterator[str]:
    """Of the imputations behind the columns that a target has `read`."""
    behind = sample.imputed.behind(read)
    used = [imputation for imputation in imputations_of(sample) if imputation.column in behind]
    for imputation in used:
        yield from imputation.caveats
    if read is None or (target.is_whole and isinstance(target.estimand, OfTotals) and not target.contrast):
        return
    for imputation in used:
        if imputation.column not in read or imputation.uses is None:
            continue
        predicted_from_it = {other.column for other in used if imputation.column in (other.uses or ())}
        from_one_donor = {
            other.column
            for other in used
            if other.column in imputation.jointly and np.array_equal(other.gaps, imputation.gaps)
        }
        if ignored := sorted(
            read - {imputation.column, *imputation.uses, *predicted_from_it, *from_one_donor}
        ):
            yield f"{imputation.column} was imputed without {some(ignored)}, which weakens any relation between them"


def predicted_shares(sample: Sample, targets: Sequence[Target], *, alone: bool = False) -> list[Target]:
    """The targets, with the mean or the total of a column of 0 and 1 marked as a share or a count.

    Predictions in its gaps hide that it is one. If `alone`, no other target is so marked.
    """
    columns = {imputation.column for imputation in imputations_of(sample) if imputation.predicts_a_share}

    def marked(target: Target) -> Target:
        is_plain = target.is_mean or isinstance(target.estimand, Total)
        is_predicted = is_plain and sample.table.own_name(target.response) in columns
        return replace(target, counts=is_predicted or (target.counts and not alone))

    return list(map(marked, targets))

"""Any estimand from a sample that may hold imputed values. Studies and `Survey` both come through here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from finpop.core.errors import FinpopError, some
from finpop.core.sample import Sample
from finpop.core.values import Filled, Values
from finpop.estimands.named import Definition
from finpop.estimands.target import Target
from finpop.estimands.totals import OfTotals
from finpop.estimation.analyse import Variance
from finpop.estimation.by_weights import by_weights
from finpop.estimation.versions import pooled
from finpop.imputation.record import Imputation, imputations_of
from finpop.imputation.single import SingleImputation
from finpop.variance.inference import Confidence, Findings
from finpop.variance.resamples import Resamples, bootstrap, uncorrected

_RESAMPLES = 200


def _rebuilt(
    define: Definition, table: Filled, place: int, like: Target, values: Mapping[str, Values]
) -> Target | None:
    try:
        target = define(table.with_values(values))[place]
    except FinpopError:
        return None
    return target.in_domains(like.domain_labels) if target.parts == like.parts else None


@dataclass(frozen=True)
class AfterImputation:
    sample: Sample  # under its final weights
    table: Filled  # of all its drawn rows, with the first version of each imputation
    variance: Variance
    rng: Callable[[], np.random.Generator]
    confidence: Confidence
    resamples: int | None = None  # of a bootstrap that the kind of variance does not name

    @cached_property
    def _resamples(self) -> Resamples | None:
        return self.variance(self.sample, self.rng)

    @cached_property
    def _uncorrected(self) -> Resamples:
        """For an estimate without scores. Unless the user names another kind, they are the bootstrap's."""
        plain = uncorrected(self.sample)
        return self.variance(plain, self.rng) or bootstrap(
            plain, self.rng, resamples=self.resamples or _RESAMPLES
        )

    def _of_version(
        self, define: Definition, table: Filled, targets: list[Target], single: Mapping[Imputation, Sample]
    ) -> list[Findings]:
        if not single:
            return by_weights(targets, self.sample, self._resamples, self.confidence)
        results = []
        for place, target in enumerate(targets):
            rebuild = partial(_rebuilt, define, table, place, target)
            imputed = SingleImputation(target, rebuild, table, self.sample, single)
            resamples = (
                self._resamples if imputed.has_scores or imputed.has_no_variance else self._uncorrected
            )
            results.append(imputed.findings(resamples, self.confidence))
        return results

    def _of_several(
        self,
        define: Definition,
        targets: list[Target],
        multiple: list[Imputation],
        single: Mapping[Imputation, Sample],
    ) -> list[Findings]:
        versions = []
        for values in zip(*(one.versions for one in multiple), strict=True):
            table = self.table.with_values(
                {one.column: own for one, own in zip(multiple, values, strict=True)}
            )
            pairs = list(zip(define(table), targets, strict=True))
            if any(own.parts != first.parts for own, first in pairs):
                raise FinpopError(
                    f"the versions of {some(one.column for one in multiple)} differ in their categories"
                )
            alike = [own.in_domains(first.domain_labels) for own, first in pairs]
            versions.append(self._of_version(define, table, alike, single))
        results = zip(targets, zip(*versions, strict=True), strict=True)
        return [pooled(target, findings, self.confidence.level) for target, findings in results]

    def _caveats(self, target: Target, used: Mapping[Imputation, Sample], read: set[str]) -> list[str]:
        caveats = [text for imputation in used for text in imputation.caveats]
        if target.is_whole and isinstance(target.estimand, OfTotals) and not target.contrast:
            return caveats
        for one in (one for one in used if one.uses is not None):
            models = {other.column for other in used if one.column in (other.uses or ())}
            if ignored := sorted(read - {one.column, *(one.uses or ()), *models}):
                caveats.append(
                    f"{one.column} was imputed without {some(ignored)}, which weakens any relation between them"
                )
        return caveats

    def findings(self, define: Definition) -> list[tuple[Target, Findings]]:
        table = replace(self.table, read=set())
        targets = define(table)
        imputations = imputations_of(self.sample).items()
        used = {one: then for one, then in imputations if one.column in table.read and len(one.recipients)}
        single = {one: then for one, then in used.items() if not one.is_multiple}
        if multiple := [one for one in used if one.is_multiple]:
            results = self._of_several(define, targets, multiple, single)
        else:
            results = self._of_version(define, self.table, targets, single)
        for target, findings in zip(targets, results, strict=True):
            for text in self._caveats(target, used, table.read):
                findings.note(np.isfinite(findings.estimate), text)
        return list(zip(targets, results, strict=True))

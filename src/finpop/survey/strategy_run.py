"""One strategy on one real sample, for the targets of one response."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from finpop.core.arrays import BoolArray
from finpop.core.errors import FinpopError, SampleError, notice, option, some
from finpop.core.registry.entries import Trait
from finpop.core.registry.offered import OfferedStrategy
from finpop.core.sample import Sample
from finpop.core.samples import Estimates, Samples
from finpop.core.streams import Stream
from finpop.core.values import Filled
from finpop.core.variables import Variables
from finpop.estimands.named import Definition
from finpop.estimands.target import Target
from finpop.estimands.totals import Total
from finpop.estimation.after_imputation import AfterImputation
from finpop.estimation.analyse import Estimation, Variance
from finpop.estimation.interval_choice import allow_for_selection
from finpop.frames.variables import OfTable
from finpop.imputation.record import imputations_of
from finpop.survey.auxiliaries import auxiliaries_of
from finpop.survey.imputing import filled, imputed_among, say_if_imputed
from finpop.survey.real_sample import RealSample, one_sample, without_incomplete
from finpop.survey.sample_design import knowing_size
from finpop.survey.weak_points import check_scale, warn_of_weak_points
from finpop.variance.after_selection import Interval
from finpop.variance.inference import Confidence, Findings

Result = tuple[str, Target, Findings]  # with its statistic


def _over_size(define: Definition, size: float, variables: Variables) -> list[Target]:
    return [target.over_size(size) for target in define(variables)]


@dataclass
class StrategyRun:
    sample: RealSample
    offered: OfferedStrategy
    names: list[str]
    frame: pd.DataFrame | None
    totals: pd.DataFrame | None
    categorical: list[str]
    drop_missing: bool
    variance: Variance
    confidence: Confidence
    stream: Stream
    interval: Interval | None
    resamples: int
    after_imputation: Callable[[Sample, Filled, Confidence], AfterImputation]
    # What the runs have shown.
    kinds: list[Interval] = field(default_factory=list)
    chosen: dict[str, None] = field(default_factory=dict)
    has_own_correction: bool = False
    size_is_known: bool = False

    @property
    def uses_auxiliaries(self) -> bool:
        return not (self.offered.has(Trait.NO_AUXILIARIES) and self.offered.has(Trait.NO_POPULATION_SIZE))

    def _block(self, incomplete: BoolArray) -> Samples:
        """A strategy that uses known totals is fitted to the complete rows. The others stay in the design."""
        whole = self.sample.weighted
        table = self.sample.table
        usable = ~incomplete & (whole.weights != 0) if self.uses_auxiliaries else np.ones(len(table), bool)
        if not usable.all():
            table = table.part(
                np.where(usable, np.arange(len(table)), usable.argmax())
            )  # copies fill the gaps
        known = auxiliaries_of(
            table,
            self.offered,
            self.names,
            self.frame,
            self.totals,
            self.categorical,
            whole.weights,
            drop=self.drop_missing,
        )
        self.size_is_known = known.size_is_known
        if known.size_is_known or not self.sample.described.calibration:
            check_scale(self.sample, known.size if known.size_is_known else None)
        design = whole.design
        if not usable.all():
            whole = without_incomplete(whole, usable[whole.rows])
        elif self.uses_auxiliaries:
            design = knowing_size(design, whole.weights, known.size)
        return one_sample(known, design, whole, self.stream, self.confidence.level)

    def _plain(self, samples: Samples) -> Estimates:
        estimates = self.offered.on(self.names)(samples)
        if not samples.wants_variance:  # a resample
            return estimates
        if estimates.failure is not None and estimates.failure[0]:
            raise FinpopError(f"{self.offered.name}: {estimates.failure[0]}")
        if not estimates.values["variance"][0] >= 0:
            raise SampleError(
                f"{samples.n} units leave no variance estimate for this model; use fewer auxiliaries"
            )
        self.chosen |= dict.fromkeys(
            name for name in self.names if estimates.values.get(f"selected:{name}", [True])[0]
        )
        return estimates

    def _allowing_for_selection(self, samples: Samples) -> Estimates:
        method = self.offered.on(self.names)
        naive = self._plain(samples)
        kind, estimates = allow_for_selection(
            samples, method, naive, self.offered, self.names, self.interval, self.resamples
        )
        self.kinds.append(kind)
        self.has_own_correction |= kind.startswith("bootstrap") or (
            kind == "jackknife" and samples.design.is_simple_random
        )
        return estimates

    def _findings(
        self, plain: Estimation, definitions: Mapping[str, Definition], table: Filled
    ) -> list[Result]:
        if plain.step and imputations_of(self.sample.weighted):
            imputed = self.after_imputation(plain.weighted, table, self.confidence)
            return [
                (name, *pair) for name, define in definitions.items() for pair in imputed.findings(define)
            ]
        pairs = [(name, target) for name, define in definitions.items() for target in define(table)]
        if names := imputed_among(self.sample, table.read):
            raise FinpopError(
                f"no variance is known for the strategy {self.offered.name} on the imputed values of {some(names)}; "
                "use one that gives weights, such as greg"
            )
        statistics, targets = zip(*pairs, strict=True)
        allows = self.offered.has(Trait.SELECTS) and plain.resamples is None
        findings = self._after_selection(plain, targets) if allows else plain.findings(targets)
        return list(zip(statistics, targets, findings, strict=True))

    def results(
        self, definitions: Mapping[str, Definition], variables: OfTable, incomplete: BoolArray
    ) -> list[Result]:
        """`definitions` are by statistic."""
        block = self._block(incomplete)
        if self.uses_auxiliaries and block.known.size_is_known:
            definitions = {
                name: partial(_over_size, one, block.known.size) for name, one in definitions.items()
            }
        step = self.offered.step_on(self.names)
        plain = Estimation(block, self._plain, step, self.variance, self.confidence)
        if step is not None:
            self.chosen = dict.fromkeys(self.names)
        say_if_imputed(self.sample, self.names)
        findings = self._findings(plain, definitions, filled(self.sample.table, variables))
        own_formula = block.design.is_simple_random and self.offered.has(Trait.OWN_CORRECTION)
        self.has_own_correction |= own_formula and plain.resamples is None
        warn_of_weak_points(block, self.offered, self.names)
        return findings

    def _after_selection(self, plain: Estimation, targets: Sequence[Target]) -> list[Findings]:
        """Totals and means of the whole population get an interval that allows for the choice of variables."""
        allowing = replace(plain, strategy=self._allowing_for_selection)
        findings = []
        for target in targets:
            is_plain_total = target.is_whole and isinstance(target.estimand, Total)
            if not is_plain_total:
                notice(
                    "the intervals of domains and ratios ignore the choice of variables, so they may be too short; "
                    f"{option('variance', 'jackknife')} chooses again in each resample"
                )
            findings += (allowing if is_plain_total else plain).findings([target])
        return findings

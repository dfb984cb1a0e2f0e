"""A survey as one estimate or fit uses it."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from finpop.core.arguments import say_unused
from finpop.core.arrays import BoolArray
from finpop.core.errors import notice
from finpop.core.expressions.expression import Expression
from finpop.core.sample import Sample
from finpop.core.streams import Stream
from finpop.core.values import Filled
from finpop.estimation.after_imputation import AfterImputation
from finpop.estimation.analyse import Variance
from finpop.frames.columns import Table
from finpop.frames.variables import OfTable
from finpop.imputation.record import imputations_of
from finpop.survey.imputing import say_if_flagged
from finpop.survey.real_sample import RealSample
from finpop.survey.variance_choice import VarianceChoice
from finpop.variance.inference import Confidence
from finpop.variance.resamples import Resamples


@dataclass(frozen=True)
class Prepared:
    real: RealSample  # after all its steps
    choice: VarianceChoice
    variance: Variance
    variance_name: str
    seed: int | None
    drop_missing: bool

    @property
    def stream(self) -> Stream:
        return Stream(1 if self.seed is None else int(self.seed), "estimate", "all")

    def resamples(self) -> Resamples | None:
        return self.variance(self.real.weighted, lambda: self.stream.generator("resamples", 1))

    def after_imputation(self, sample: Sample, table: Filled, confidence: Confidence) -> AfterImputation:
        """`sample` has the final weights of a strategy."""
        rng = partial(self.stream.generator, "resamples", 1)
        return AfterImputation(sample, table, self.variance, rng, confidence, self.choice.resamples)

    def degrees_of_freedom(self, resamples: Resamples | None) -> int:
        """Of the whole sample."""
        sample = self.real.weighted
        if resamples and resamples.ranks_within:
            return max(int(resamples.ranks_within([np.flatnonzero(sample.weights)])[0]) - 1, 1)
        return sample.clusters.degrees_of_freedom

    def with_table(self, table: Table) -> "Prepared":
        if table is not self.real.table and imputations_of(self.real.weighted):
            notice(
                "a Series counts as observed, so its results are wrong if it was made from an imputed column; "
                "name that column instead, also in a condition, or impute the new variable itself"
            )
        return replace(self, real=replace(self.real, table=table))

    def missing(self, variables: OfTable, names: list[str], where: str | None) -> dict[str, BoolArray]:
        """By column. A gap counts only in a row that meets the condition, or where it leaves the condition open."""
        missing = {name: variables.is_missing(name) for name in names}
        say_if_flagged(self.real, names)
        if where is not None:
            condition = Expression(where)
            gaps = {name: variables.is_missing(name) for name in condition.columns_of(variables)}
            if any(map(np.any, [*gaps.values(), *missing.values()])):
                truth = condition.truth(variables)
                missing = {name: rows & (truth != 0) for name, rows in missing.items()}
                missing |= {
                    name: rows & np.isnan(truth) for name, rows in gaps.items() if name not in missing
                }
        return missing

    def say_if_nothing_was_drawn(self) -> None:
        if not (self.choice.draws or imputations_of(self.real.weighted)):
            say_unused("nothing was drawn at random", seed=self.seed, resamples=self.choice.resamples)

"""The rows that a model of small areas is fitted to, with what is known of their design."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from finpop.core.arrays import BoolArray, FloatArray, IntArray
from finpop.core.clusters import Clusters
from finpop.core.errors import FinpopError, notice, option, some
from finpop.core.groups import Groups
from finpop.frames.columns import Table
from finpop.frames.formulas import formula_columns, predictor_columns
from finpop.imputation.record import flag_of, imputations_of, without_imputed
from finpop.small_area.limits import (
    IGNORES_WEIGHTS,
    ONE_PSU_IN_EACH,
    has_one_psu_in_each,
    has_unequal_weights,
)
from finpop.survey.description import carried_by
from finpop.survey.history import History
from finpop.survey.real_sample import table_of


def _responses(formula: str) -> list[str]:
    return [name for name in formula_columns(formula) if name not in predictor_columns(formula)]


def _say_left_out(count: int) -> None:
    if count:
        notice(
            f"the {count:,} rows with an imputed response were left out, since the model predicts them itself"
        )


def _taken_as_observed(names: list[str]) -> list[str]:
    return [f"the model takes the imputed values of {some(sorted(names))} as observed"] if names else []


@dataclass(frozen=True)
class SampledUnits:
    table: Table
    weights: FloatArray  # for the direct estimates, and for the model that uses any
    psu: IntArray | None = None
    has_unequal_weights: bool = False  # also if those were not given to it
    notes: list[str] = field(default_factory=list)

    def _on(self, kept: BoolArray) -> Self:
        psu = None if self.psu is None else self.psu[kept]
        return replace(self, table=self.table.part(kept), weights=self.weights[kept], psu=psu)

    def _without_flagged(self, formula: str, area: str, known: Collection[str] = ()) -> Self:
        """Columns such as y_imputed mark imputed values. The imputations of some columns are `known` already."""
        table = self.table

        def flags(name: str) -> BoolArray:
            is_flagged = flag_of(name) in table and table.find(name) not in known
            return table.numbers_or_nan(flag_of(name)) == 1 if is_flagged else np.zeros(len(table), bool)

        is_imputed = np.any([np.zeros(len(table), bool), *map(flags, _responses(formula))], axis=0)
        _say_left_out(int(is_imputed.sum()))
        notes = _taken_as_observed(
            [name for name in [area, *predictor_columns(formula)] if flags(name).any()]
        )
        return replace(self._on(~is_imputed), notes=[*self.notes, *notes])

    @classmethod
    def of_table(cls, data: pd.DataFrame, formula: str, area: str, weight: str | None) -> Self:
        """With any design that it carries."""
        table = Table(data, "sample")
        weights = table.positive(weight) if weight else np.ones(len(table))
        units = cls(table, weights, None, bool(has_unequal_weights(weights)))
        drawn = carried_by(data)
        if drawn and drawn.final_weight in table and has_unequal_weights(table.numbers(drawn.final_weight)):
            units = replace(units, has_unequal_weights=True)
        if drawn and drawn.psu and drawn.psu[0] in table:
            strata = (
                table.groups(drawn.strata)
                if drawn.strata and drawn.strata in table
                else Groups.single(len(table))
            )
            units = replace(units, psu=Clusters.of(strata, table.groups(drawn.psu[0]).code).psus.code)
        return units._without_flagged(formula, area)

    @classmethod
    def of_survey(cls, history: History, formula: str, area: str) -> Self:
        sample = history.final.weighted
        own_name = sample.table.own_name
        responses = list(map(own_name, _responses(formula)))
        used = {own_name(name) for name in [area, *formula_columns(formula)]}
        behind = sample.imputed.behind(responses)
        notes = [text for column, text in sample.caveats if column in used]
        for imputation in imputations_of(sample):
            if imputation.column in behind and (unused := set(imputation.uses or ()) - used):
                notes.append(
                    f"the gaps in {imputation.column} were imputed from {some(sorted(unused))}, which the model lacks, "
                    "so it is biased if the gaps depend on that"
                )

        respondents = without_imputed(sample, responses)
        if respondents.imputed.behind(responses):
            raise FinpopError(
                f"no row has an observed {some(responses)}; {option('method', 'fay_herriot')} takes plausible values"
            )
        if several := respondents.imputed.multiple(respondents.imputed.behind(used)):
            raise FinpopError(
                f"a model of units takes one version of {some(sorted(several))}; impute that once"
            )
        _say_left_out(respondents is not sample and sample.variables.rows - respondents.variables.rows)
        notes += _taken_as_observed(list(respondents.imputed.behind(used)))
        has_replicate_weights = history.choice.replicate_weights or history.final.described.replicate_weights
        if has_replicate_weights and sample.clusters.are_single_units:
            notes.append("replicate weights do not tell the PSUs, so the MSE takes the units for independent")
        rows = np.arange(len(sample.units))[respondents.rows]
        rows = rows[sample.weights[rows] != 0]
        weights = sample.weights[rows]
        if (weights < 0).any():
            raise FinpopError(
                "a model of units needs positive weights; calibrate by raking, or within bounds"
            )
        psu = sample.clusters.psus.code[rows]
        units = cls(table_of(sample).part(rows), weights, psu, bool(has_unequal_weights(weights)), notes)
        missing = {name: units.table.is_missing(name) for name in sorted(used)}
        complete = units._on(~units.table.incomplete(missing, drop=history.drop_missing))
        return complete._without_flagged(formula, area, sample.imputed.versions)

    def limits(self, area: IntArray, *, uses_weights: bool) -> list[str]:
        """What a model of these units ignores."""
        applies = {
            IGNORES_WEIGHTS: self.has_unequal_weights and not uses_weights,
            ONE_PSU_IN_EACH: has_one_psu_in_each(area, self.psu),
        }
        return [*(text for text in applies if applies[text]), *self.notes]

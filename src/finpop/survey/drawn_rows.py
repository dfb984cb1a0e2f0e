"""One drawn sample's rows, with what its design file says of them."""

from typing import Any

import numpy as np

from finpop.core.arrays import Array, IntArray
from finpop.core.errors import notice, option, some
from finpop.designs.clustered import Clustered
from finpop.designs.first_stage import FirstStage
from finpop.designs.fixed_size import FixedSize
from finpop.designs.probability import ProbabilitySampler
from finpop.designs.with_replacement import WithReplacement
from finpop.frames.columns import Table
from finpop.survey.description import HowDrawn


class DrawnRows:
    """One sample's rows, with the columns that are added to them and what its design file says of those."""

    def __init__(self, sampler: ProbabilitySampler, first: FirstStage, rng: np.random.Generator) -> None:
        self._first = first
        self._of_units = sampler.first if isinstance(sampler, Clustered) else sampler
        if isinstance(sampler, Clustered):
            ((rows, self._draws),) = sampler.select_draws([rng])
            order = np.arange(len(rows)) if sampler.with_replacement else np.argsort(rows)
            self.rows: IntArray = rows[order]
            self._units = sampler.psus.code[self.rows]
        else:
            (self.rows,) = (self._units,) = sampler.select([rng])
        expected = probability = sampler.inclusion_probability[self.rows]
        if isinstance(self._of_units, WithReplacement):
            later = expected / self._of_units.inclusion_probability[self._units]
            probability = self._of_units.chance_of_any(self._units, later)
        self.columns: dict[str, Array] = {"inclusion_probability": probability, "weight": 1 / expected}
        self.design_facts: dict[str, Any] = {}

    def _add(self, name: str, of_units: Array) -> str:
        self.columns[name] = of_units[self._units]
        return name

    def describe(self, table: Table, balance: list[str]) -> None:
        first = self._first
        sampler = self._of_units
        facts = self.design_facts
        if first.taken.any():
            facts["take_all"] = self._add("take_all", 1 * first.taken)
        if isinstance(sampler, FixedSize) and sampler.positions is not None:
            facts["order"] = self._add("frame_order", sampler.positions + 1)
        totals = first.units.balancing(balance)
        weights = 1 / sampler.inclusion_probability
        drawn = np.unique(self._units)
        facts["imbalance"] = [
            float(weights[drawn] @ values[drawn] - values.sum()) for values in totals.values()
        ]
        facts["balancing_totals"] = [float(values.sum()) for values in totals.values()]
        if first.units.psus is None:
            facts["balance"] = [str(table.find(name)) for name in balance]
            facts["categorical"] = [
                str(table.find(name)) for name in filter(first.units.population.is_categorical, balance)
            ]
            return
        facts["balance"] = [self._add(f"psu_total_{name}", values) for name, values in totals.items()]
        facts["psu_rows"] = self._add("psu_rows", first.units.psus.sizes)
        if sampler.with_replacement:
            self.columns["draw_number"] = self._draws + 1
            facts["psu"] = ["draw_number"]
        else:
            facts["psu"] = [str(table.find(str(first.options.psu)))]
            facts["psu_probability"] = self._add("psu_probability", sampler.inclusion_probability)

    @property
    def how(self) -> HowDrawn:
        if self._of_units.with_replacement:
            return "with_replacement"
        return "poisson" if self._of_units.design.independent else "without_replacement"

    def warn(self, table: Table) -> None:
        first = self._first
        probability = self._of_units.inclusion_probability
        certain = first.taken if self.how == "with_replacement" else probability == 1
        if first.options.size and (large := certain & ~first.taken).any():
            kind = "PSUs" if first.options.psu else "units"
            rows = table.rows(first.units.on_rows(large))
            count = (
                f"{large.sum():,} {kind} are so large that they are"
                if large.sum() > 1
                else f"1 {kind[:-1]} is so large that it is"
            )
            notice(f"{count} taken with certainty ({rows})")
        if first.options.take_all and not first.taken.any():
            notice(f"no row meets the take-all condition {first.options.take_all}")
        lonely = first.draws - first.strata.totals(1.0 * certain) == 1
        if lonely.any() and self.how != "poisson":
            notice(
                f"one unit is left to chance in the stratum {some(first.strata.names[lonely])}, which shows nothing of "
                f"its variance; draw more there, or estimate with {option('single_psu')}"
            )
        if first.options.subunits == 1:
            notice(
                "one row shows nothing of the spread within a PSU, "
                "so the variance will take PSUs as drawn with replacement"
            )

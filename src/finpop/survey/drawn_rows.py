"""One drawn sample's rows, with what its design file says of them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from finpop.core.arrays import Array, IntArray
from finpop.core.errors import FinpopError, SampleError, collected_notices, notice, option, some
from finpop.designs.clustered import Clustered
from finpop.designs.first_stage import FirstStage
from finpop.designs.households import ClusteredHouseholds
from finpop.designs.probability import ProbabilitySampler
from finpop.designs.with_replacement import WithReplacement
from finpop.frames.carried_design import carrying
from finpop.frames.columns import Table
from finpop.survey.description import DesignDescription, HowDrawn
from finpop.survey.sample_design import sample_design
from finpop.survey.stored_matrix import ROW, matrix_of, probes


class DrawnRows:
    """One sample's rows, with the columns that are added to them and what its design file says of those.

    It is the sheet that the sample's design describes itself on.
    """

    def __init__(
        self,
        table: Table,
        sampler: ProbabilitySampler,
        first: FirstStage,
        balance: list[str],
        rng: np.random.Generator,
    ) -> None:
        self._table = table
        self._balance = balance
        self._sampler = sampler
        self._first = first
        self._is_approximated = False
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
        self._facts: dict[str, Any] = {}

    @property
    def units(self) -> IntArray:
        return np.unique(self._units)

    def state(self, **facts: Any) -> None:
        self._facts |= facts

    def add_column(self, key: str, name: str, of_units: Array) -> None:
        self.columns[name] = of_units[self._units]
        self._facts[key] = name

    def name_balancing_variables(self) -> None:
        """A PSU's are totals over rows that were not all drawn, so they get columns of their own."""
        units = self._first.units
        if units.psus is None:
            categorical = filter(units.population.is_categorical, self._balance)
            self.state(
                balance=[str(self._table.find(name)) for name in self._balance],
                categorical=[str(self._table.find(name)) for name in categorical],
            )
            return
        totals = {
            f"psu_total_{name}": values[self._units]
            for name, values in units.balancing(self._balance).items()
        }
        self.columns |= totals
        self.state(balance=list(totals))

    def approximate(self) -> None:
        self._is_approximated = True

    def _describe_stages(self) -> None:
        first = self._first
        if first.taken.any():
            self.add_column("take_all", "take_all", 1 * first.taken)
        self._of_units.design.describe(self)
        if first.units.psus is None:
            return
        sampler = self._sampler
        subunits = (
            sampler.of_households.psus if isinstance(sampler, ClusteredHouseholds) else first.units.psus
        )
        self.add_column("psu_rows", "psu_rows", subunits.sizes)
        self._describe_households()
        if self._of_units.with_replacement:
            self.columns["draw_number"] = self._draws + 1
            self.state(psu=["draw_number"])
        else:
            self.state(psu=[str(self._table.find(str(first.options.clusters)))])
            self.add_column("psu_probability", "psu_probability", self._of_units.inclusion_probability)

    def _describe_households(self) -> None:
        """Where only some members have a row, a column says how many there are."""
        household = self._first.options.household
        sampler = self._sampler
        if household is None:
            return
        self.state(household=str(self._table.find(household)))
        if not isinstance(sampler, ClusteredHouseholds):
            self.state(household_rows="psu_rows")
        elif sampler.takes_one:
            self.columns["household_rows"] = sampler.households.sizes[sampler.households.code[self.rows]]
            self.state(household_rows="household_rows")
        else:
            self.state(of_households=True)

    def _reads_back(self, described: DesignDescription) -> bool:
        """Whether a survey gets the design's own variances from this description."""
        values = probes(len(self.rows))
        try:
            own = self._sampler.design.variance(np.broadcast_to(self.rows, values.shape), values)
        except SampleError:  # it has none on this sample, as with a stratum of one PSU
            return True
        places = np.broadcast_to(np.arange(len(self.rows)), values.shape)
        try:
            with collected_notices():
                read = sample_design(Table(self._frame()), described, self.columns["weight"])
            return np.allclose(read.variance(places, values), own, rtol=1e-6, equal_nan=True)
        except FinpopError:
            return False

    def _frame(self) -> pd.DataFrame:
        return self._table.part(self.rows).with_columns(**self.columns)

    def with_design(self) -> pd.DataFrame:
        """The rows, which carry their design."""
        self._describe_stages()
        options = self._first.options
        has_expected_size = self.how == "poisson" or options.clusters
        described = DesignDescription(
            weight="weight",
            strata=str(self._table.find(options.strata)) if options.strata else None,
            drawn=self.how,
            expected_size=round(self._sampler.expected_size, 6) if has_expected_size else None,
            rows=len(self.rows) or None,
            weight_sum=float(self.columns["weight"].sum()),
            **self._facts,
        )
        if len(self.rows) and not (self._is_approximated or self._reads_back(described)):
            self.columns[ROW] = np.arange(1, len(self.rows) + 1)
            matrix = matrix_of(self._sampler.design, self.rows)
            described = replace(described, variance_formula=None, variance_matrix=matrix, of_households=None)
        return carrying(self._frame(), described.as_mapping())

    @property
    def how(self) -> HowDrawn:
        if self._of_units.with_replacement:
            return "with_replacement"
        return "poisson" if self._of_units.design.independent else "without_replacement"

    def warn(self) -> None:
        first = self._first
        probability = self._of_units.inclusion_probability
        certain = first.taken if self.how == "with_replacement" else probability == 1
        if first.options.size and (large := certain & ~first.taken).any():
            kind = first.options.kind_of_units
            rows = self._table.rows(first.units.on_rows(large))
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

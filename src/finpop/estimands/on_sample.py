"""A study's estimands on the rows of one sample, for strategies that put other values in its columns."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, cast

import numpy as np

from finpop.core.errors import FinpopError, SampleError
from finpop.core.expressions.expression import Expression
from finpop.core.sample import Sample
from finpop.core.variables import OfPopulation, OfSample, Variables
from finpop.estimands.named import Estimands
from finpop.estimands.options import total
from finpop.estimands.target import Target

if TYPE_CHECKING:
    from finpop.core.call import Call

_CONDITION = "meets_the_condition"


@dataclass(frozen=True)
class OnSample:
    """One estimand as a function of the columns of all the sample's drawn rows. Its domains are the population's."""

    estimands: Estimands
    name: str
    sample: Sample

    def _with_condition(self, call: "Call", variables: Variables) -> tuple["Call", Variables]:
        """One such as `x > mean(x)` is about the population's column, unless a step has changed that."""
        table = self.sample.origin.table
        where = call.options.get("where")
        if where is None or not self.sample.changed.isdisjoint(Expression(where).names):
            return call, variables
        assert isinstance(table, OfPopulation)
        holds = table.population.memo(("holds", where), lambda: 1.0 * Expression(where).holds(table))
        variables = OfSample(variables, np.arange(variables.rows), {_CONDITION: holds[self.sample.units]})
        return replace(call, options=call.options | {"where": _CONDITION}), variables

    def __call__(self, variables: Variables) -> list[Target]:
        if not self.estimands.definitions:
            return total(variables, response=self.estimands.response)
        call, variables = self._with_condition(cast("Call", self.estimands.definitions[self.name]), variables)
        try:
            targets = call(variables)
        except FinpopError:
            # A column that the sample does not observe stops the study.
            self.estimands.definitions[self.name](OfPopulation(self.sample.observed))
            raise SampleError("no sampled unit is in one of its domains") from None
        pairs = zip(targets, self.estimands.by_name[self.name], strict=True)
        return [target.in_domains(whole.domain_labels) for target, whole in pairs]

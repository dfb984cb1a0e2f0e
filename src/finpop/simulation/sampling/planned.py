"""Carter and Faulkenberry's planned two-stage sample. The population has one row per subunit."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from finpop.arrays import Count, FloatArray, Names, Positive
from finpop.designs.base import Design
from finpop.designs.two_stage import TwoStage
from finpop.estimators.unit_planning import UnitPlan, search_plans
from finpop.simulation.population import Population


def unit_columns(population: Population, unit: str, auxiliary: Sequence[str], intercept: bool) -> FloatArray:
    """Each unit's auxiliary totals."""
    units = population.groups(unit)
    totals = [units.totals(population.numbers(name)) for name in auxiliary]
    return np.column_stack([np.ones(len(units))] * intercept + totals)


def plans_for(
    population: Population,
    *,
    unit: str,
    auxiliary: Sequence[str],
    m: int,
    intercept: bool = False,
    **search: Any,
) -> tuple[UnitPlan, list[UnitPlan]]:
    return search_plans(
        unit_columns(population, unit, auxiliary, intercept), population.groups(unit).sizes, m, **search
    )


def planned(
    population: Population,
    *,
    unit: str,
    auxiliary: Names,
    m: Count,
    n: Count | None = None,
    ceiling: Positive | None = None,
    exchange: bool = False,
    intercept: bool = False,
    first_stage: Literal["purposive", "random"] = "purposive",
) -> Design:
    """`m` subunits by the best plan. A `random` first stage takes as many units as that plan does."""
    search = {"n": n, "ceiling": ceiling, "exchange": exchange}
    plan, _ = plans_for(population, unit=unit, auxiliary=auxiliary, m=m, intercept=intercept, **search)
    return TwoStage(population.groups(unit), plan.draws, at_random=first_stage == "random")

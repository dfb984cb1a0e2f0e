"""Tables that describe a population."""

import numpy as np

from finpop.audit.published_cells import ComputedTable
from finpop.core.arrays import Names
from finpop.simulation.results import StudyResults


def describe_population(results: StudyResults, reading: str, *, variables: Names) -> ComputedTable:
    """The mean and quartiles of some columns, as R's `summary` defines them."""
    population = results.population(results.cases(reading=reading)[0])

    def describe(name: str) -> dict[str, float]:
        values = population.numbers(name)
        low, first, median, third, high = np.quantile(values, [0, 0.25, 0.5, 0.75, 1])
        return {"Min": low, "Q1": first, "Median": median, "Mean": values.mean(), "Q3": third, "Max": high}

    return ComputedTable(["Variable"], {(name,): describe(name) for name in variables})

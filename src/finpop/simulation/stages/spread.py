"""The summary again on further populations, which shows how much it owes to the one that was drawn."""

from collections.abc import Sequence
from pathlib import Path

from finpop.core.files import write_csv
from finpop.simulation.stages.in_memory import simulate
from finpop.simulation.stages.summary import summarise
from finpop.study.dimensions import OWN_DIMENSIONS
from finpop.study.plan import Plan

COLUMNS = ["population", "scenario", *OWN_DIMENSIONS, "value", "mcse"]


def write_spread(plan: Plan, populations: Sequence[int], output: Path) -> None:
    records = (
        {**row, "population": number}
        for number in populations
        for case, _, outcomes in simulate(
            plan.cases, range(1, plan.replicates + 1), further_population=number
        )
        for row in summarise(plan, case, outcomes)
    )
    write_csv(output, COLUMNS, records)

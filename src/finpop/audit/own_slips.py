"""The auditor's own slips, as far as a replicate or two can show them before any simulation."""

import math
from collections.abc import Collection, Iterator
from statistics import NormalDist

import numpy as np

from finpop.audit.cells import MATERIAL_SHARE, POWER, Z_LIMIT
from finpop.audit.missing_cells import Missing, MissingCellsError, missing_cells_error
from finpop.audit.published_cells import PublishedCells
from finpop.core.registry.entries import Material
from finpop.core.registry.measures import measure_named
from finpop.simulation.dry_run import dry_run
from finpop.simulation.results import StudyResults
from finpop.study.exhibits import TablePlan
from finpop.study.loading import LoadedStudy
from finpop.study.plan import AS_PRINTED

# With fewer, a paper's own Monte Carlo error hides a material error in a mean or a bias.
LEAST_FOR_A_MEAN = math.ceil(((Z_LIMIT + NormalDist().inv_cdf(POWER)) / MATERIAL_SHARE) ** 2)
_LEAST_UNITS = 20  # in a smaller population, one estimate cannot tell a mean from a total


def printed_tables(study: LoadedStudy) -> dict[str, TablePlan]:
    """Those whose cells are rows of the summary."""
    return {
        name: table for name, table in study.exhibits.tables.items() if table.published and not table.computed
    }


def _users_strategies(results: StudyResults) -> set[str]:
    return {
        name for case in results.plan.cases for name, plan in case.strategies.items() if plan.method.is_users
    }


def _is_certain(cell: Missing, results: StudyResults) -> bool:
    """A strategy that failed here, or a function that names its own items, may give more on other samples."""
    for case in results.plan.cases:
        for key, series in results.outcomes(case).items():
            if cell.strategy in ("", key.strategy) and (series["failure"] != "").any():
                return False
    return cell.dimension != "item" or cell.strategy not in _users_strategies(results)


def check_printed_cells(
    study: LoadedStudy, results: StudyResults | None, unsound: Collection[str] = ()
) -> None:
    """Raise an error that lists every printed number for which the study computes nothing.

    The cells of the `unsound` strategies are passed over.
    """
    if results is None or study.plan.external_methods:
        return
    mistakes = []
    for name, table in printed_tables(study).items():
        _, lacking = PublishedCells(results).matched(name, table, AS_PRINTED)
        if certain := [
            cell for cell in lacking if cell.strategy not in unsound and _is_certain(cell, results)
        ]:
            mistakes += missing_cells_error(str(study.file.holder("tables", name)), name, certain).mistakes
    if mistakes:
        raise MissingCellsError(mistakes)


def dry_run_whole(study: LoadedStudy) -> None:
    check_printed_cells(study, dry_run(study))


def means_for_totals(results: StudyResults) -> dict[str, str]:
    """By strategy, the mistake of each function or rule of the user's whose estimates are near the truth over N."""
    mistakes = {}
    external = results.plan.external_strategies
    users = {*_users_strategies(results), *external}
    for case in results.plan.cases if users else ():
        size = results.population(case).rows
        for key, series in results.outcomes(case).items():
            if key.strategy not in users or size < _LEAST_UNITS or not {"estimate", "truth"} <= set(series):
                continue
            with np.errstate(all="ignore"):
                distance = np.abs(np.log(size * series["estimate"] / series["truth"]))
            distance = distance[series["failure"] == ""]
            if len(distance) and np.all(distance < math.log(size) / 3):
                way_out = (
                    "a rule supplies the total, also under `quantity: mean`"
                    if key.strategy in external
                    else "a function returns the total, also under `quantity: mean`, unless it asks for `estimand`"
                )
                mistakes[key.strategy] = (
                    f"its estimates are near the truth over N = {size:,}, so it seems to return a mean; {way_out}"
                )
    return mistakes


def cautions(study: LoadedStudy, results: StudyResults) -> Iterator[str]:
    """What is no mistake, but should be known before a run."""
    for name, table in printed_tables(study).items():
        assert table.published is not None
        yield from (f"tables.{name}: {note}" for note in dict.fromkeys(table.published.notes.values()))
        replicates = table.shape.published_replicates or study.plan.full_replicates
        contents, _ = PublishedCells(results).matched(name, table, AS_PRINTED)
        measures = {row["measure"] for line in contents for row in line if isinstance(row, dict)}
        means = sorted(one for one in measures if measure_named(one).material_error is Material.SPREAD)
        if means and replicates < LEAST_FOR_A_MEAN:
            yield (
                f"tables.{name}: A cell of {' or '.join(means)} can differ but never agree, since the paper ran "
                f"{replicates} replicates, and that needs {LEAST_FOR_A_MEAN}. More replicates of ours will not help."
            )

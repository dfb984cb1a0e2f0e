"""The part of a plan that its published tables need, which is all that runs on further populations."""

from dataclasses import replace
from itertools import product
from typing import Any

from finpop.core.registry.measures import FROM_VARIANCE, MEASURES
from finpop.study.dimensions import listed, select
from finpop.study.exhibits import Exhibits
from finpop.study.plan import Case, Plan


def _published_cells(exhibits: Exhibits) -> list[dict[str, Any]]:
    """What each simulated cell of a published table stands for."""
    cells = []
    for table in exhibits.tables.values():
        if table.published and not table.computed:
            places = product(table.published.row_coordinates, table.published.column_coordinates)
            cells += [{**table.shape.where, **row, **column} for row, column in places]
    return cells


def published_part(plan: Plan, exhibits: Exhibits) -> Plan:
    cells = _published_cells(exhibits)
    measures = [
        name for name in plan.measures if any(name in listed(cell.get("measure", name)) for cell in cells)
    ]
    wants_variance = any(FROM_VARIANCE.intersection(MEASURES[name].needs) for name in measures)
    dimensions = [*plan.cases[0].axes, "strategy"]
    places = [{name: cell[name] for name in dimensions if name in cell} for cell in cells]
    distinct = {repr(place): place for place in places}.values()

    def is_needed(case: Case, strategy: str) -> bool:
        row = case.axes | {"strategy": strategy}
        return strategy == plan.reference or any(select([row], place) for place in distinct)

    cases = []
    for case in plan.cases:
        strategies = {
            name: strategy for name, strategy in case.computed.strategies.items() if is_needed(case, name)
        }
        if strategies or case.truth or case.weighting:
            cases.append(replace(case, strategies=strategies, wants_variance=wants_variance))
    return replace(plan, cases=cases, measures=measures)

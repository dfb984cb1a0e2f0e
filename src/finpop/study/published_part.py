"""The part of a plan that its published tables need, or its claims. Only that runs on further populations."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

from finpop.study.dimensions import listed, select
from finpop.study.exhibits import Exhibits, merged
from finpop.study.plan import Case, Plan, StrategyPlan


def _part(plan: Plan, figures: Sequence[Mapping[str, Any]]) -> Plan:
    """Each of the `figures` picks rows of the summary."""
    measures = [
        name for name in plan.measures if any(name in listed(one.get("measure", name)) for one in figures)
    ]
    wants_variance = plan.reads_variance(measures)
    dimensions = [*plan.cases[0].axes, "strategy", "weights", "trimming"]
    places = [{name: one[name] for name in dimensions if name in one} for one in figures]
    distinct = {repr(place): place for place in places}.values()
    every_row = {
        (case.name, name, number): case.axes | {"strategy": name, "weights": weights, "trimming": rule}
        for case in plan.cases
        for name in case.strategies
        for number, (weights, rule) in enumerate(case.weight_sets)
    }
    picked = {id(row) for place in distinct for row in select(every_row.values(), place)}

    def needed(case: Case, name: str) -> StrategyPlan | None:
        strategy = case.strategies[name]
        sets = strategy.weight_sets or tuple(range(len(case.weight_sets)))
        rows = [every_row[case.name, name, number] for number in range(len(case.weight_sets))]
        wanted = tuple(one for one in sets if id(rows[one]) in picked)
        if wanted and plan.full_response_sets:
            wanted = tuple(
                one
                for one in sets
                if one in wanted or rows[one]["weights"] in plan.full_response_sets.values()
            )
        if name == plan.reference or wanted == sets:
            return strategy
        return replace(strategy, weight_sets=wanted) if wanted else None

    cases = []
    for case in plan.cases:
        strategies = {name: strategy for name in case.computed.strategies if (strategy := needed(case, name))}
        if strategies or case.truth or case.weighting:
            cases.append(replace(case, strategies=strategies, wants_variance=wants_variance))
    return replace(plan, cases=cases, measures=measures)


def published_part(plan: Plan, exhibits: Exhibits) -> Plan:
    cells = []
    for table in exhibits.tables.values():
        if table.published and not table.computed:
            places = product(table.published.row_coordinates, table.published.column_coordinates)
            cells += [{**table.shape.where, **merged(row, column)} for row, column in places]
    return _part(plan, cells)


def claimed_part(plan: Plan, exhibits: Exhibits) -> Plan:
    claims = exhibits.claims.values()
    return _part(
        plan,
        [
            claim.where | side
            for claim in claims
            for side in (claim.left, claim.right)
            if isinstance(side, dict)
        ],
    )

"""A comparison's pairs and strata as plain records."""

from collections.abc import Mapping
from typing import Any

from finpop.advice.pairs import Pair
from finpop.advice.plan_strata import ChosenStrata
from finpop.advice.recommendation import Advice, interval_of
from finpop.advice.table import figures_of
from finpop.audit.ranking import ranking
from finpop.frames.strata_rules import RULE, STRATUM
from finpop.simulation.results import StudyResults
from finpop.study.drawing import as_arguments
from finpop.study.plan import AS_PRINTED

Record = dict[str, Any]


def _allocation(pair: Pair) -> Record:
    return {"allocation": pair.first.named_sizes(pair.first.draws)} if pair.first.options.strata else {}


def _fieldwork(pair: Pair) -> Record:
    return {"units": pair.units, "interviews": pair.interviews, "cost": pair.cost}


def pair_records(advice: Advice) -> list[Record]:
    records = []
    for rank, pair, flag in zip(advice.ranks, advice.pairs, advice.flags, strict=True):
        record: Record = {"rank": rank, "design": pair.design, "n": pair.n, "strategy": pair.strategy}
        for name, figure in figures_of(pair).items():
            record |= {name: figure.value, f"{name}_mcse": figure.mcse}
        record |= _fieldwork(pair)
        records.append(record | {"failed": pair.failed, "flag": flag} | _allocation(pair))
    return records


def recommended_record(advice: Advice, categorical: list[str]) -> Record | None:
    pair = advice.best
    if pair is None:
        return None
    record: Record = {"design": pair.design, "strategy": pair.strategy, "n": pair.n}
    record |= _allocation(pair) | _fieldwork(pair)
    record |= {"interval": interval_of(pair)} | {
        name: figure.value for name, figure in figures_of(pair).items()
    }
    return record | {
        "draw": {"design": pair.design, **as_arguments(pair.case.samples.design.options, categorical)}
    }


def within_first_design(results: StudyResults) -> list[Record]:
    """The strategies against `ht`, with the coverage of normal intervals."""
    first = results.plan.cases[0]
    table = ranking(results, AS_PRINTED)
    records = []
    for labels, cells in table.values.items():
        record: Record = dict(zip(table.row_headers, labels, strict=True))
        if record.pop("scenario", first.scenario) == first.scenario:
            for name, cell in cells.items():
                record |= (
                    {name: cell["value"], f"{name}_mcse": cell["mcse"]}
                    if isinstance(cell, Mapping)
                    else {name: int(cell)}
                )
            records.append(record)
    return records


def strata_records(strata: ChosenStrata, pair: Pair) -> list[Record]:
    groups = pair.first.named_strata
    draws = pair.first.named_sizes(pair.first.draws)
    units = dict(zip(groups.names.tolist(), groups.sizes.tolist(), strict=True))
    return [
        {STRATUM: name, RULE: rule, "units": units[name], "n": draws[name]}
        for name, rule in strata.rules.items()
    ]


def on_other_units(checked: dict[str, float]) -> str:
    places = {"checked_cv": "overall", "checked_domain_cv": "in a domain"}
    cvs = " and ".join(f"{100 * cv:.3g}% {places[name]}" for name, cv in checked.items())
    return (
        f" But these values chose the strata: on units that did not, expect a CV of up to {cvs}."
        if cvs
        else ""
    )

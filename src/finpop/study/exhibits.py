"""A study's tables, figures and claims, with every reference resolved."""

from dataclasses import dataclass
from typing import Any

from finpop.core.call import Call
from finpop.study.schema import CauseInWords, Claim, QuotedNumber, TableShape

Coordinates = dict[str, str]


def merged(*places: Coordinates) -> Coordinates:
    """A later place overrides an earlier one, but the parts of an item are joined, as in "income, region=north"."""
    items = [place["item"] for place in places if "item" in place]
    joined = {"item": ", ".join(dict.fromkeys(filter(None, items)))} if items else {}
    return {dimension: label for place in places for dimension, label in place.items()} | joined


@dataclass(frozen=True)
class PublishedTable:
    """A paper's table as printed, with what each row and column stands for."""

    row_headers: list[str]
    rows: list[tuple[str, ...]]
    columns: list[str]
    values: list[list[str]]  # with the printed digits; "" where the paper has no number
    scales: list[list[float]]  # each printed number is the study's times this
    row_coordinates: list[Coordinates]
    column_coordinates: list[Coordinates]
    file: dict[str, str]  # its digest
    notes: dict[tuple[int, int], str]  # by row and column, how a number was read where that may surprise
    not_rebuilt: dict[str, int]  # each heading or row label that was left out, with its count of numbers


@dataclass(frozen=True)
class TablePlan:
    shape: TableShape
    published: PublishedTable | None
    computed: Call | None


@dataclass(frozen=True)
class FigurePlan:
    caption: str
    method: Call


@dataclass(frozen=True)
class Description:
    """What a study says of itself."""

    title: str
    question: str
    paper: str
    group: str
    readings: dict[str, str]  # the reason for each reading other than as_printed
    assumptions: list[str]
    findings: list[str]
    substance: str  # a digest of all but its wording
    guesses: list[str]  # the readings that change only a guess of ours
    citation: str
    topic: str
    order: int  # among its paper's studies
    answer: list[str]  # the claims that answer its question
    changes: dict[str, list[str]]  # by reading, the parameters that it changes
    choices: dict[str, dict[str, Any]]  # by reading, the value of each parameter that has alternatives
    causes: dict[str, CauseInWords]  # by parameter


@dataclass(frozen=True)
class Exhibits:
    description: Description
    tables: dict[str, TablePlan]
    claims: dict[str, Claim]
    labels: dict[str, str]
    numbers: dict[str, QuotedNumber]


def exhibit_label(name: str) -> str:
    """`table_4_3` is "Table 4.3", and `weight_spread` is "Weight spread"."""
    kind, *rest = name.split("_")
    numbered = all(part.isdigit() for part in rest)
    return f"{kind[0].upper()}{kind[1:]} {('.' if numbered else ' ').join(rest)}".strip()

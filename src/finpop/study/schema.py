"""The keys of a study file. config/README.md describes them, and config/study.schema.json is made from them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from annotated_types import Ge, Gt, Le, Lt, MaxLen, MinLen

from finpop.core.arrays import Count, NonNegative, Positive
from finpop.core.limits import Digits, Replicates
from finpop.core.population import Evidence
from finpop.core.strict import Strict
from finpop.weighting.options import Weighting

STUDY_FORMAT = 1

# Picks summary rows: each key is a dimension (a grid axis, strategy, measure, ...) with its allowed values.
Where = dict[str, str | list[str]]
# A method with its options, checked against the method's own signature. A string is a `$reference`.
Section = dict[str, Any] | str
# Where a table gives its Monte Carlo errors: after each number, or as the largest one in a note.
ErrorsIn = Literal["brackets", "note"]


@dataclass(frozen=True)
class Reading(Strict):
    """With `guess`, it keeps all that the paper prints, and changes only what we had to guess."""

    reason: str
    parameters: dict[str, Any]
    guess: bool | None = None


@dataclass(frozen=True)
class CauseInWords(Strict):
    """What it means to change one parameter, in words for the paper's editor and authors."""

    title: str
    reason: str
    question: str


@dataclass(frozen=True)
class FurtherPopulations(Strict):
    count: Annotated[int, Ge(10), Le(1000)] = 10
    replicates: Replicates | None = None


@dataclass(frozen=True)
class FormulaLabel(Strict):
    """A label in LaTeX's mathematics, without the dollar signs."""

    formula: Annotated[str, MinLen(1), MaxLen(500)]


@dataclass(frozen=True)
class Typesetting(Strict):
    """Widths are in centimetres, and the size of the figures' text is in points."""

    table_width: Annotated[float, Ge(6), Le(100)] = 17
    errors: ErrorsIn = "brackets"
    figure_width: Annotated[float, Ge(5), Le(100)] | None = None
    font_size: Annotated[float, Ge(4), Le(30)] = 9


@dataclass(frozen=True)
class QuotedNumber(Strict):
    """One number of the summary, for the text of a paper."""

    where: Where
    digits: Digits | None = None


@dataclass(frozen=True)
class TableShape(Strict):
    """A table in the layout of a `published` CSV file, or with `rows` and `columns` of dimensions."""

    title: str
    published: Path | None = None
    published_replicates: Count | None = None
    label_columns: Count = 1
    labels: dict[str, dict[str, str]] = field(default_factory=dict)
    label_dimensions: dict[str, str] = field(default_factory=dict)
    scales: dict[str, Positive] = field(default_factory=dict)
    not_rebuilt: list[str] = field(default_factory=list)
    brackets: str | None = None
    decimal: Literal[".", ","] | None = None
    rows: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    where: Where = field(default_factory=dict)
    average: list[str] = field(default_factory=list)
    median: list[str] = field(default_factory=list)
    computed: dict[str, Any] | None = None
    evidence: Evidence | None = None
    digits: Digits | None = None
    errors: ErrorsIn | None = None


@dataclass(frozen=True)
class Claim(Strict):
    """Figures on the `left` lie below, above or near those on the `right` (times `factor`), or a number."""

    statement: str
    left: Where
    relation: Literal["below", "above", "near"]
    right: Where | float
    where: Where = field(default_factory=dict)
    factor: Positive = 1
    tolerance: Positive | None = None
    absolute: bool = False
    average: list[str] = field(default_factory=list)
    largest: list[str] = field(default_factory=list)
    true_of: Literal["all", "most", "some"] = "all"
    right_error: NonNegative = 0
    section: str = ""
    narrows: str = ""
    over: Where = field(default_factory=dict)


@dataclass(frozen=True)
class Robustness(Strict):
    """What the target robustness does with the study's claims."""

    draws: Annotated[int, Ge(2), Le(100)] | None = None
    replicates: Replicates | None = None


@dataclass(frozen=True)
class NamedSample(Strict):
    """A sample of the population, or `of` an earlier one. It `observes` some columns, or by default all."""

    design: Section | None = None  # without one, it is the earlier sample with further steps
    of: str = ""
    observes: list[str] | str | None = None
    steps: list[Any] | str = field(default_factory=list)


@dataclass(frozen=True)
class Study(Strict):
    population: Section
    strategies: Annotated[dict[str, Section], MinLen(1)]
    extends: str | None = None
    stream_name: str | None = None
    household: str | None = None
    design: Section | None = None
    steps: list[Any] | str = field(default_factory=list)
    samples: dict[str, NamedSample] = field(default_factory=dict)
    response: str = ""
    estimands: dict[str, Section] | list[str] = field(default_factory=dict)
    format: Count = STUDY_FORMAT
    title: str = ""
    question: str = ""
    labels: dict[str, str | FormulaLabel] = field(default_factory=dict)
    paper: str = ""
    citation: str = ""
    topic: str = ""
    order: Annotated[int, Ge(1), Le(1000)] | None = None
    answer: list[str] = field(default_factory=list)
    causes: dict[str, CauseInWords] = field(default_factory=dict)
    group: Literal["default", "extensions"] = "default"
    quantity: Literal["total", "mean"] = "total"
    replicates: Replicates = 1000
    batch_size: Count = 1000
    grid: dict[str, Annotated[list[Any] | dict[str, Any], MinLen(1)]] = field(default_factory=dict)
    streams: Literal["common"] | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    defaults: dict[str, Any] = field(default_factory=dict)
    readings: dict[str, Reading] = field(default_factory=dict)
    alternatives: dict[str, Annotated[list[Any], MinLen(2)]] = field(default_factory=dict)
    robustness: Robustness | None = None
    measures: Annotated[list[Any], MinLen(1)] = field(
        default_factory=lambda: ["bias", "standard_error", "mse", "coverage"]
    )
    reference: str | None = None
    level: Annotated[float, Gt(0), Lt(1)] | str | None = None
    intervals: Literal["normal", "t"] | None = None
    true_value: Any = None
    weighting: Weighting | None = None
    truth: Section | None = None
    further_populations: FurtherPopulations | None = None
    assumptions: list[str] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    tables: dict[str, TableShape] = field(default_factory=dict)
    figures: dict[str, dict[str, Any]] = field(default_factory=dict)
    claims: dict[str, Claim] = field(default_factory=dict)
    numbers: dict[str, dict[str, Any]] = field(default_factory=dict)  # each a `where`, or a `QuotedNumber`
    typesetting: Typesetting = field(default_factory=Typesetting)

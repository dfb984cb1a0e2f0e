"""What is said of how a sample was drawn and weighted: by options, or by the design that it carries.

A design file holds the same as YAML. It is data, and never runs code.
"""

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd
import yaml

from finpop.core.arguments import ColumnNames, check_choice, names_of
from finpop.core.arrays import Count, Positive
from finpop.core.designs import SinglePsu
from finpop.core.errors import FinpopError, notice, option
from finpop.core.files import write_text
from finpop.core.strict import Strict
from finpop.frames.carried_design import DESIGN, design_file_of
from finpop.frames.names import folded
from finpop.study.checking import check
from finpop.study.yaml_file import read_yaml
from finpop.weighting.distances import Distance
from finpop.weighting.trimming import Rule

DESIGN_FORMAT = 1
CALIBRATED_WEIGHT = "calibrated_weight"
HowDrawn = Literal["with_replacement", "without_replacement", "poisson"]
Formula = Literal["hajek", "independent", "successive_differences", "balanced"]
ResampledVariance = Literal["jackknife", "brr", "sdr", "bootstrap"]
DesignFile = str | os.PathLike[str] | None


@dataclass(frozen=True)
class KnownTotal(Strict):
    variable: str
    total: float
    level: str = ""
    counts: Literal["persons", "households"] = "persons"


@dataclass(frozen=True)
class CalibrationDone(Strict):
    totals: list[KnownTotal]
    distance: Distance = "linear"
    bounds: tuple[float, float] | None = None
    household: str | None = None
    trim: Rule | None = None
    # Whether a household's size counted all its rows. If it is not said, only those with a weight counted.
    all_members: bool | None = None
    of_households: bool | None = (
        None  # whether it was done on a row for each household, before persons were joined
    )


@dataclass(frozen=True)
class ReplicateColumns(Strict):
    """Replicate weights that have been through every step."""

    pattern: str
    variance: ResampledVariance
    scales: list[float]
    about_estimate: bool = False
    degrees_of_freedom: float | None = (
        None  # if they came with the sample, whose strata and PSUs are then unknown
    )


@dataclass(frozen=True)
class HandedOn(Strict):
    """What `Survey.write` says of a file whose replicate weights stand for its design and its steps."""

    files: list[str] = field(default_factory=list)  # the tables beside it that it was written with
    steps: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)  # of every standard error from the replicate weights
    caveats: dict[str, list[str]] = field(default_factory=dict)  # of the estimates from one column
    versions: dict[str, list[str]] = field(default_factory=dict)  # the columns of a variable that has several
    not_asked: list[str] = field(default_factory=list)  # the columns whose gaps are no missing answers
    categorical: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class VarianceMatrix(Strict):
    """A variance formula that finpop does not know. Each list and matrix is in the order of the column `row`."""

    row: str
    stratum: list[int]
    psu: list[int]
    correction: list[float]
    sampled_share: list[float]
    covariances: str  # n x n little-endian doubles, compressed by zlib, in base 64
    variances: str = ""  # if they differ from those


@dataclass(frozen=True)
class DesignDescription(Strict):
    """`weight` names the design weights, and the next three name columns too. What is empty was not said."""

    weight: str
    strata: str | None = None
    psu: list[str] = field(default_factory=list)
    population_psus: list[str] = field(default_factory=list)
    drawn: HowDrawn | None = None
    single_psu: SinglePsu | None = None
    expected_size: Positive | None = None
    household: str | None = None
    # The rest is only in a design file. One without a formula has that which its other keys imply.
    variance_formula: Formula | None = None
    variance_matrix: VarianceMatrix | None = None
    take_all: str | None = None  # 1 in the take-all stratum
    order: str | None = None  # places in the sorted frame, for a sample that is spread along it
    balance: list[str] = field(default_factory=list)
    categorical: list[str] = field(default_factory=list)  # those of `balance` that are
    imbalance: list[float] = field(default_factory=list)  # by how much the sample misses each balancing total
    balancing_totals: list[float] = field(default_factory=list)
    psu_probability: str | None = None
    psu_rows: str | None = None  # the rows that each PSU has in the frame
    household_rows: str | None = None  # the members of each household, if not all of them were drawn
    of_households: bool | None = None  # whether the other keys describe a table with a row for each household
    rows: Count | None = None
    weight_sum: float | None = None
    calibration: CalibrationDone | None = None
    replicate_weights: ReplicateColumns | None = None
    handed_on: HandedOn | None = None
    format: Count = DESIGN_FORMAT

    @property
    def structure(self) -> list[str]:
        """The columns that place a row in the design."""
        single = [self.strata, self.take_all, self.order, self.psu_probability, self.psu_rows]
        single += [self.household, self.household_rows]
        single.append(self.variance_matrix.row if self.variance_matrix else None)
        return [*filter(None, single), *self.psu, *self.population_psus, *self.balance]

    @property
    def final_weight(self) -> str:
        return CALIBRATED_WEIGHT if self.calibration else self.weight

    @property
    def has_correction(self) -> bool:
        return self.drawn in ("without_replacement", "poisson") or bool(self.population_psus)

    def as_mapping(self) -> dict[str, Any]:
        def stated(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
            return {
                key: list(value) if isinstance(value, tuple) else value
                for key, value in pairs
                if value not in (None, [], {}, "")
            }

        return {"format": self.format} | asdict(self, dict_factory=stated)


def described_by(
    weight: str | None,
    strata: str | None = None,
    psu: ColumnNames | None = None,
    population_psus: ColumnNames | None = None,
    drawn: HowDrawn | None = None,
    single_psu: SinglePsu | None = None,
    expected_size: float | None = None,
) -> DesignDescription:
    """From a function's options. The weight is empty if it was not given."""
    if drawn is not None:
        check_choice("way of drawing", drawn, HowDrawn)
    if single_psu is not None:
        check_choice("single-PSU policy", single_psu, SinglePsu)
    if expected_size is not None and not 0 < expected_size < float("inf"):
        raise FinpopError(f"the expected sample size must be a positive number, not {expected_size}")
    stages = names_of(psu or ()), names_of(population_psus or ())
    return DesignDescription(weight or "", strata, *stages, drawn, single_psu, expected_size)


def read_design(source: str | os.PathLike[str] | dict[str, Any]) -> DesignDescription:
    place = "the sample's design" if isinstance(source, dict) else os.fspath(source)
    if not isinstance(source, dict) and not Path(source).is_file():
        raise FinpopError(f"there is no design file {place}")
    content = source if isinstance(source, dict) else read_yaml(Path(source))
    version = content.get("format") if isinstance(content, dict) else None
    if isinstance(version, int) and version > DESIGN_FORMAT:
        raise FinpopError(f"{place} has format version {version}; upgrade finpop to read it")
    return check(
        DesignDescription, content, lambda keys: ": ".join([place, ".".join(keys)]).removesuffix(": ")
    )


def write_design(design: Mapping[str, Any], path: Path, remark: str = "") -> None:
    """Each line of the `remark` becomes a comment."""
    body = yaml.safe_dump(
        dict(design), sort_keys=False, allow_unicode=True, default_flow_style=None, width=110
    )
    heading = "How the sample beside this file was drawn and weighted. finpop reads it in place of options."
    write_text(path, "".join(f"# {line}\n" for line in [heading, *remark.splitlines()]) + body)


def _alike(first: Any, second: Any) -> bool:
    return folded(first) == folded(second) or (not first and not second)


_SAID = ("strata", "psu", "population_psus", "drawn", "expected_size")


def _spoken(value: Any) -> str:
    return ", ".join(value) if isinstance(value, list) and value else str(value or "none")


def merged(stored: DesignDescription, given: DesignDescription) -> DesignDescription:
    """Options may repeat a design, and add what it leaves unsaid, but not contradict it."""
    changes: dict[str, Any] = {"single_psu": given.single_psu or stored.single_psu}
    conflicts = (
        []
        if not given.weight or _alike(given.weight, stored.final_weight)
        else [("weight", stored.final_weight)]
    )
    for name in _SAID:
        ours = getattr(stored, name)
        theirs = getattr(given, name)
        if theirs and not _alike(ours, theirs):
            # A sample that finpop drew has no strata or PSUs but those that its design names.
            if ours or ((stored.drawn or stored.handed_on) and name != "expected_size"):
                conflicts.append((name, ours))
            changes[name] = theirs
    for name, ours in conflicts:
        raise FinpopError(
            f"{option(name)} is {_spoken(getattr(given, name))}, which contradicts the sample's design file, where it "
            f"is {_spoken(ours)}; drop the option, "
            f"or describe the whole design with {option('weight')} and no design file"
        )
    return replace(stored, **changes)


def carried_by(sample: pd.DataFrame) -> DesignDescription | None:
    source = sample.attrs.get(DESIGN) if isinstance(sample, pd.DataFrame) else None
    return None if source is None else read_design(source)


def _say_if_set_aside(sample: pd.DataFrame, given: DesignDescription) -> None:
    try:
        stored = carried_by(sample)
    except FinpopError as error:
        notice(f"the sample's design file was not used: {error}")
        return
    if stored is None:
        return
    differing = [name for name in _SAID[:-1] if not _alike(getattr(stored, name), getattr(given, name))]
    said = [
        f"{name.replace('_', ' ')} {_spoken(getattr(stored, name))}"
        for name in differing
        if stored.drawn or getattr(stored, name)
    ]
    if stored.handed_on:
        said.append("replicate weights")
    elif stored.calibration:
        said.append("a calibration")
    elif not _alike(stored.weight, given.weight):
        said.append(f"weight {stored.weight}")
    if said:
        notice(
            f"the options were used, but they contradict the sample's design file, which has {'; '.join(said)}. "
            f"Without {option('weight')}, the design file is used"
        )


def resolve(sample: pd.DataFrame, given: DesignDescription, design_file: DesignFile) -> DesignDescription:
    """Given a weight and no design file, the options alone count."""
    if design_file is not None:
        return merged(read_design(design_file), given)
    if given.weight:
        _say_if_set_aside(sample, given)
        return given
    stored = carried_by(sample)
    if stored is None:
        raise FinpopError(
            f"the sample has no design with it; name its weights with {option('weight')}, or the file that draw or "
            f"calibrate wrote with {option('design_file')}. In Python, the design stays with the first table of a merge"
        )
    return merged(stored, given)


def design_columns(sample: Path, options: Mapping[str, Any]) -> tuple[list[str], list[str], list[str]]:
    """What a command's design options name, and the design file that it would use.

    These are the weights and the structure, the columns of a calibration or of imputed versions, and the patterns of
    replicate weights.
    """
    given = described_by(options.get("weight"), None, options.get("psu"), options.get("population_psus"))
    file = options.get("design_file") or design_file_of(sample)
    uses_file = options.get("design_file") or (not given.weight and file.is_file())
    stored = read_design(file) if uses_file else given
    structure = [name for one in (given, stored) for name in [one.weight, *one.structure]]
    done = stored.calibration
    replicates = stored.replicate_weights
    calibrated = [*(total.variable for total in done.totals), *filter(None, [done.household])] if done else []
    if stored.handed_on:
        versions = stored.handed_on.versions
        calibrated += [*versions, *(column for columns in versions.values() for column in columns)]
    patterns = [options.get("replicate_weights"), replicates and replicates.pattern]
    return (
        [
            *structure,
            *(options.get("strata") or ()),
            *filter(None, [options.get("household")]),
            CALIBRATED_WEIGHT,
        ],
        calibrated,
        [str(pattern) for pattern in patterns if pattern],
    )

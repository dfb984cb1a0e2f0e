"""The options with which `draw` and `compare` describe a design, as a study file's section."""

import inspect
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias, get_args

import pandas as pd

from finpop.core.arrays import Array
from finpop.core.errors import FinpopError, UnknownNameError, notice, option, suggest
from finpop.core.expressions.expression import Expression
from finpop.core.limits import SampleSize
from finpop.core.registry.offered import DESIGNS
from finpop.designs.first_stage import Rule
from finpop.frames.allocation import read_allocation
from finpop.frames.columns import Table, label
from finpop.frames.names import folded
from finpop.frames.reader import read_table
from finpop.study.checking import check
from finpop.study.sections import options_of

Allocation: TypeAlias = str | os.PathLike[str] | Mapping[Any, SampleSize] | pd.DataFrame
_SPELT = {"by": "allocate_by", "sizes": "allocation"}  # where the commands' names are not the study file's


def allocation_file(allocation: object) -> Path | None:
    """The file that an allocation names, if it is no rule."""
    if not isinstance(allocation, str | os.PathLike) or allocation in get_args(Rule):
        return None
    if not Path(allocation).is_file():
        raise FinpopError(
            f'the allocation "{allocation}" is no file and no rule; {suggest(str(allocation), get_args(Rule))}'
        )
    return Path(allocation)


def as_arguments(section: Mapping[str, Any], categorical: Sequence[str]) -> dict[str, Any]:
    """A design's options as `draw` takes them."""
    arguments = {_SPELT.get(name, name): value for name, value in section.items()}
    in_use = [*section.get("balance", ()), *section.get("sort", ())]
    declared = [name for name in in_use if folded(name) in map(folded, categorical)]
    return arguments | ({"categorical": declared} if declared else {})


def takes(design: str) -> Mapping[str, inspect.Parameter]:
    if design not in DESIGNS:
        raise UnknownNameError("design", design, DESIGNS)
    return dict(list(inspect.signature(DESIGNS[design].function).parameters.items())[1:])


@dataclass(frozen=True)
class Drawing:
    """The options that were given, by their names in a study file."""

    options: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls, *, allocation: Allocation | None = None, allocate_by: str | None = None, **others: Any
    ) -> "Drawing":
        if file := allocation_file(allocation):
            allocation = read_table(file)
        if isinstance(allocation, pd.DataFrame):
            allocation = read_allocation(allocation, others.get("strata"))
        if isinstance(allocation, Mapping | pd.Series):
            others["sizes"] = {label(name): size for name, size in allocation.items()}
            allocation = None
            if broken := [
                size for size in others["sizes"].values() if not isinstance(size, Real) or size % 1
            ]:
                raise FinpopError(f"each stratum's size must be a whole number, unlike {broken[0]!r}")
            others["sizes"] = {name: int(size) for name, size in others["sizes"].items()}
        elif allocation is None and allocate_by:
            allocation = "neyman"
        if (allocation == "neyman") != bool(allocate_by):
            raise FinpopError(
                f"{option('allocation', 'neyman')} and {option('allocate_by')}, "
                "the column whose spread it uses, go together"
            )
        given = {"allocation": allocation, "by": allocate_by, **others}
        return cls({name: value for name, value in given.items() if value not in (None, [], "")})

    @property
    def usual_design(self) -> str:
        implied = {"balance": "cube", "sort": "systematic", "size": "sampford", "strata": "stratified"}
        return next((design for name, design in implied.items() if name in self.options), "srs")

    @property
    def stated_size(self) -> int | None:
        """The sample size that follows from the sizes of the strata."""
        return sum(self.options["sizes"].values()) if "sizes" in self.options else None

    @property
    def labels(self) -> list[str]:
        return [self.options[name] for name in ("strata", "psu", "household") if name in self.options]

    @property
    def columns(self) -> list[str]:
        own = self.options
        conditions = Expression(own["take_all"]).names if "take_all" in own else []
        named = [own.get("size"), *self.labels, own.get("by"), *own.get("balance", ()), *own.get("sort", ())]
        return list(dict.fromkeys(filter(None, [*named, *conditions])))

    def read(self, table: Table, categorical: Sequence[str]) -> dict[str, Array]:
        """The columns in use, checked."""
        columns = table.variables(self.columns, [*categorical, *self.labels])
        if size := self.options.get("size"):
            columns[size] = table.positive(size)
            if psu := self.options.get("psu") or self.options.get("household"):
                keys = filter(None, [self.options.get("strata"), psu])
                values = pd.Series(columns[size]).groupby([columns[name] for name in keys])
                if (
                    (values.nunique() == 1).all()
                    and values.ngroups < len(table)
                    and values.first().nunique() > 1
                ):
                    notice(
                        f'"{size}" is the same throughout each "{psu}", and a PSU\'s size is its total over the rows; '
                        "if it is already the PSU's size, divide it by the PSU's rows first"
                    )
        return columns

    def check_used_by(self, designs: Sequence[str]) -> None:
        for name in self.options:
            if not any(name in takes(design) for design in designs):
                raise FinpopError(
                    f"the design {' or '.join(designs)} would ignore {option(_SPELT.get(name, name))}; "
                    "drop it, or choose another design"
                )

    def section(self, design: str, n: int) -> dict[str, Any]:
        """With those of the options that the design takes."""
        parameters = takes(design)
        given = {"n": n} | {name: value for name, value in self.options.items() if name in parameters}
        for name, parameter in parameters.items():
            if parameter.default is parameter.empty and name not in given:
                raise FinpopError(f"the design {design} needs a {name} column; name it with {option(name)}")
        checked = check(
            options_of(DESIGNS[design].function),
            given,
            lambda keys: " ".join([option(_SPELT.get(keys[0], keys[0])), *keys[1:]]),
        )
        return {"method": design} | {name: getattr(checked, name) for name in given}

"""A study's scenarios, and the `$name` references that take their values from them."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, cast

from finpop.core.errors import FinpopError, UnknownNameError
from finpop.core.limits import MOST_NESTING, MOST_SCENARIOS, MOST_VALUES
from finpop.study.schema import Study
from finpop.study.sections import is_given_method
from finpop.study.study_file import StudyFile

_RANGE = re.compile(r"(\w*\D)(\d{1,4})\.\.\1(\d{1,4})")


def axis_values(study: Study, file: StudyFile) -> dict[str, dict[str, Any]]:
    """Each axis's values by their labels."""
    axes = {}
    for axis, values in study.grid.items():
        if isinstance(values, list) and any(
            isinstance(value, dict | list) or is_given_method(value) for value in values
        ):
            raise file.error(
                "values that are lists, mappings or methods need labels, as in `label: value`", "grid", axis
            )
        axes[axis] = values if isinstance(values, dict) else {str(value): value for value in values}
        if len(axes[axis]) < len(values):
            raise file.error("a value is listed twice", "grid", axis)
    count = math.prod(map(len, axes.values())) * (1 + len(study.readings))
    if count > MOST_SCENARIOS:
        raise file.error(
            f"this makes {count:,} scenarios under all readings, and at most {MOST_SCENARIOS:,} are allowed",
            "grid",
        )
    return axes


def _spelt_out(value: Any) -> list[Any]:
    """In a list, `x1..x3` stands for x1, x2 and x3."""
    names = _RANGE.fullmatch(value) if isinstance(value, str) else None
    return [f"{names[1]}{number}" for number in range(int(names[2]), int(names[3]) + 1)] if names else [value]


def scenario_name(labels: Mapping[str, str]) -> str:
    return ",".join(f"{axis}={label}" for axis, label in labels.items()) or "all"


@dataclass(frozen=True)
class GridScope:
    """The values in force for one scenario under one reading."""

    file: StudyFile
    labels: dict[str, str]
    values: dict[str, Any]

    def resolve(self, content: Any, *keys: str, used: set[str] | None = None) -> Any:
        """Replace each `$name` or `$name.key`, adding the names to `used`. `$$` starts a literal `$`."""
        return _Resolving(self, set() if used is None else used).resolve(content, keys, ())

    def name(self, used: set[str]) -> str:
        """The part of the scenario that something depends on, whatever the order of the axes."""
        return scenario_name({axis: self.labels[axis] for axis in sorted(used & set(self.labels))})

    def stream_key(self, used: set[str], *sections: tuple[str, ...]) -> str:
        """The same, for the random numbers of some sections, which are given by their keys.

        Under `extends` it has the axes that the parent's sections use, so that the parent's random numbers stay.
        """
        parent = self.file.lineage.first
        if parent is None:
            return self.name(used)
        grid, parameters = (parent.content.get(key) or {} for key in ("grid", "parameters"))
        theirs = set[str]()
        if all(map(parent.has, sections)):
            with suppress(FinpopError):  # as if the child has removed an axis
                scope = GridScope(self.file, self.labels, {**parameters, **self.values})
                scope.resolve(list(map(parent.at, sections)), used=theirs)
                used = theirs
        return self.name(used & set(grid))


@dataclass
class _Resolving:
    scope: GridScope
    used: set[str]
    count: int = 0

    def resolve(self, content: Any, keys: tuple[str, ...], within: tuple[str, ...]) -> Any:
        self.count += 1
        if self.count > MOST_VALUES or len(within) + len(keys) > MOST_NESTING:
            limits = f"at most {MOST_VALUES:,} values, nested at most {MOST_NESTING} deep"
            raise self.scope.file.error(f"with each reference spelt out, this may hold {limits}", *keys[:3])
        if isinstance(content, dict):
            return {key: self.resolve(value, (*keys, str(key)), within) for key, value in content.items()}
        if isinstance(content, list):
            names = [name for value in content for name in _spelt_out(self.resolve(value, keys, within))]
            self.count += len(names) - len(content)
            return names
        if not isinstance(content, str) or not content.startswith("$"):
            return content
        return content[1:] if content.startswith("$$") else self._referred(content, keys, within)

    def _referred(self, reference: str, keys: tuple[str, ...], within: tuple[str, ...]) -> Any:
        file = self.scope.file
        value = cast(Any, self.scope.values)
        if reference in within:
            raise file.error(f"{reference} refers to itself", *keys)
        for part in reference[1:].split("."):
            if isinstance(value, str):  # it may itself refer to a mapping
                value = self.resolve(value, keys, (*within, reference))
            if not isinstance(value, dict) or part not in value:
                choices = value if isinstance(value, dict) else []
                raise file.error(UnknownNameError("grid axis or parameter", part, choices), *keys)
            value = value[part]
        self.used.add(reference[1:].partition(".")[0])
        return self.resolve(value, keys, (*within, reference))


def scopes(study: Study, file: StudyFile, changed: Mapping[str, Any]) -> Iterator[GridScope]:
    """Every scenario, under the reading that `changed` some parameters."""
    axes = axis_values(study, file)
    for combination in itertools.product(*axes.values()):
        labels = dict(zip(axes, combination, strict=True))
        values = {axis: axes[axis][label] for axis, label in labels.items()}
        yield GridScope(file, labels, {**study.parameters, **changed, **values})

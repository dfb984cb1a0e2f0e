"""The dimensions and labels that a study's exhibits may name."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from finpop.core.errors import UnknownNameError
from finpop.core.labels import canonical
from finpop.study.dimensions import listed
from finpop.study.study_file import StudyFile


@dataclass(frozen=True)
class Vocabulary:
    file: StudyFile
    labels: Mapping[str, list[str] | None]  # by dimension; None where only a run can tell

    def check_dimensions(self, dimensions: Iterable[str], *keys: str) -> None:
        for dimension in dimensions:
            if dimension not in self.labels:
                raise self.file.error(UnknownNameError("dimension", dimension, self.labels), *keys)

    def check(self, where: Mapping[str, str | Sequence[str]], *keys: str) -> None:
        self.check_dimensions(where, *keys)
        for dimension, values in where.items():
            known = self.labels[dimension]
            for value in listed(values):
                if known is not None and canonical(value) not in map(canonical, known):
                    raise self.file.error(UnknownNameError(dimension, value, known), *keys, dimension)

    def meaning(self, text: str) -> dict[str, str] | None:
        """The strategy, measure or weight set that a heading spells, in any letter case; or else the grid's value."""
        for dimension in ("strategy", "measure", "weights", "estimand"):
            for label in self.labels.get(dimension) or []:
                if label.casefold() == text.casefold().replace(" ", "_") or label == text:
                    return {dimension: label}
        axis, _, value = (part.strip() for part in text.partition("="))
        if axis not in self.labels:  # a value may itself hold a "=", as ">=65" does
            axis, value = "", text
        meanings = [
            {dimension: label}
            for dimension, labels in self.labels.items()
            for label in labels or ()
            if canonical(label) == canonical(value) and axis in ("", dimension)
        ]
        return meanings[0] if len(meanings) == 1 else None

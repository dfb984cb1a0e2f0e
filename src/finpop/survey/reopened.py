"""A file from `Survey.write`, opened again with its versions and with what was said of its columns."""

from dataclasses import dataclass

import numpy as np

from finpop.core.errors import FinpopError, some
from finpop.core.sample import Sample, Step
from finpop.core.streams import Stream
from finpop.core.values import Values
from finpop.imputation.record import Imputation
from finpop.imputation.steps import with_imputation
from finpop.survey.description import HandedOn
from finpop.survey.real_sample import table_of
from finpop.survey.steps import OnTable


@dataclass(frozen=True)
class _Versions:
    name: str
    columns: list[str]

    def __call__(self, sample: Sample) -> Sample:
        table = table_of(sample)
        if lacking := [column for column in self.columns if column not in table]:
            raise FinpopError(
                f'the sample lacks {some(lacking)}, which its design names as versions of "{self.name}"'
            )
        rows = np.arange(len(sample.units))[sample.rows]
        has_value = np.any([~table.is_missing(column) for column in self.columns], axis=0)
        recipients = np.flatnonzero((table.is_missing(self.name) & has_value)[rows])
        versions = [Values(column=column) for column in self.columns]
        return with_imputation(sample, Imputation(self.name, versions, rows, recipients, None), versions)


@dataclass(frozen=True)
class _AsSaid:
    said: HandedOn

    def __call__(self, sample: Sample) -> Sample:
        caveats = tuple((column, text) for column, texts in self.said.caveats.items() for text in texts)
        return sample.with_same_weights(
            caveats=caveats, imputed=sample.imputed.with_not_asked(self.said.not_asked)
        )


def reopening(sample: Sample, said: HandedOn) -> list[Step]:
    """The steps that restore them. A variable that has been taken out of the file needs no versions."""
    table = table_of(sample)
    stream = Stream(1, "step", "versions")
    versions = [
        OnTable(_Versions(name, columns), stream) for name, columns in said.versions.items() if name in table
    ]
    return [*versions, _AsSaid(said)]

"""A finished study, as its tables, figures and claims read it."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from finpop.core.arrays import BoolArray, FloatArray
from finpop.core.errors import FinpopError
from finpop.core.files import csv_records
from finpop.core.population import Population, Provenance
from finpop.core.registry.measures import FROM_VARIANCE, measure_named
from finpop.simulation.folder import StudyFolder
from finpop.simulation.job_files import JobFiles, result_inputs
from finpop.simulation.measures.applying import (
    measure,
    measure_series,
    only_on,
    reference_series,
    with_intervals,
)
from finpop.simulation.measures.monte_carlo import Measured
from finpop.simulation.notes import limiting_notes, single_rows
from finpop.simulation.outcomes import Key, Outcomes, Series
from finpop.simulation.stages.summary import StoredOutcomes
from finpop.study.dimensions import OWN_DIMENSIONS, Row, select
from finpop.study.plan import AS_PRINTED, Case, Plan
from finpop.study.schema import Where
from finpop.study.wording import Wording


def with_numbers(record: dict[str, str]) -> dict[str, Any]:
    """A row of a summary with its value and error as numbers."""
    return {"estimand": "", **record, **{name: float(record[name] or "nan") for name in ("value", "mcse")}}


def read_summary(files: JobFiles, path: Path) -> list[Row]:
    try:
        return [with_numbers(record) for record in csv_records(files.folder.read_text(path))]
    except (KeyError, ValueError):
        raise FinpopError(f"{path} is not a summary as finpop writes it") from None


class StudyResults:
    def __init__(self, plan: Plan, files: JobFiles, labels: Mapping[str, str] | None = None) -> None:
        self.plan = plan
        self.files = files
        self._given_labels = labels
        self.dimensions = list(dict.fromkeys([*plan.cases[0].axes, *OWN_DIMENSIONS]))
        self._cases = {(case.scenario, case.reading): case for case in plan.cases}
        self._figures = lru_cache(maxsize=256)(self._measure_case)
        stored = StoredOutcomes(plan, files)
        self._outcomes = lru_cache(maxsize=4)(lambda key: stored(self._cases[key]))

    @classmethod
    def of(cls, plan: Plan, folder: StudyFolder, labels: Mapping[str, str] | None = None) -> Self:
        """From the files in their usual places."""
        return cls(plan, JobFiles(folder, result_inputs(plan, folder)), labels)

    @cached_property
    def wording(self) -> Wording:
        return Wording.of(self.plan, self._given_labels)

    @cached_property
    def rows(self) -> list[Row]:
        """The summary."""
        return read_summary(self.files, self.files.path("summary"))

    @cached_property
    def provenance(self) -> dict[str, Provenance]:
        """By the name of each population."""
        return {plan.name: self.files.provenance(plan.name) for plan in self.plan.populations}

    @property
    def labels(self) -> list[str]:
        """What must be said beside any number of this study."""
        data = dict.fromkeys(f"{source.label}." for source in self.provenance.values())
        return [*data, *filter(None, [self.plan.quick_look])]

    def strategy_notes(self, strategies: Iterable[str]) -> list[str]:
        """What the study file says of some strategies, such as that one is a reconstruction."""
        return list(dict.fromkeys(note for name in strategies for note in self.plan.notes_on(name)))

    def notes(self, rows: Sequence[Row]) -> list[str]:
        """All that limits the numbers in some rows of the summary, apart from the `labels`."""
        stated = self.strategy_notes(row["strategy"] for row in single_rows(rows))
        said = [*stated, *filter(None, [self.plan.quick_look])]
        return [*stated, *limiting_notes(rows, partial(self.wording.label, "strategy"), said)]

    def case_of(self, row: Row) -> Case:
        return self._cases[row["scenario"], row["reading"]]

    def cases(self, where: Where | None = None, reading: str = AS_PRINTED) -> list[Case]:
        return [c for c in self.plan.cases if c.reading == reading and select([c.axes], where or {})]

    def population(self, case: Case) -> Population:
        return self.files.population(case.samples.population.name)

    def outcomes(self, case: Case) -> Outcomes:
        return self._outcomes((case.scenario, case.reading))

    def _measure_case(self, scenario: str, reading: str, name: str) -> dict[Key, Measured]:
        case = self._cases[scenario, reading]
        measured = measure(self.outcomes(case), [name], self.plan.compared_with, self.plan.own_measures)
        return {key: figure.on(case.samples.stream.scenario) for key, _, figure, _ in measured}

    def _key(self, row: Row) -> Key:
        key = Key(*(row[name] for name in Key._fields))
        # A study without estimands may have a grid axis of that name.
        return key if self.plan.has_estimands else key._replace(estimand="")

    def samples_of(self, row: Row) -> str:
        """The name of its set of samples, as in a figure's influences."""
        return self.case_of(row).samples.stream.scenario

    def _series_and_baseline(self, row: Row) -> tuple[Key, Series, Series]:
        outcomes = self.outcomes(self.case_of(row))
        key = self._key(row)
        if measure_named(row["measure"]).per_variable:
            key = key._replace(item="")
        return key, outcomes[key], reference_series(outcomes, key, self.plan.compared_with)

    def _usable(self, row: Row) -> BoolArray:
        _, series, baseline = self._series_and_baseline(row)
        entry = measure_named(row["measure"])
        usable = series["failure"] == ""
        if entry.reference and baseline:
            usable &= baseline["failure"] == ""
        marked = with_intervals(series)
        for name in FROM_VARIANCE.intersection(entry.needs, marked):
            usable &= np.isfinite(marked[name])
        return usable

    def lost(self, row: Row, beside: Iterable[Row] = ()) -> BoolArray:
        """The replicates that failed, or gave no variance, for this row or for any `beside` it on the same samples."""
        lost: BoolArray = np.zeros(self.plan.replicates, bool)
        for other in [row, *beside]:
            is_whole = other["failed"] == "0" and int(other["replicates"]) == self.plan.replicates
            if not is_whole and self.samples_of(other) == self.samples_of(row):
                lost |= ~self._usable(other)
        return lost

    def measured(self, row: Row, beside: Iterable[Row] = ()) -> Measured:
        """A summary row's figure with its influences, for paired comparisons.

        Beside other rows it rests only on the samples that they have too, so that no strategy gains by failing.
        """
        if "figure" in row:  # of several rows together
            return row["figure"]
        lost = self.lost(row, beside)
        if not lost.any() or np.array_equal(lost, self.lost(row)):
            figures = self._figures(row["scenario"], row["reading"], row["measure"])
            return figures[self._key(row)]
        key, series, baseline = self._series_and_baseline(row)
        shared = measure_series(
            key, only_on(series, ~lost), baseline, [row["measure"]], self.plan.own_measures
        )
        return next(one.on(self.samples_of(row)) for place, _, one, _ in shared if place == self._key(row))

    def series(self, row: Row) -> Series:
        """All that a summary row's strategy gave, by replicate."""
        return self.outcomes(self.case_of(row))[self._key(row)]

    def arguments(self, row: Row) -> list[FloatArray]:
        """The replicates' values that a summary row's statistic was computed from."""
        _, series, reference = self._series_and_baseline(row)
        entry = measure_named(row["measure"])
        own = with_intervals(series)
        return [
            np.asarray(values, float)
            for values in [
                *(own[name] for name in entry.needs),
                *(reference[name] for name in entry.reference),
            ]
        ]

    def source_of(self, row: Row) -> Provenance:
        return self.provenance[self.case_of(row).samples.population.name]

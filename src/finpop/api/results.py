"""A study's results as DataFrames."""

import html
import json
import os
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from finpop.audit.findings import table_verdicts_text, with_later_keys
from finpop.core.arguments import names_of
from finpop.core.errors import FinpopError, notice, some
from finpop.core.files import csv_lines, csv_records
from finpop.estimation.routes import SPARED
from finpop.report.overview import Overview
from finpop.simulation.folder import StudyFolder
from finpop.simulation.outcomes import Key
from finpop.simulation.results import with_numbers
from finpop.study.dimensions import SUMMARY_COLUMNS
from finpop.verification.records import Digests, StudyRecord
from finpop.verification.staleness import why_outdated

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIGURES = {
    "value",
    "mcse",
    "published",
    "reproduced",
    "standard_error",
    "z",
    "left",
    "right",
    "margin",
    "replicates_needed",
    "gap",
}
_COUNTS = {"replicates", "failed", "comparisons", "supporting", "contradicting"}


def _axis(labels: pd.Series) -> pd.Series:
    """Numbers, if every label is one. A code such as 010 is none."""
    numbers = pd.to_numeric(labels, errors="coerce")
    return labels if numbers.isna().any() or labels.str.match(r"0\d").any() else numbers


class Results:
    """A study's results, from `simulate` or `read_results`. Each table is read when it is first used.

    Text that does not apply is empty, and a missing number is NaN.

    Examples
    --------
    >>> import finpop
    >>> results = finpop.simulate("james_api", replicates=2)
    >>> results.audit["table"].unique().tolist()
    ['Table 4', 'Table 5']
    """

    _in_full: Callable[[], StudyFolder] | None = None  # runs it again, with the variances that were left out
    _whole: StudyFolder | None = None  # what that gave

    def __init__(self, folder: StudyFolder) -> None:
        self._folder = folder

    def __getstate__(self) -> dict[str, object]:
        """A study's functions may not be pickled, so what was left out is worked out first."""
        self._with_variances()
        return vars(self)

    def _with_variances(self) -> StudyFolder:
        if self._in_full and self._lacks_variances(self._folder):
            self._whole = self._in_full()
        self._in_full = None
        return self._whole or self._folder

    def _lacks_variances(self, folder: StudyFolder) -> bool:
        return any(SPARED in note for note in self._notes_in(folder)["note"])

    def _text(self, path: Path) -> str:
        try:
            return self._folder.read_text(path)
        except FileNotFoundError:
            raise FinpopError(f"{path} is missing; run the study to build it") from None

    def _table(
        self, path: Path, *, has_axes: bool = False, as_csv: Callable[[str], str] = str
    ) -> pd.DataFrame:
        try:
            header, *lines = csv_lines(as_csv(self._text(path)))
            table = pd.DataFrame(lines, columns=header, dtype=str)
            for name in header:
                if has_axes and name not in SUMMARY_COLUMNS:
                    table[name] = _axis(table[name])
                elif name in _FIGURES | _COUNTS:
                    table[name] = table[name].replace("", np.nan).astype(int if name in _COUNTS else float)
        except FinpopError:
            raise
        except ValueError:
            raise FinpopError(f"{path} is damaged; run the study again") from None
        return table

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Each measure of each strategy in each scenario, with its Monte Carlo error."""
        return self._table(self._folder.summary, has_axes=True)

    @property
    def table(self) -> pd.DataFrame:
        """The `summary`, under the name that every result has."""
        return self.summary

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """Each strategy's results in each replicate.

        A variance that needs resamples is left out of a run if no measure reads it. After `simulate`, it is worked out
        when this table is first used.
        """
        folder = self._with_variances()
        if self._lacks_variances(folder):
            notice(
                "variances that need resamples were left out; add a measure such as coverage, and run it again"
            )
        batches = [folder.open(path).whole().to_pandas() for path in folder.batches("estimates")]
        if not batches:
            raise FinpopError(
                f"{self._folder.path / 'estimates'} holds no batch; run the study to build them"
            )
        joined = pd.concat(batches, ignore_index=True)
        return joined.astype(dict.fromkeys(batches[0].select_dtypes("category"), str))

    @cached_property
    def notes(self) -> pd.DataFrame:
        """What a `Survey` would say of an estimate, for each row of `estimates` that has such a `note`."""
        return self._notes_in(self._with_variances())

    @staticmethod
    def _notes_in(folder: StudyFolder) -> pd.DataFrame:
        rows = []
        for path in folder.batches("estimates"):
            about = folder.open(path).about or {}
            for case, notes in about.get("notes", {}).items():
                first = about["replicates"][0]
                for key, text, places in notes:
                    rows += [(*case.rsplit(" ", 1), *key, first + place, text) for place in places]
        return pd.DataFrame(rows, columns=["scenario", "reading", *Key._fields, "replicate", "note"])

    @cached_property
    def audit(self) -> pd.DataFrame:
        """The verdict on each published cell."""
        return self._table(self._folder.audit)

    @cached_property
    def table_verdicts(self) -> pd.DataFrame:
        """The verdict on each printed table as a whole.

        Returns
        -------
        DataFrame
            A row for each table and reading, with its `verdict` (consistent, inconsistent or undecided)
            and the `pattern` of its differing cells.
        """
        return self._table(
            self._folder.findings, as_csv=lambda text: table_verdicts_text(with_later_keys(json.loads(text)))
        )

    @cached_property
    def claims(self) -> pd.DataFrame:
        """The verdict on each stated conclusion."""
        return self._table(self._folder.claims)

    @cached_property
    def _overview(self) -> Overview:
        return Overview([with_numbers(record) for record in csv_records(self._text(self._folder.summary))])

    def plot(self, measures: str | Sequence[str] = ()) -> "Figure":
        """Draw a panel for each measure.

        Parameters
        ----------
        measures : str or list of str, optional
            Those to draw. By default, all.

        Returns
        -------
        matplotlib.figure.Figure
            With the strategies' values, and their Monte Carlo errors as bars.

        Examples
        --------
        >>> import finpop, pandas as pd
        >>> study = {"population": pd.DataFrame({"y": range(100)}), "design": {"method": "srs", "n": 10}}
        >>> results = finpop.simulate(study | {"response": "y", "strategies": {"ht": "hajek"}}, replicates=20)
        >>> results.plot("bias").savefig("bias.png")
        """
        return self._overview.figure(names_of(measures))

    def _shown(self) -> pd.DataFrame:
        return pd.DataFrame(self._overview.table()).fillna("")

    def __repr__(self) -> str:
        return "\n".join([self._shown().to_string(index=False, max_rows=60), *self._overview.notes()])

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self._overview.notes())
        return self._shown().to_html(index=False, max_rows=60) + notes


def read_results(folder: str | os.PathLike[str]) -> Results:
    """Open the results that the workflow has stored for one study.

    Parameters
    ----------
    folder : path
        The study's own, such as ``results/james_api``.

    Returns
    -------
    Results
        As from `simulate`. A warning says if they are out of date.

    Examples
    --------
    >>> import finpop, pandas as pd
    >>> _ = finpop.compare(pd.DataFrame({"y": range(100)}), response="y", n=10, replicates=20, out="plan")
    >>> int(finpop.read_results("plan/results/compare").estimates["replicate"].max())
    20
    """
    study = StudyFolder(Path(folder).expanduser().absolute())
    if not study.summary.is_file():
        inside = sorted(path.parent.name for path in study.path.glob("*/summary.csv"))
        way_out = (
            f"name one of its studies: {some(inside)}" if inside else "name a study's folder in the results"
        )
        raise FinpopError(f"{folder} has no summary.csv; {way_out}")
    record = StudyRecord.of(study.path)
    if record and (problem := why_outdated(study.path, record, Digests())):
        notice(f"these results may be out of date: {problem}")
    return Results(study)

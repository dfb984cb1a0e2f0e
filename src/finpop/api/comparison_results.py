"""What `compare` gives back."""

import html

import pandas as pd

from finpop.advice.plan_strata import ChosenStrata
from finpop.advice.recommendation import Advice
from finpop.advice.records import (
    Record,
    on_other_units,
    pair_records,
    recommended_record,
    strata_records,
    within_first_design,
)
from finpop.advice.table import LEGEND
from finpop.api.results import Results
from finpop.audit.tables import cell_of
from finpop.report.tables import rebuilt_text
from finpop.simulation.results import StudyResults

_MOST_SHOWN = 15


class Comparison(Results):
    """The results of `compare`, which are a study's `Results` with a ranking.

    Attributes
    ----------
    recommended : dict or None
        The best pair's ``design``, ``strategy``, ``n``, ``allocation`` by stratum, expected ``units``, ``interviews``
        and ``cost``, its ``cv`` as a fraction and its ``coverage`` in per cent. Its ``draw`` has the arguments with
        which `draw` gives its sample. Chosen strata add ``strata`` with their rules, ``checked_cv``,
        ``checked_domain_cv`` and ``strata_file``. It is None if all pairs are ruled out.
    sentence : str
        That advice in words.

    Examples
    --------
    >>> import finpop, pandas as pd
    >>> plan = finpop.compare(pd.DataFrame({"y": range(100)}), response="y", n=30, replicates=200)
    >>> plan.recommended["design"]
    'srs'
    """

    def __init__(
        self, results: StudyResults, advice: Advice, *, categorical: list[str], strata: ChosenStrata | None
    ) -> None:
        super().__init__(results.files.folder)
        self._records = pair_records(advice)
        self.sentence = advice.sentence
        self.recommended = recommended_record(advice, categorical)
        self._strata = strata
        self._counts = advice.counts
        if strata and advice.best and self.recommended:
            checked = strata.checked(advice.best)
            self.recommended |= checked | {
                "strata": strata_records(strata, advice.best),
                "strata_file": None,
            }
            self.recommended["draw"]["strata"] = strata.rules
            self.sentence += on_other_units(checked)
        self._notes = results.notes(results.rows)
        self._ranking = within_first_design(results) if results.plan.reference else self._records

    @property
    def pairs(self) -> pd.DataFrame:
        """Best first. CVs are fractions, and coverages are in per cent. A pair with a `flag` is not recommended."""
        return pd.DataFrame(self._records)

    def as_json(self) -> Record:
        """Give the plan as plain data, as ``finpop compare --json`` prints it.

        Returns
        -------
        dict
            With ``recommended``, ``sentence`` and ``pairs``. For one total with the usual estimators, ``ranking``
            has those under the first design and n, with their MSE as a percentage of that of "ht", and the coverage
            of normal intervals. Otherwise it has the pairs.

        Examples
        --------
        >>> import finpop, pandas as pd
        >>> plan = finpop.compare(pd.DataFrame({"y": range(100)}), response="y", n=30, replicates=200)
        >>> plan.as_json()["recommended"]["n"]
        30
        """
        return {
            "recommended": self.recommended,
            "sentence": self.sentence,
            "pairs": self._records,
            "ranking": self._ranking,
        }

    def _leading(self) -> list[Record]:
        """The first pairs, and the recommended one wherever it stands."""
        best = self.recommended or {}
        names = ("design", "n", "strategy")
        return [
            record
            for place, record in enumerate(self._records)
            if place < _MOST_SHOWN or all(record[name] == best.get(name) for name in names)
        ]

    def _shown(self) -> pd.DataFrame:
        flags = self._flags()
        lines = []
        for record in self._leading():
            line = {name: record[name] for name in ("rank", "design", "n", "strategy")}
            line |= {name: f"{record[name]:,.0f}" for name in self._counts}
            for name in (key.removesuffix("_mcse") for key in record if key.endswith("_mcse")):
                scale = 100 if name.endswith("cv") else 1
                cell = cell_of(scale * record[name], scale * record[f"{name}_mcse"], None)
                line[f"{name.replace('_', ' ').replace('cv', 'CV')} (%)"] = rebuilt_text(cell)
            lines.append(
                line | {"ruled out": f"[{flags.index(record['flag']) + 1}]" if record["flag"] else ""}
            )
        return pd.DataFrame(lines)

    def _tables(self) -> list[pd.DataFrame]:
        strata = (self.recommended or {}).get("strata")
        return [pd.DataFrame(strata), self._shown()] if strata else [self._shown()]

    def _flags(self) -> list[str]:
        return list(dict.fromkeys(record["flag"] for record in self._leading() if record["flag"]))

    def _remarks(self) -> list[str]:
        flags = [f"[{number}] {flag}" for number, flag in enumerate(self._flags(), start=1)]
        if more := len(self._records) - len(self._leading()):
            flags.append(f"{more} more pairs did worse. The report has them, and so has `pairs`.")
        return [
            f"Best first, with Monte Carlo errors in brackets. {LEGEND}",
            *self._notes,
            *flags,
            self.sentence,
        ]

    def __repr__(self) -> str:
        return "\n".join([*(table.to_string(index=False) for table in self._tables()), *self._remarks()])

    def _repr_html_(self) -> str:
        return "".join(table.to_html(index=False) for table in self._tables()) + "".join(
            f"<p>{html.escape(text)}</p>" for text in self._remarks()
        )

"""Estimates as a flat table, and as a terminal or a notebook shows them."""

import html
import math
from typing import Any

import pandas as pd

from finpop.survey.estimate_rows import Row

_MOST_ROWS = 60
_FIGURES = ["estimate", "standard_error", "lower", "upper"]
_NOT_SHOWN = ["degrees_of_freedom", "cv", "note"]


def _with_digits(row: pd.Series) -> list[str]:
    """The decimals that give the standard error three digits, or else the estimate six."""
    error = row["standard_error"]
    estimate = abs(row["estimate"])
    size, digits = (error, 3) if 1e-9 * estimate < error < math.inf else (estimate, 6)
    decimals = min(max(digits - 1 - math.floor(math.log10(size)), 0), 12) if 0 < size < math.inf else 0
    return ["" if math.isnan(value) else f"{value:,.{decimals}f}" for value in row[_FIGURES]]


class Shown:
    """For a result that has `rows`."""

    rows: list[Row]

    def _heading(self) -> str:
        raise NotImplementedError

    @property
    def estimates(self) -> pd.DataFrame:
        """As `table`, but with the one column `domain` in place of those of `by`."""
        return pd.DataFrame(self.rows)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each estimate: its `by` columns, what it is, and estimate, standard_error, lower, upper and more.

        A `by` column with the name of one of the others gets `by_` before it.
        """
        table = self.estimates
        domains = table.pop("domain")
        if table["category"].isna().all():
            del table["category"]
        # Those that only some statistics have, such as probability, go beside the others that say what is estimated.
        labels = [name for name in table if name not in [*_FIGURES, *_NOT_SHOWN, "design_effect", "n"]]
        table = table[[*labels, *(name for name in table if name not in labels)]]
        typed = [dict(zip(domain, domain.in_table, strict=True)) for domain in domains]
        for place, name in enumerate(dict.fromkeys(name for domain in domains for name in domain)):
            values: list[Any] = [domain.get(name) for domain in typed]
            table.insert(place, f"by_{name}" if name in table else name, values)
        return table

    def _for_reading(self) -> tuple[pd.DataFrame, list[str]]:
        """The first rows, and the lines below them."""
        whole = self.table
        table = whole.head(_MOST_ROWS)
        notes = list(dict.fromkeys(filter(None, table["note"])))
        shown = table.drop(columns=_NOT_SHOWN).astype(object)
        shown[_FIGURES] = [_with_digits(row) for _, row in table[_FIGURES].iterrows()]
        shown["design_effect"] = [
            "" if math.isnan(value) else f"{value:.2f}" for value in table["design_effect"]
        ]
        if notes:
            shown["note"] = [f"[{notes.index(note) + 1}]" if note else "" for note in table["note"]]
        lines = [f"[{number}] {note}" for number, note in enumerate(notes, start=1)]
        if len(whole) > len(table):
            lines.append(f"{len(whole) - len(table):,} more rows are in `table`.")
        return shown.where(shown.notna(), ""), lines

    def __repr__(self) -> str:
        shown, lines = self._for_reading()
        return "\n".join([self._heading(), shown.to_string(index=False), *lines])

    def _repr_html_(self) -> str:
        shown, lines = self._for_reading()
        heading, *below = (f"<p>{html.escape(line)}</p>" for line in [self._heading(), *lines])
        return "".join([heading, shown.to_html(index=False), *below])

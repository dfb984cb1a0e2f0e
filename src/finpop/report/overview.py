"""Any study's summary at a glance, as a table and a figure, from the summary's rows alone."""

import io
from dataclasses import dataclass
from typing import TYPE_CHECKING

from finpop.audit.tables import cell_of
from finpop.core.errors import FinpopError, UnknownNameError
from finpop.core.registry.measures import measure_named
from finpop.report.figures import add_footer, blank_figure, styled
from finpop.report.panels import ERROR_BARS, shared_legend
from finpop.report.plots import draw_overview, single_valued, varying
from finpop.report.tables import rebuilt_text
from finpop.simulation.notes import limiting_notes
from finpop.study.dimensions import Row, grouped, select
from finpop.study.wording import Wording

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _png(figure: "Figure") -> bytes:
    image = io.BytesIO()
    with styled():
        figure.savefig(image, format="png", dpi=100)
    return image.getvalue()


@dataclass(frozen=True)
class Overview:
    rows: list[Row]

    def notes(self) -> list[str]:
        synthetic = ["Synthetic data."] if any(row["data"] == "synthetic" for row in self.rows) else []
        return ["Monte Carlo standard errors are in brackets.", *synthetic, *limiting_notes(self.rows)]

    def table(self) -> list[dict[str, str]]:
        """A row for each strategy in each setting, and a column for each measure."""
        rows = single_valued(self.rows)
        dimensions = [*varying(rows), "strategy"]
        lines = []
        any_failed = any(row["failed"] != "0" for row in rows)
        for labels, members in grouped(rows, dimensions).items():
            cells = {
                measure_named(row["measure"]).heading: rebuilt_text(cell_of(row["value"], row["mcse"], None))
                for row in members
            }
            failed = {"failed": members[0]["failed"]} if any_failed else {}
            lines.append(dict(zip(dimensions, labels, strict=True)) | cells | failed)
        return lines

    def figure(self, measures: list[str]) -> "Figure":
        known = [name for (name,) in grouped(self.rows, ["measure"])]
        for name in measures:
            if name not in known:
                raise UnknownNameError("measure of this study", name, known)
        rows = select(self.rows, {"measure": measures}) if measures else single_valued(self.rows)
        if not rows:
            raise FinpopError(
                "no measure of this study applies to its strategies, so there is nothing to plot"
            )
        with styled():
            figure = blank_figure()
            _, notes = draw_overview(figure, rows, Wording())
            shared_legend(figure)
            add_footer(figure, [ERROR_BARS, *notes, *self.notes()[1:]])
        # A notebook shows a figure that pyplot did not make only if it can picture itself.
        figure._repr_png_ = lambda: _png(figure)  # type: ignore[attr-defined]
        return figure

"""Figures of single units and single replicates."""

from typing import TYPE_CHECKING

import numpy as np

from finpop.core.arrays import Names
from finpop.report.panels import REFERENCE_LINE, panel_grid, series_style
from finpop.simulation.outcomes import Key
from finpop.simulation.results import StudyResults
from finpop.study.schema import Where

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def population_scatter(
    figure: "Figure", results: StudyResults, *, across: str, up: str, x_label: str = "", y_label: str = ""
) -> list[str]:
    population = results.population(results.cases()[0])
    x = population.numbers(across)
    y = population.numbers(up)
    panel = figure.subplots()
    panel.scatter(x, y, s=12, alpha=0.35, linewidths=0)
    ends = np.array([x.min(), x.max()])
    panel.plot(ends, np.polyval(np.polyfit(x, y, 1), ends), color="C1")
    panel.set(xlabel=x_label or results.wording.column(across), ylabel=y_label or results.wording.column(up))
    return [
        f"The line is the least-squares fit to all {len(x):,} units; the correlation is {np.corrcoef(x, y)[0, 1]:.2f}."
    ]


def replicate_scatter(
    figure: "Figure", results: StudyResults, *, where: Where, strategies: Names, y_label: str = "Estimate"
) -> list[str]:
    """Each replicate's estimate, in the first scenario that `where` picks."""
    outcomes = results.outcomes(results.cases(where)[0])
    panels = panel_grid(figure, len(strategies), 2, share_y=True)
    for panel, name in zip(panels, strategies, strict=True):
        series = outcomes[Key(name)]
        label = results.wording.label("strategy", name)
        colour = series_style(0, label)["color"]
        if "estimate" in series:
            panel.scatter(
                np.arange(len(series["estimate"])) + 1, series["estimate"], s=5, linewidths=0, color=colour
            )
            panel.axhline(series["truth"][0], **REFERENCE_LINE)
        panel.set(title=label, xlabel="Replicate")
    panels[0].set_ylabel(y_label)
    return ["The line is the true value."]

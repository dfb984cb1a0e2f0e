"""Figures 1 to 3: how a statistic of the estimated prediction errors settles as samples are added."""

from typing import TYPE_CHECKING, Literal

import numpy as np

from finpop.core.arrays import Names
from finpop.core.registry.measures import MEASURES
from finpop.report.plots import ERROR_BARS, MARKERS, panel_grid, shared_legend
from finpop.simulation.measures.applying import statistic_of
from finpop.simulation.outcomes import Key
from finpop.simulation.results import StudyResults

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def running_measure(
    figure: "Figure",
    results: StudyResults,
    *,
    measure: Literal["mean_error", "median_error", "sd_error"],
    strategies: Names,
    y_label: str,
) -> list[str]:
    """One panel for each untrimmed weight set."""
    case = results.cases()[0]
    outcomes, total = results.outcomes(case), results.plan.replicates
    sets = [names for names in case.weight_sets if names[1] in ("", "none")]
    counts = np.unique(np.linspace(total / 10, total, 10).round().clip(1).astype(int))
    panels = panel_grid(figure, len(sets), 3, share_y=True)
    for panel, names in zip(panels, sets, strict=True):
        for number, strategy in enumerate(strategies):
            errors = outcomes[Key(strategy, *names)].get("prediction_error", np.full(total, np.nan))
            found = [statistic_of(MEASURES[measure])(errors[:count]) for count in counts]
            shift = (number - len(strategies) / 2) * total / 100
            values, bars = [one.value for one in found], [2 * one.mcse for one in found]
            style = {
                "marker": MARKERS[number % len(MARKERS)],
                "markersize": 3,
                "linewidth": 1,
                "elinewidth": 0.4,
            }
            panel.errorbar(counts + shift, values, bars, label=strategy, **style)  # type: ignore[arg-type]
        panel.set(title=f"{names[0]} weights", xlabel="Samples (R)")
    for panel in panels[::3]:
        panel.set_ylabel(y_label)
    shared_legend(figure)
    return [ERROR_BARS, *results.notes([{"strategy": name} for name in strategies])]

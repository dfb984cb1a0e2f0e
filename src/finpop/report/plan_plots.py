"""The figures of a plan: its strata over the distribution, and what more or less precision would cost."""

from typing import TYPE_CHECKING

import numpy as np

from finpop.advice.anticipation import Anticipation
from finpop.advice.brief import Brief
from finpop.advice.pairs import Pair
from finpop.advice.recommendation import Advice
from finpop.advice.residuals import Residuals
from finpop.advice.sizing import Sizing
from finpop.core.arrays import FloatArray, Names, Positive
from finpop.report.panels import REFERENCE_LINE, panel_grid, shared_legend
from finpop.simulation.results import StudyResults
from finpop.study.plan import AS_PRINTED

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_CURVES = 4
_MOST_PANELS = 4
_MOST_POINTS = 4000


def _curve(pair: Pair) -> tuple[list[float], list[float]]:
    """The costs and the CVs of the cheapest samples whose errors are all from half to twice the pair's."""
    population = pair.population
    design = pair.case.samples.design
    residuals = Residuals.of(pair.case, pair.case.strategies[pair.strategy], population)
    own = Anticipation(design, population, residuals.values, pair.fieldwork).variances(
        pair.first.draws[: len(pair.first.named_places)]
    )
    aimed = np.isfinite(pair.limits) | np.isinf(pair.limits).all()
    sizing = Sizing(
        pair.case, population, residuals, np.where(aimed & (own > 0), own, np.inf), pair.fieldwork
    )
    whole = np.array([not item.of_domain for item in pair.items]) & (np.nan_to_num(residuals.truth) != 0)
    if not (whole.any() and (aimed & (own > 0)).any()):
        return [], []
    plans = [sizing.draws_at(factor**2) for factor in np.geomspace(0.5, 2, 9)]
    errors = [np.sqrt(sizing.anticipation.variances(draws).clip(0)) for draws in plans]
    return list(map(sizing.cost, plans)), [
        100 * (one[whole] / np.abs(residuals.truth[whole])).max() for one in errors
    ]


def cv_by_cost(
    figure: "Figure",
    results: StudyResults,
    *,
    target_cv: Positive | None = None,
    domain_cv: Positive | None = None,
    brief: Brief | None = None,
) -> list[str]:
    advice = Advice.on(results, AS_PRINTED, target_cv, domain_cv, brief)
    panel = figure.subplots()
    for number, pair in enumerate(advice.pairs[:_MOST_CURVES]):
        name = f"{results.wording.label('design', pair.design)}: {results.wording.label('strategy', pair.strategy)}"
        cv = pair.largest_cv() * 100
        colour = f"C{number}"
        panel.plot(*_curve(pair), color=colour, linewidth=1)
        label = name + (" (recommended)" if pair is advice.best else "")
        panel.errorbar(pair.cost, cv.value, 2 * cv.mcse, fmt="o", color=colour, label=label)
    if target_cv:
        panel.axhline(100 * target_cv, label="Target", **REFERENCE_LINE)
    panel.set(xlabel="Cost" if "cost" in advice.counts else "Sampled units", ylabel="CV (%)", ylim=0)
    shared_legend(figure)
    return ["Points are simulated, with two Monte Carlo errors. Lines are by formula, for the same strata."]


def _scale(values: FloatArray) -> tuple[str, dict[str, float]]:
    """Logarithmic for a long right tail."""
    if values.min() < 0 or values.max() < 20 * np.median(values) or not values.any():
        return "linear", {}
    return ("log", {}) if values.min() > 0 else ("symlog", {"linthresh": float(values[values > 0].min())})


def _histogram(panel: "Axes", by_stratum: dict[str, FloatArray], colours: FloatArray) -> None:
    values = np.concatenate(list(by_stratum.values()))
    scale = panel.xaxis.get_transform()
    ends = scale.transform(np.array([values.min(), values.max()])).ravel()
    bins = scale.inverted().transform(np.linspace(ends[0], ends[1] + 1e-9 * (1 + abs(ends[1])), 60)).ravel()
    bins[0] = values.min()
    panel.hist(
        list(by_stratum.values()), bins.tolist(), stacked=True, color=list(colours), label=list(by_stratum)
    )
    panel.set_ylabel("Units")


def strata(
    figure: "Figure",
    results: StudyResults,
    *,
    variables: Names,
    within: str | None = None,
    target_cv: Positive | None = None,
    domain_cv: Positive | None = None,
    brief: Brief | None = None,
) -> list[str]:
    """Those of the recommended plan, over one or two `variables`, with a panel for each level of `within`."""
    from matplotlib import colormaps

    advice = Advice.on(results, AS_PRINTED, target_cv, domain_cv, brief)
    pair = advice.best or advice.pairs[0]
    population = pair.population
    groups = pair.first.named_strata
    draws = list(pair.first.named_sizes(pair.first.draws).items())
    parts = population.groups(within)
    columns = [population.numbers(name) for name in variables[:2]]
    shown = parts.members[:_MOST_PANELS]
    for panel, part, rows in zip(
        panel_grid(figure, len(shown), 1, height=3.2), parts.names, shown, strict=False
    ):
        own = np.unique(groups.code[rows])
        members = {
            f"{draws[code][0]}: {draws[code][1]:,} of {groups.sizes[code]:,}": groups.members[code]
            for code in own
        }
        colours = colormaps["viridis" if len(columns) == 1 else "turbo"](np.linspace(0.05, 0.92, len(own)))
        for values, set_scale, axis in zip(
            columns, [panel.set_xscale, panel.set_yscale], [panel.xaxis, panel.yaxis], strict=False
        ):
            kind, options = _scale(values)
            set_scale(kind, **options)
            axis.set_major_formatter("{x:,.10g}")
            axis.set_minor_formatter("")
        if len(columns) == 1:
            _histogram(panel, {label: columns[0][units] for label, units in members.items()}, colours)
        else:
            for (label, units), colour in zip(members.items(), colours, strict=True):
                some = units[:: len(units) // _MOST_POINTS + 1]
                panel.scatter(
                    columns[0][some], columns[1][some], s=8, color=colour, linewidths=0, label=label
                )
            panel.set_ylabel(variables[1])
        panel.set(xlabel=variables[0], title=f"{within} {part}" if within else "")
        panel.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", title="Drawn of all")
    return [f"These are {len(shown)} of the {len(parts)} given strata."] if len(parts) > len(shown) else []

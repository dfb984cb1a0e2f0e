"""The result of a small-area model, as a table and as two figures."""

import html
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from finpop.core.arrays import FloatArray
from finpop.report.figures import blank_figure, styled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELS = 60
_MOST_POINTS = 5000


@dataclass(frozen=True, repr=False, eq=False)
class SmallAreas:
    """Estimates for each area of the frame.

    Attributes
    ----------
    table : DataFrame
        The area; estimate, mse, its root as standard_error, lower and upper; the direct estimate with its standard
        error; synthetic, which marks the areas that rest on the covariates alone; and a note of what the model ignores.
    coefficients : Series
        By term, on the model's scale.
    area_variance, unit_variance : float
        The two variance components. An area-level model has no second.

    Examples
    --------
    >>> import finpop, pandas as pd
    >>> direct = pd.DataFrame({"town": list("abcd"), "y": [1, 3, 5, 11], "v": 14 / 3})
    >>> result = finpop.small_areas(direct, "y ~ 1", area="town", method="fay_herriot", sampling_variance="v")
    >>> round(result.area_variance, 3)
    14.0
    """

    table: pd.DataFrame
    method: str
    fitting: str
    level: float
    coefficients: pd.Series
    area_variance: float
    unit_variance: float
    _residuals: dict[str, FloatArray] = field(default_factory=dict)  # standardised, by what they are of

    def plot(self) -> "Figure":
        """Draw each area's direct and model estimates with their intervals, in the order of the model's.

        Returns
        -------
        matplotlib.figure.Figure
            To show or to save.

        Examples
        --------
        >>> import finpop, pandas as pd
        >>> direct = pd.DataFrame({"town": list("abcd"), "y": [1, 3, 5, 11], "v": 14 / 3})
        >>> result = finpop.small_areas(direct, "y ~ 1", area="town", method="fay_herriot", sampling_variance="v")
        >>> result.plot().savefig("areas.png")
        """
        table = self.table.sort_values("estimate")
        places = np.arange(len(table))
        multiple = NormalDist().inv_cdf((1 + self.level) / 2)
        reach = [table["estimate"] - table["lower"], table["upper"] - table["estimate"]]
        with styled():
            figure = blank_figure()
            axes = figure.subplots()
            style = {"fmt": "o", "markersize": 3, "elinewidth": 1}
            direct = multiple * table["direct_standard_error"]
            axes.errorbar(places - 0.15, table["direct"], direct, color="#999999", label="Direct", **style)  # type: ignore[arg-type]
            axes.errorbar(places + 0.15, table["estimate"], np.abs(reach), label="Model", **style)  # type: ignore[arg-type]
            if (synthetic := table["synthetic"].to_numpy()).any():
                points = places[synthetic] + 0.15, table["estimate"][synthetic]
                axes.plot(*points, "s", markersize=4, color="#D55E00", zorder=3, label="Synthetic")
            labelled = places if len(table) <= _MOST_LABELS else places[:0]
            axes.set_xticks(labelled, table.iloc[labelled, 0].astype(str), rotation=90, fontsize=7)
            axes.set(
                xlabel=str(table.columns[0]), ylabel=f"Estimate, with its {100 * self.level:g}% interval"
            )
            axes.grid(axis="x", visible=False)
            axes.legend()
        return figure

    def plot_residuals(self) -> "Figure":
        """Draw the standardised residuals against normal quantiles. Under the model they follow the line.

        Returns
        -------
        matplotlib.figure.Figure
            To show or to save.

        Examples
        --------
        >>> import finpop, pandas as pd
        >>> direct = pd.DataFrame({"town": list("abcd"), "y": [1, 3, 5, 11], "v": 14 / 3})
        >>> result = finpop.small_areas(direct, "y ~ 1", area="town", method="fay_herriot", sampling_variance="v")
        >>> result.plot_residuals().savefig("residuals.png")
        """
        from scipy.special import ndtri

        with styled():
            figure = blank_figure()
            panels = figure.subplots(1, len(self._residuals), squeeze=False)[0]
            for axes, (title, residuals) in zip(panels, self._residuals.items(), strict=True):
                normal = ndtri((np.arange(len(residuals)) + 0.5) / len(residuals))
                axes.axline((0, 0), slope=1, color="#999999", linewidth=1)
                axes.plot(
                    normal, np.sort(residuals), "o", markersize=3, rasterized=len(normal) > _MOST_POINTS
                )
                axes.set(title=title, xlabel="Normal quantile", ylabel="Standardised residual")
        return figure

    def _heading(self) -> str:
        units = "" if np.isnan(self.unit_variance) else f", and between units {self.unit_variance:.4g}"
        return (
            f"Method {self.method} by {self.fitting.upper()}; variance between areas {self.area_variance:.4g}{units}; "
            f"{100 * self.level:g}% intervals"
        )

    def _without_note(self) -> tuple[pd.DataFrame, str]:
        """All areas have the same one, so it is shown once."""
        note = self.table["note"].iloc[0] if "note" in self.table else ""
        return self.table.drop(columns="note", errors="ignore"), note and f"Note: {note}."

    def __repr__(self) -> str:
        table, note = self._without_note()
        shown = table.to_string(index=False, max_rows=_MOST_LABELS, float_format="{:.5g}".format, na_rep="")
        return "\n".join(filter(None, [self._heading(), shown, note]))

    def _repr_html_(self) -> str:
        table, note = self._without_note()
        shown = table.to_html(index=False, max_rows=_MOST_LABELS, float_format="{:.5g}".format, na_rep="")
        return f"<p>{html.escape(self._heading())}</p>{shown}" + (note and f"<p>{html.escape(note)}</p>")

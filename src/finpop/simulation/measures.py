"""Performance measures, each with its Monte Carlo error."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from finpop.core.arrays import FloatArray
from finpop.simulation.measured import Measured, maximum, mean, quantile, variance
from finpop.simulation.outcomes import Key, Outcomes, Series

NORMAL_95 = 1.959963984540054
WEIGHT_DIAGNOSTICS = ("weight_cv", "largest_weight", "share_trimmed", "share_negative", "margin_error")

# A measure takes a strategy's series and the reference strategy's. It does not apply to a strategy that
# lacks one of the values that it reads.
Measure = Callable[[Series, Series], Measured]


def _error(series: Series) -> FloatArray:
    return series["estimate"] - series["truth"]


def _coverage(series: Series, _: Series) -> Measured:
    """Of the strategy's own intervals, or else of normal ones, where a negative variance counts as a miss."""
    if "lower" in series:
        slack = 1e-9 * np.abs(series["truth"])  # an interval may have no width
        inside = (series["lower"] - slack <= series["truth"]) & (series["truth"] <= series["upper"] + slack)
        return mean(np.where(np.isfinite(series["lower"]), 100.0 * inside, np.nan))
    spread = series["variance"]
    covered = _error(series) ** 2 <= NORMAL_95**2 * spread
    return mean(np.where(np.isfinite(spread), 100.0 * covered, np.nan))


def _interval_length(series: Series, _: Series) -> Measured:
    """The median, since some resampling intervals are now and then very long."""
    if "lower" in series:
        return quantile(series["upper"] - series["lower"], 0.5)
    return quantile(2 * NORMAL_95 * np.sqrt(np.maximum(series["variance"], 0)), 0.5)


def _relative_mse(series: Series, reference: Series) -> Measured:
    """On the replicates where both strategies have an estimate."""
    ours, theirs = _error(series) ** 2, _error(reference) ** 2
    return mean(np.where(np.isnan(theirs), np.nan, ours)) / mean(np.where(np.isnan(ours), np.nan, theirs))


def _paired_errors(series: Series) -> tuple[FloatArray, FloatArray]:
    """The estimated and the true prediction errors, on the replicates that have both."""
    estimated, true = series["prediction_error"], series["its_true_error"]
    both = np.isfinite(estimated + true)
    return np.where(both, estimated, np.nan), np.where(both, true, np.nan)


def _bias_luus(series: Series, _: Series) -> Measured:
    estimated, true = _paired_errors(series)
    return mean(estimated) - mean(true)


def _mse_luus(series: Series, _: Series) -> Measured:
    """About the mean true error. The last term is zero, and carries that mean's own Monte Carlo error."""
    estimated, true = _paired_errors(series)
    centre = mean(true)
    bias = mean(estimated).value - centre.value
    return mean((estimated - centre.value) ** 2) - (centre - centre.value) * (2 * bias)


def _mean_of(name: str) -> Measure:
    return lambda series, _: mean(series[name])


MEASURES: dict[str, Measure] = {
    "mean": lambda s, _: mean(s["estimate"]),
    "bias": lambda s, _: mean(_error(s)),
    "variance": lambda s, _: variance(s["estimate"]),
    "standard_error": lambda s, _: variance(s["estimate"]).sqrt(),
    "mse": lambda s, _: mean(_error(s) ** 2),
    "relative_bias": lambda s, _: mean(_error(s)) / mean(s["truth"]) * 100,
    "relative_mse": _relative_mse,
    "relative_approximate_variance": lambda s, r: (
        mean(s["approximate_variance"]) / mean(r["approximate_variance"])
    ),
    "mean_variance_estimate": lambda s, _: mean(s["variance"]),
    "coverage": _coverage,
    "interval_length": _interval_length,
    "correct_selection": lambda s, _: mean(s["correct"]) * 100,
    "any_added": lambda s, _: mean(s["any_added"]) * 100,
    "model_size_sd": lambda s, _: variance(s["model_size"]).sqrt(),
    "efficiency": lambda s, r: _relative_mse(s, r) * 100,
    "g_cv2_median": lambda s, _: quantile(s["g_cv2"], 0.5),
    "g_cv2_upper_quartile": lambda s, _: quantile(s["g_cv2"], 0.75),
    "g_cv2_max": lambda s, _: maximum(s["g_cv2"]),
    **{name: _mean_of(name) for name in ("g_cv2", "approximate_variance", "normal_variance")},
    "relative_error": _mean_of("relative_error"),
    "relative_error_sd": lambda s, _: variance(s["relative_error"]).sqrt(),
    "relative_error_range": lambda s, _: maximum(s["relative_error"]) + maximum(-s["relative_error"]),
    "relative_error_min": lambda s, _: maximum(-s["relative_error"]) * -1,
    "relative_error_max": lambda s, _: maximum(s["relative_error"]),
    **{name: _mean_of(name) for name in ("subunits", "unit_mse", "unit_coverage")},
    **{name: _mean_of(name) for name in ("unit_miss", "unit_miss_sampled", "unit_miss_unsampled")},
    "mean_error": _mean_of("prediction_error"),
    "median_error": lambda s, _: quantile(s["prediction_error"], 0.5),
    "sd_error": lambda s, _: variance(s["prediction_error"]).sqrt(),
    "bias_luus": _bias_luus,
    "relative_error_bias": lambda s, r: _bias_luus(s, r) / mean(_paired_errors(s)[1]) * 100,
    "mse_luus": _mse_luus,
    "bias_molinaro": lambda s, _: mean(s["prediction_error"] - s["its_true_error"]),
    "mse_molinaro": lambda s, _: mean((s["prediction_error"] - s["its_true_error"]) ** 2),
    **{name: _mean_of(name) for name in ("model_size", "true_error", "deficient_fits", *WEIGHT_DIAGNOSTICS)},
}
# Measures with one value per variable: the percentage of replicates in which it is so marked.
PER_VARIABLE = ("selected", "dropped_first")
PERCENTAGES = ("coverage", "correct_selection", "any_added", *PER_VARIABLE)
NEED_REFERENCE = ("relative_mse", "efficiency", "relative_approximate_variance")
NEED_VARIANCE = ("coverage", "interval_length", "mean_variance_estimate")
EXTREMES = ("g_cv2_max", "relative_error_range", "relative_error_min", "relative_error_max")
MEASURE_NAMES = (*MEASURES, *PER_VARIABLE)


def measure(
    outcomes: Outcomes, names: Sequence[str], reference: str | None
) -> Iterator[tuple[Key, str, Measured, Series]]:
    """Every named measure that applies to each series. A series that always failed gets them all, empty."""
    for key, series in outcomes.items():
        baseline = outcomes.get(key._replace(strategy=reference or ""), {})
        for name in names:
            if name in PER_VARIABLE:
                for column in series:
                    if column.startswith(f"{name}:"):
                        yield (
                            key._replace(item=column[len(name) + 1 :]),
                            name,
                            mean(series[column]) * 100,
                            series,
                        )
            elif (series["failure"] != "").all():
                yield key, name, mean(np.empty(0)), series
            else:
                try:
                    yield key, name, MEASURES[name](series, baseline), series
                except KeyError:
                    continue

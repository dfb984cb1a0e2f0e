"""Every performance measure, by the name that study files use. Their functions are in simulation/measures."""

from finpop.core.registry.entries import Material, Measure, Unit

_ERROR = ("estimate", "truth")
_PREDICTION = ("prediction_error", "its_true_error")
_RELATIVE = ("relative_error",)
_APPROXIMATE = ("approximate_variance",)
_SPREAD = Material.SPREAD

# The values that exist only if the strategies estimate their variances.
FROM_VARIANCE = frozenset(["variance", "covered", "interval_length", "truth_below", "truth_above"])

# Where the truth differs between replicates, a measure with this ending leaves that variation out.
OF_ERRORS = "_of_errors"

# fmt: off
MEASURES = {
    "mean": Measure(
        "mean", "Mean", Unit.ESTIMATE, ("estimate",), material=_SPREAD
    ),
    "bias": Measure(
        "bias", "Bias", Unit.ESTIMATE, _ERROR, material=_SPREAD
    ),
    "variance": Measure("variance", "Variance", Unit.SQUARED, ("estimate",)),
    "standard_error": Measure("deviation", "Standard error", Unit.ESTIMATE, ("estimate",)),
    "variance_of_errors": Measure("variance_of_errors", "Variance of the errors", Unit.SQUARED, _ERROR),
    "standard_error_of_errors": Measure("deviation_of_errors", "SD of the errors", Unit.ESTIMATE, _ERROR),
    "skewness": Measure("skewness", "Skewness", Unit.RATIO, ("estimate",)),
    "kurtosis": Measure("kurtosis", "Kurtosis", Unit.RATIO, ("estimate",)),
    "mse": Measure("mse", "Mean squared error", Unit.SQUARED, _ERROR),
    "relative_bias": Measure(
        "relative_bias", "Relative bias", Unit.PERCENT, _ERROR, over_truth=True, material=_SPREAD
    ),
    "rmse": Measure("rmse", "Root mean squared error", Unit.ESTIMATE, _ERROR),
    "mean_absolute_error": Measure("mean_absolute_error", "Mean absolute error", Unit.ESTIMATE, _ERROR),
    "cv": Measure("cv", "Coefficient of variation", Unit.PERCENT, _ERROR, over_truth=True),
    "absolute_bias": Measure("absolute_bias", "Absolute bias", Unit.ESTIMATE, _ERROR, material=Material.SPREAD),
    "absolute_relative_error": Measure(
        "absolute_relative_error", "Mean absolute relative error", Unit.PERCENT, _ERROR, over_truth=True
    ),
    "rms_relative_error": Measure(
        "rms_relative_error", "Root mean squared relative error", Unit.PERCENT, _ERROR, over_truth=True
    ),
    "relative_rmse": Measure("relative_rmse", "Relative root MSE", Unit.PERCENT, _ERROR, over_truth=True),
    "relative_variance": Measure("relative_variance", "Relative variance", Unit.RATIO, ("estimate",), ("estimate",)),
    "relative_mse": Measure("relative_mse", "Relative MSE", Unit.RATIO, _ERROR, _ERROR),
    "efficiency": Measure("efficiency", "Relative MSE", Unit.PERCENT, _ERROR, _ERROR),
    "squared_distance": Measure(
        "mse", "Mean squared distance from the reference", Unit.SQUARED, ("estimate",), ("estimate",)
    ),
    "rmse_ratio": Measure("rmse_ratio", "Root MSE over the reference's", Unit.RATIO, _ERROR, _ERROR),
    "inverse_mse_ratio": Measure("inverse_mse_ratio", "Reference's MSE over this one", Unit.RATIO, _ERROR, _ERROR),
    "inverse_rmse_ratio": Measure(
        "inverse_rmse_ratio", "Reference's root MSE over this one", Unit.RATIO, _ERROR, _ERROR
    ),

    "mean_variance_estimate": Measure("mean", "Mean variance estimate", Unit.SQUARED, ("variance",)),
    "variance_relative_bias": Measure(
        "variance_relative_bias", "Relative bias of the variance estimate", Unit.PERCENT, ("variance", "estimate"),
        material=Material.POINTS,
    ),
    "mse_estimate_bias": Measure(
        "mse_estimate_bias", "Variance estimate's excess over the MSE", Unit.PERCENT, ("variance", *_ERROR),
        material=Material.POINTS,
    ),
    "variance_stability": Measure(
        "variance_stability", "Relative root MSE of the variance estimate", Unit.PERCENT, ("variance", "estimate")
    ),
    "variance_relative_bias_of_errors": Measure(
        "variance_relative_bias_of_errors", "Variance estimate's excess over the variance of the errors", Unit.PERCENT,
        ("variance", *_ERROR), material=Material.POINTS,
    ),
    "variance_stability_of_errors": Measure(
        "variance_stability_of_errors", "Variance estimate's relative root MSE about the variance of the errors",
        Unit.PERCENT, ("variance", *_ERROR),
    ),
    "mean_standard_error": Measure("mean_root", "Mean estimated standard error", Unit.ESTIMATE, ("variance",)),
    "truth_below": Measure("share", "Truth below the interval", Unit.PERCENT_OF_SAMPLES, ("truth_below",)),
    "truth_above": Measure("share", "Truth above the interval", Unit.PERCENT_OF_SAMPLES, ("truth_above",)),
    "coverage": Measure("share", "Coverage", Unit.PERCENT_OF_SAMPLES, ("covered",)),
    # The median, since some resampling intervals are now and then very long.
    "interval_length": Measure("median", "Median interval length", Unit.ESTIMATE, ("interval_length",)),
    "mean_interval_length": Measure("mean", "Mean interval length", Unit.ESTIMATE, ("interval_length",)),
    "approximate_variance": Measure("mean", "Approximate variance", Unit.SQUARED, _APPROXIMATE),
    "relative_approximate_variance": Measure(
        "ratio_of_means", "Approximate variance over the reference's", Unit.RATIO, _APPROXIMATE, _APPROXIMATE
    ),
    "normal_variance": Measure("mean", "Variance under a normal model", Unit.SQUARED, ("normal_variance",)),

    "model_size": Measure("mean", "Variables chosen", Unit.COUNT, ("model_size",)),
    "model_size_sd": Measure("deviation", "SD of the variables chosen", Unit.COUNT, ("model_size",)),
    "correct_selection": Measure("percentage", "True model chosen", Unit.PERCENT_OF_SAMPLES, ("correct",)),
    "any_added": Measure("percentage", "Any variable added", Unit.PERCENT_OF_SAMPLES, ("any_added",)),
    "selected": Measure("percentage", "Selected", Unit.PERCENT_OF_SAMPLES, ("selected",), per_variable=True),
    "dropped_first": Measure(
        "percentage", "Dropped first", Unit.PERCENT_OF_SAMPLES, ("dropped_first",), per_variable=True
    ),

    "g_cv2": Measure("mean", "Mean squared CV of g-weights", Unit.RATIO, ("g_cv2",)),
    "g_cv2_median": Measure("median", "Median squared CV of g-weights", Unit.RATIO, ("g_cv2",)),
    "g_cv2_upper_quartile": Measure(
        "upper_quartile", "Upper quartile of g-weights' squared CV", Unit.RATIO, ("g_cv2",)
    ),
    "g_cv2_max": Measure("maximum", "Largest squared CV of g-weights", Unit.RATIO, ("g_cv2",), extreme=True),

    "relative_error": Measure(
        "mean", "Mean relative error", Unit.RATIO, _RELATIVE, over_truth=True, material=_SPREAD
    ),
    "relative_error_sampled": Measure(
        "mean_if_drawn", "Mean relative error if sampled", Unit.RATIO, (*_RELATIVE, "subunits"), material=_SPREAD
    ),
    "relative_error_unsampled": Measure(
        "mean_unless_drawn", "Mean relative error if unsampled", Unit.RATIO, (*_RELATIVE, "subunits"), material=_SPREAD
    ),
    "relative_error_sd": Measure("deviation", "SD of relative errors", Unit.RATIO, _RELATIVE, over_truth=True),
    "relative_error_range": Measure(
        "span", "Range of relative errors", Unit.RATIO, _RELATIVE, extreme=True, over_truth=True
    ),
    "relative_error_min": Measure(
        "minimum", "Lowest relative error", Unit.RATIO, _RELATIVE, extreme=True, over_truth=True
    ),
    "relative_error_max": Measure(
        "maximum", "Highest relative error", Unit.RATIO, _RELATIVE, extreme=True, over_truth=True
    ),
    "subunits": Measure("mean", "Subunits drawn", Unit.COUNT, ("subunits",)),
    "unit_mse": Measure("mean", "MSE over units", Unit.SQUARED, ("unit_mse",)),
    "unit_coverage": Measure(
        "mean", "Units covered", Unit.PERCENT, ("unit_coverage",),
        material=Material.POINTS,
    ),
    "unit_miss": Measure("mean", "Absolute relative error of units", Unit.RATIO, ("unit_miss",)),
    "unit_miss_sampled": Measure("mean", "Absolute relative error, sampled units", Unit.RATIO, ("unit_miss_sampled",)),
    "unit_miss_unsampled": Measure(
        "mean", "Absolute relative error, unsampled units", Unit.RATIO, ("unit_miss_unsampled",)
    ),

    "mean_error": Measure("mean", "Mean prediction error", Unit.LOSS, ("prediction_error",)),
    "median_error": Measure("median", "Median prediction error", Unit.LOSS, ("prediction_error",)),
    "sd_error": Measure("deviation", "SD of the prediction error", Unit.LOSS, ("prediction_error",)),
    "bias_luus": Measure(
        "bias_about_mean", "Bias against the mean true error", Unit.LOSS, _PREDICTION, material=_SPREAD
    ),
    "relative_error_bias": Measure(
        "relative_bias_about_mean", "Relative bias of the prediction error", Unit.PERCENT, _PREDICTION, material=_SPREAD
    ),
    "mse_luus": Measure("mse_about_mean", "MSE against the mean true error", Unit.SQUARED, _PREDICTION),
    "bias_molinaro": Measure(
        "bias", "Bias against each sample's true error", Unit.LOSS, _PREDICTION, material=_SPREAD
    ),
    "mse_molinaro": Measure("mse", "MSE against each sample's true error", Unit.SQUARED, _PREDICTION),
    "true_error": Measure("mean", "True prediction error", Unit.LOSS, ("true_error",)),
    "deficient_fits": Measure("mean", "Deficient refits", Unit.COUNT, ("deficient_fits",)),

    "weight_cv": Measure("mean", "CV of the weights", Unit.RATIO, ("weight_cv",)),
    "propensity_mse": Measure("mean", "MSE of the response probabilities", Unit.RATIO, ("propensity_mse",)),
    "largest_weight": Measure("mean", "Largest weight over the mean", Unit.RATIO, ("largest_weight",)),
    "share_trimmed": Measure("mean", "Weights trimmed", Unit.PERCENT, ("share_trimmed",)),
    "share_negative": Measure("mean", "Negative weights", Unit.PERCENT, ("share_negative",)),
    "margin_error": Measure("mean", "Largest error in a total", Unit.PERCENT, ("margin_error",)),
}
# fmt: on


def measure_named(name: str) -> Measure:
    """A name that is not built in is a user's function, of which nothing more is known."""
    return MEASURES.get(name) or Measure(
        "", name.replace("_", " ").capitalize(), Unit.ESTIMATE, (), extreme=True
    )

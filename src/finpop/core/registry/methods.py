"""Every built-in method, by the name that study files use. A new one is a function and an entry here.

Targets are text, so that a study loads, and its jobs depend on, only the code that it names.
"""

from dataclasses import replace
from typing import Any

from finpop.core.registry.entries import ANY_DESIGN, Method, Preset, Trait

POPULATIONS = {
    "file": Method("frames.population:from_file", "A table"),
    "model": Method("frames.model:model", "A model", traits_by_option={"redraw": {True: Trait.REDRAWN}}),
    "james_model": Method("papers.james.populations:additive_model", "James, Xue and Lesser's models"),
    "fev": Method("papers.hidiroglou.populations:fev", "Rosner's FEV data"),
    "hidiroglou_model": Method("papers.hidiroglou.populations:intercept_model", "Hidiroglou's model (4.4)"),
    "ies_stand_in": Method("papers.luus.ies:ies_stand_in", "A stand-in for the income survey"),
    "ies_file": Method("papers.luus.ies:ies_file", "The Income and Expenditure Survey 2005/06"),
    "census2000": Method("papers.luus.census:census2000", "Workers in the 2000 US census"),
    "limeira_stand_in": Method("papers.silva_skinner.populations:limeira_stand_in", "A stand-in for Limeira"),
    "loans": Method("papers.silva_skinner.populations:loans", "Mortgage applicants"),
    "county_murders": Method("papers.carter.populations:county_murders", "US counties in 1980"),
}

_BY_SIZE = Trait.COMPLEX | Trait.BY_SIZE

DESIGNS = {
    "srs": Method("designs.stratified:srs", "Simple random sampling", Trait.SIMPLE | Trait.PLAIN_VARIANCE),
    "stratified": Method(
        "designs.stratified:stratified", "Stratified sampling", Trait.COMPLEX | Trait.PLAIN_VARIANCE
    ),
    "poisson": Method(
        "designs.poisson:poisson", "Poisson sampling", _BY_SIZE | Trait.RANDOM_SIZE | Trait.PLAIN_VARIANCE
    ),
    "midzuno": Method("designs.midzuno:midzuno", "Midzuno's design", _BY_SIZE),
    "sampford": Method("designs.sampford:sampford", "Sampford's design", _BY_SIZE),
    "systematic": Method("designs.systematic:systematic", "Systematic sampling", _BY_SIZE),
    "pps_with_replacement": Method(
        "designs.with_replacement:pps_with_replacement",
        "Sampling by size with replacement",
        _BY_SIZE | Trait.REPLACES | Trait.PLAIN_VARIANCE,
    ),
    "max_entropy": Method("designs.max_entropy:max_entropy", "Maximum-entropy sampling", _BY_SIZE),
    "pivotal": Method("designs.pivotal:pivotal", "Pivotal sampling", _BY_SIZE),
    "tille": Method("designs.tille:tille", "Tillé's elimination design", _BY_SIZE),
    "cube": Method("designs.cube:cube", "Balanced sampling (cube)", _BY_SIZE),
    "multistage": Method("designs.multistage:multistage", "Multistage sampling"),
    "planned": Method("designs.planned.options:planned", "A planned two-stage sample", Trait.NO_VARIANCE),
    "external": Method("simulation.external:design", "Samples from your own rule", Trait.EXTERNAL),
}

_WITHOUT_SIZE = Trait.NO_POPULATION_SIZE | Trait.TRUSTS_WEIGHTS
_ON_PROBABILITY = Trait.NEEDS_EXPECTED_SIZE | Trait.NO_RESAMPLING | Trait.SQUARES_WEIGHTS
_APPROXIMATE: dict[str, dict[Any, Trait]] = {"approximate_variance": {True: Trait.READS_CENSUS}}
_STEPWISE = dict.fromkeys(["forward", "backward", "exhaustive"], Trait.SELECTS)
_NEVER = Trait.NONE
_OWN_VARIANCE = Trait.TAKES_ESTIMANDS | Trait.NO_RESAMPLING
_OF_AREAS = _OWN_VARIANCE | Trait.NEEDS_FRAME

_ESTIMATORS_OF_TOTALS = {
    "horvitz_thompson": Method(
        "estimators.horvitz_thompson:horvitz_thompson",
        "Horvitz-Thompson",
        Trait.NO_AUXILIARIES | _WITHOUT_SIZE | Trait.TAKES_PADDING | Trait.DIVIDES_BY_SIZE,
        step="estimators.horvitz_thompson:no_step",
    ),
    "ht": Method(
        "estimators.horvitz_thompson:ht",
        "Horvitz-Thompson",
        Trait.NO_AUXILIARIES | _WITHOUT_SIZE | Trait.TAKES_PADDING | Trait.ESTIMATES_SIZE,
        presets={"ht": Preset()},
        step="estimators.horvitz_thompson:no_step",
    ),
    "hajek": Method(
        "estimators.horvitz_thompson:hajek",
        "Hájek",
        Trait.NO_AUXILIARIES,
        presets={"hajek": Preset(under=_NEVER)},
        step="estimators.horvitz_thompson:hajek_step",
    ),
    "unweighted": Method(
        "integration.strategies:unweighted",
        "Unweighted mean",
        Trait.NO_AUXILIARIES | Trait.NO_RESAMPLING | Trait.IGNORES_DESIGN,
    ),
    "ratio": Method(
        "estimators.horvitz_thompson:ratio",
        "Ratio",
        Trait.NO_POPULATION_SIZE,
        presets={"ratio": Preset(under=_NEVER)},
        step="estimators.horvitz_thompson:ratio_step",
    ),
    "post_stratified": Method(
        "estimators.horvitz_thompson:post_stratified",
        "Post-stratified",
        presets={"post_stratified": Preset(under=_NEVER)},
        step="estimators.horvitz_thompson:post_strata_step",
    ),
    "greg": Method(
        "estimators.regression.strategies:greg",
        "Regression (GREG)",
        Trait.TAKES_PADDING,
        _APPROXIMATE,
        {"greg": Preset()},
        step="estimators.regression.strategies:greg_step",
    ),
    "opt": Method(
        "estimators.regression.strategies:opt",
        "Optimal regression",
        Trait.TRUSTS_WEIGHTS | Trait.TAKES_PADDING | Trait.SQUARES_WEIGHTS,
        _APPROXIMATE,
        {"opt": Preset(under=Trait.COMPLEX)},
    ),
    "sreg": Method(
        "estimators.regression.strategies:sreg",
        "Singh and Raghunath's regression",
        _WITHOUT_SIZE | Trait.TAKES_PADDING,
        _APPROXIMATE,
        {"sreg": Preset(under=Trait.BY_SIZE)},
    ),
    "kreg": Method(
        "estimators.regression.strategies:kreg",
        "Regression on the inclusion probability",
        _WITHOUT_SIZE | _ON_PROBABILITY | Trait.TAKES_PADDING,
        _APPROXIMATE,
        {"kreg": Preset(under=Trait.COMPLEX)},
    ),
    "kopt": Method(
        "estimators.regression.strategies:kopt",
        "Optimal regression on the inclusion probability",
        _WITHOUT_SIZE | _ON_PROBABILITY | Trait.TAKES_PADDING,
        _APPROXIMATE,
        {"kopt": Preset(under=Trait.RANDOM_SIZE)},
    ),
    "popt": Method(
        "estimators.regression.strategies:popt",
        "Pseudo-optimal regression",
        _ON_PROBABILITY | Trait.TAKES_PADDING,
        _APPROXIMATE,
        {"popt": Preset({"intercept": True}, Trait.COMPLEX)},
    ),
    "spline": Method(
        "estimators.splines.strategies:spline",
        "Additive spline",
        Trait.NEEDS_FRAME,
        {"selection": _STEPWISE},
        {
            "spline": Preset(),
            "spline_forward": Preset({"selection": "forward"}, label="Spline, forward selection"),
            "spline_backward": Preset({"selection": "backward"}, label="Spline, backward selection"),
            "spline_census": Preset(
                {"selection": "forward", "likelihood": "census"}, _NEVER, label="Spline, by the census BIC"
            ),
        },
    ),
    "sbll": Method(
        "estimators.splines.sbll:sbll",
        "Spline-backfitted local linear",
        Trait.NEEDS_FRAME | Trait.SLOW,
        {"selection": _STEPWISE},
        {
            "sbll": Preset(under=_NEVER),
            "sbll_forward": Preset({"selection": "forward"}, _NEVER, label="SBLL, forward selection"),
            "sbll_backward": Preset({"selection": "backward"}, _NEVER, label="SBLL, backward selection"),
        },
        caution="SBLL is a reconstruction; it overfits, so its naive interval is far too short, "
        "and a resampled one is unreliable",
    ),
    "subset": Method(
        "estimators.selection.strategies:subset",
        "Regression on a subset",
        Trait.OWN_CORRECTION,
        {
            "search": {
                "forward": Trait.SELECTS,
                "f_test": Trait.SELECTS,
                "best": Trait.SELECTS | Trait.ALL_SUBSETS,
                "population": Trait.READS_CENSUS,
            }
        },
        {
            "forward_vs": Preset(
                {"search": "forward", "mse_estimator": "v_s"},
                Trait.SIMPLE,
                label="Forward selection, simple variance",
            ),
            "forward_vd": Preset(
                {"search": "forward", "mse_estimator": "v_d"},
                Trait.SIMPLE,
                label="Forward selection, leverage variance",
            ),
            "forward_vg": Preset(
                {"search": "forward", "mse_estimator": "v_g"},
                ANY_DESIGN,
                label="Forward selection, g-weighted variance",
            ),
            "best_vs": Preset(
                {"search": "best", "mse_estimator": "v_s"}, Trait.SIMPLE, label="Best subset, simple variance"
            ),
            "best_vd": Preset(
                {"search": "best", "mse_estimator": "v_d"},
                Trait.SIMPLE,
                label="Best subset, leverage variance",
            ),
            "best_vg": Preset(
                {"search": "best", "mse_estimator": "v_g"},
                ANY_DESIGN,
                label="Best subset, g-weighted variance",
            ),
            "f_test": Preset({"search": "f_test"}, Trait.SIMPLE, label="Selection by F test"),
        },
    ),
    "learner": Method(
        "estimators.learner:learner",
        "Model-assisted, by a learner",
        Trait.NEEDS_FRAME | Trait.SLOW | Trait.LEARNS,
        presets={"learner": Preset({"cross_fit": 5}, _NEVER)},
    ),
    "condition_number": Method(
        "estimators.selection.strategies:condition_number",
        "Condition number reduction",
        Trait.OWN_CORRECTION | Trait.NO_RESAMPLING,
        presets={"condition_number": Preset(under=Trait.SIMPLE)},
        note="The stopping rule of condition_number is a reconstruction.",
    ),
    "ridge": Method(
        "estimators.selection.strategies:ridge",
        "Ridge regression",
        Trait.OWN_CORRECTION | Trait.NO_RESAMPLING,
        presets={"ridge": Preset(under=Trait.SIMPLE)},
        note="The variance estimator of ridge is a reconstruction.",
    ),
}

STRATEGIES = {
    **{
        name: replace(one, traits=one.traits | Trait.OF_TOTALS) for name, one in _ESTIMATORS_OF_TOTALS.items()
    },
    "spline_backward_path": Method(
        "estimators.splines.strategies:backward_path",
        "Spline of each size",
        Trait.NEEDS_FRAME | Trait.NO_DESIGN,
    ),
    "nested_subsets": Method(
        "estimators.selection.strategies:nested_subsets",
        "Regression of each size",
        Trait.READS_CENSUS,
    ),
    "unit_prediction": Method(
        "estimators.units.strategies:unit_prediction",
        "Each unit's prediction",
        Trait.NO_DESIGN | Trait.READS_CENSUS | Trait.NO_RESAMPLING,
    ),
    "coefficients": Method(
        "estimators.coefficients:coefficients",
        "Weighted least squares",
        Trait.READS_CENSUS,
    ),
    "mass_imputation": Method("integration.strategies:mass_imputation", "Mass imputation", _OWN_VARIANCE),
    "propensity": Method("integration.strategies:propensity", "Propensity weighting", _OWN_VARIANCE),
    "doubly_robust": Method("integration.strategies:doubly_robust", "Doubly robust", _OWN_VARIANCE),
    "fay_herriot": Method("small_area.strategies:fay_herriot", "Fay-Herriot", _OF_AREAS),
    "eblup": Method("small_area.strategies:eblup", "EBLUP", _OF_AREAS | Trait.PREDICTS_GAPS),
    "empirical_best": Method(
        "small_area.strategies:empirical_best", "Empirical best predictor", _OF_AREAS | Trait.PREDICTS_GAPS
    ),
    "external": Method("simulation.external:not_here", "Your own rule", Trait.EXTERNAL | Trait.NO_DESIGN),
    "apparent_error": Method(
        "prediction_error.strategies:apparent_error", "Apparent error", Trait.NO_RESAMPLING
    ),
    "validation_set": Method(
        "prediction_error.strategies:validation_set", "Validation set", Trait.NO_RESAMPLING
    ),
    "k_fold": Method("prediction_error.strategies:k_fold", "K-fold cross-validation", Trait.NO_RESAMPLING),
    "leave_one_out": Method(
        "prediction_error.strategies:leave_one_out", "Leave one PSU out", Trait.NO_RESAMPLING
    ),
    "bootstrap": Method("prediction_error.strategies:bootstrap", "Bootstrap", Trait.NO_RESAMPLING),
}

ESTIMANDS = {
    "total": Method("estimands.options:total", "Total"),
    "mean": Method("estimands.options:mean", "Mean", Trait.IS_MEAN),
    "proportion": Method("estimands.options:proportion", "Proportion", Trait.IS_MEAN),
    "ratio": Method("estimands.options:ratio", "Ratio"),
    "quantile": Method("estimands.options:quantile", "Quantile", Trait.NEEDS_WEIGHTS),
    "poverty": Method(
        "estimands.poverty:poverty", "Poverty", Trait.IS_MEAN, {"line": {str: Trait.NEEDS_WEIGHTS}}
    ),
    "gini": Method("estimands.options:gini", "Gini coefficient", Trait.NEEDS_WEIGHTS),
    "coefficients": Method("estimands.model_options:coefficients", "Coefficient", Trait.NEEDS_WEIGHTS),
}

VARIANCES = {
    "linearised": Method("variance.resamples:linearised", "Linearisation"),
    "jackknife": Method("variance.resamples:jackknife", "Jackknife", Trait.RESAMPLES),
    "brr": Method("variance.resamples:brr", "Balanced repeated replication", Trait.RESAMPLES),
    "sdr": Method("variance.resamples:sdr", "Successive difference replication", Trait.RESAMPLES),
    "bootstrap": Method("variance.resamples:bootstrap", "Rao-Wu bootstrap", Trait.RESAMPLES),
    "brewer": Method(
        "variance.resamples:linearised", "Linearisation, with Brewer's formula", Trait.BY_BREWER
    ),
}

STEPS = {
    "nonresponse": Method("steps.nonresponse:nonresponse", "Unit non-response", Trait.STACKS),
    "adjust": Method("steps.adjust:adjust", "Adjustment for non-response", Trait.STACKS),
    "calibrate": Method("steps.calibrate:calibrate", "Calibration", Trait.NEEDS_TOTALS | Trait.STACKS),
    "trim": Method("steps.trim:trim", "Trimming", Trait.STACKS),
    "derive": Method("steps.derive:derive", "New values", Trait.STACKS),
    "winsorise": Method("steps.winsorise:winsorise", "Winsorising"),
    "item_nonresponse": Method(
        "imputation.steps:item_nonresponse", "Item non-response", Trait.SIMULATES | Trait.STACKS
    ),
    "impute": Method("imputation.steps:impute", "Imputation", Trait.STACKS | Trait.MAY_RESAMPLE),
}

ADJUSTMENTS = {
    "classes": Method("steps.adjust:classes", "Weighting classes"),
    "propensity": Method("steps.adjust:propensity", "Logistic propensity"),
    "propensity_classes": Method("steps.adjust:propensity_classes", "Propensity classes"),
    "external": Method("simulation.external:not_here", "Weights from your own rule", Trait.EXTERNAL),
}

TRUTHS = {
    "prediction_error": Method(
        "prediction_error.strategies:true_error", "True prediction error", Trait.READS_CENSUS
    ),
    "external": Method("simulation.external:not_here", "The truth from your own rule", Trait.EXTERNAL),
}

TABLES = {
    "ranking": Method("audit.ranking:ranking", "Ranking"),
    "pairs": Method("advice.table:pairs", "Designs and estimators"),
    "describe_population": Method("audit.descriptives:describe_population", "The population"),
    "correlations": Method("papers.silva_skinner.tables:correlations", "Correlations"),
    "fixed_subsets": Method("papers.silva_skinner.tables:fixed_subsets", "Fixed subsets"),
    "printed_efficiencies": Method(
        "papers.silva_skinner.tables:printed_efficiencies", "Printed efficiencies"
    ),
    "expected_g_cv2": Method("papers.silva_skinner.tables:expected_g_cv2", "Expected spread of g-weights"),
    "best_sizes": Method("papers.silva_skinner.tables:best_sizes", "Best subset sizes"),
    "true_errors": Method("papers.luus.tables:true_errors", "The two true prediction errors"),
    "worst_units": Method("papers.carter.exhibits:worst_units", "Worst units"),
    "unit_plans": Method("papers.carter.exhibits:unit_plans", "The plans"),
    "unit_counts": Method("papers.carter.exhibits:unit_counts", "Units in each plan"),
}

FIGURES = {
    "measures": Method("report.plots:measures", "Measures"),
    "overview": Method("report.plots:overview", "Every measure"),
    "zip": Method("report.zip_plot:zip_plot", "Each replicate's interval"),
    "nested_loop": Method("report.nested_loop:nested_loop", "Every scenario"),
    "errors": Method("report.diagnostics:error_distribution", "The distribution of the errors"),
    "sample_by_sample": Method("report.diagnostics:sample_by_sample", "One strategy against another"),
    "conditional": Method("report.conditional:conditional", "Bias and coverage by the sample's balance"),
    "cv_by_size": Method("report.pair_plots:cv_by_size", "Each pair's CV against its sample size"),
    "cv_by_cost": Method("report.plan_plots:cv_by_cost", "The CV against the cost"),
    "strata": Method("report.plan_plots:strata", "The strata over the distribution"),
    "pair_coverage": Method("report.pair_plots:pair_coverage", "Each pair's coverage"),
    "population_scatter": Method("report.scatter:population_scatter", "The population"),
    "replicate_scatter": Method("report.scatter:replicate_scatter", "Each replicate"),
    "running_measure": Method("papers.luus.figures:running_measure", "A measure as samples are added"),
    "g_cv2_distribution": Method("papers.silva_skinner.figures:g_cv2_distribution", "Spread of g-weights"),
    "unit_errors": Method("papers.carter.exhibits:unit_errors", "Each unit's error"),
    "plan_curve": Method("papers.carter.exhibits:plan_curve", "Error variance by plan"),
}

METHODS: dict[str, dict[str, Method]] = {
    "population": POPULATIONS,
    "design": DESIGNS,
    "strategy": STRATEGIES,
    "estimand": ESTIMANDS,
    "variance": VARIANCES,
    "step": STEPS,
    "adjustment": ADJUSTMENTS,
    "measure": {},
    "truth": TRUTHS,
    "table": TABLES,
    "figure": FIGURES,
}

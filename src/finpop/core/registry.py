"""The names that a study file can use, and the functions behind them.

These are strings, so that a study loads, and its jobs depend on, only the code that it names.
"""

_SAMPLING = "finpop.simulation.sampling"
_PAPERS = "finpop.papers"

CATALOG: dict[str, dict[str, str]] = {
    "population": {
        "file": "finpop.frames.population:from_file",
        "james_model": f"{_PAPERS}.james.populations:additive_model",
        "fev": f"{_PAPERS}.hidiroglou.populations:fev",
        "hidiroglou_model": f"{_PAPERS}.hidiroglou.populations:intercept_model",
        "ies_stand_in": f"{_PAPERS}.luus.ies:ies_stand_in",
        "ies_file": f"{_PAPERS}.luus.ies:ies_file",
        "census2000": f"{_PAPERS}.luus.census:census2000",
        "limeira_stand_in": f"{_PAPERS}.silva_skinner.populations:limeira_stand_in",
        "loans": f"{_PAPERS}.silva_skinner.populations:loans",
        "county_murders": f"{_PAPERS}.carter.populations:county_murders",
    },
    "design": {
        "srs": f"{_SAMPLING}.equal:srs",
        "stratified": f"{_SAMPLING}.equal:stratified",
        **{name: f"{_SAMPLING}.unequal:{name}" for name in ("poisson", "midzuno", "sampford")},
        "multistage": f"{_SAMPLING}.multistage:multistage",
        "planned": "finpop.designs.planned.options:planned",
    },
    "strategy": {
        "horvitz_thompson": "finpop.estimators.horvitz_thompson:horvitz_thompson",
        "spline": "finpop.estimators.splines.strategies:spline",
        "spline_backward_path": "finpop.estimators.splines.strategies:backward_path",
        **{
            name: f"finpop.estimators.regression.strategies:{name}"
            for name in ("greg", "opt", "sreg", "kreg", "kopt", "popt")
        },
        **{
            name: f"finpop.prediction_error.strategies:{name}"
            for name in (
                "coefficients",
                "apparent_error",
                "validation_set",
                "k_fold",
                "leave_one_out",
                "bootstrap",
            )
        },
        **{
            name: f"finpop.estimators.selection.strategies:{name}"
            for name in ("subset", "nested_subsets", "condition_number", "ridge")
        },
        "sbll": "finpop.estimators.splines.sbll:sbll",
        "unit_prediction": "finpop.estimators.units.strategies:unit_prediction",
    },
    "truth": {"prediction_error": "finpop.prediction_error.strategies:true_error"},
    "table": {
        "ranking": "finpop.audit.ranking:ranking",
        "describe_population": "finpop.audit.descriptives:describe_population",
        **{
            name: f"{_PAPERS}.silva_skinner.tables:{name}"
            for name in ("correlations", "fixed_subsets", "printed_efficiencies", "expected_g_cv2")
        },
        **{name: f"{_PAPERS}.carter.exhibits:{name}" for name in ("unit_plans", "unit_counts")},
    },
    "figure": {
        "measures": "finpop.report.plots:measures",
        "population_scatter": "finpop.report.scatter:population_scatter",
        "replicate_scatter": "finpop.report.scatter:replicate_scatter",
        "running_measure": f"{_PAPERS}.luus.figures:running_measure",
        "g_cv2_distribution": f"{_PAPERS}.silva_skinner.figures:g_cv2_distribution",
        "plan_curve": f"{_PAPERS}.carter.exhibits:plan_curve",
    },
}

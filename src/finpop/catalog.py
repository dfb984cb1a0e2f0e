"""The names that a study file can use, and the functions behind them.

These are strings, so that a study loads, and its jobs depend on, only the code that it names.
"""

_STRATEGIES = "finpop.simulation.strategies"
_SAMPLING = "finpop.simulation.sampling"
_PAPERS = "finpop.papers"

CATALOG: dict[str, dict[str, str]] = {
    "population": {
        "file": "finpop.simulation.sources:from_file",
        "james_model": f"{_PAPERS}.james.populations:additive_model",
        "fev": f"{_PAPERS}.hidiroglou.populations:fev",
        "hidiroglou_model": f"{_PAPERS}.hidiroglou.populations:intercept_model",
    },
    "design": {
        "srs": f"{_SAMPLING}.equal:srs",
        "stratified": f"{_SAMPLING}.equal:stratified",
        **{name: f"{_SAMPLING}.unequal:{name}" for name in ("poisson", "midzuno", "sampford")},
    },
    "strategy": {
        "horvitz_thompson": f"{_STRATEGIES}.horvitz_thompson:horvitz_thompson",
        "spline": f"{_STRATEGIES}.spline:spline",
        "spline_backward_path": f"{_STRATEGIES}.spline:backward_path",
        **{
            name: f"{_STRATEGIES}.regression:{name}"
            for name in ("greg", "opt", "sreg", "kreg", "kopt", "popt")
        },
    },
    "table": {
        "describe_population": "finpop.audit.descriptives:describe_population",
    },
    "figure": {
        "measures": "finpop.report.plots:measures",
        "population_scatter": "finpop.report.scatter:population_scatter",
        "replicate_scatter": "finpop.report.scatter:replicate_scatter",
    },
}

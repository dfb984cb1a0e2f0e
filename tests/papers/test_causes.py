"""The causes in the docs that no shipped study switches off. `pytest -s` prints the figures that they quote."""

import yaml

import finpop
from support import STUDIES


def shipped(name, **changes):
    study = yaml.safe_load((STUDIES / f"{name}.yaml").read_text())
    exhibits = ("tables", "figures", "claims", "answer", "robustness", "readings")
    return {key: value for key, value in study.items() if key not in exhibits} | {"name": name} | changes


def test_the_bootstraps_negative_bias_comes_from_our_non_response_and_not_from_its_aim():
    def bias(factors, average):
        study = shipped(
            "luus",
            strategies={"bootstrap": {"method": "bootstrap", "resamples": 50}},
            measures=["relative_error_bias"],
            truth={"method": "prediction_error", "average": average},
        )
        del study["defaults"]["fitting"]
        nonresponse = study["weighting"]["nonresponse"] | ({} if factors else {"factors": {}})
        (row,) = finpop.simulate(study | {"weighting": {"nonresponse": nonresponse}}).summary.itertuples()
        print(f"factors {factors}, over {average}: {row.value:.1f} ({row.mcse:.1f})")
        return row.value, 3 * row.mcse

    for value, reach in [bias(True, "psus"), bias(True, "units")]:
        assert value + reach < 0
    value, reach = bias(False, "psus")
    assert value + reach > 0


def test_the_full_searchs_rise_in_the_average_error_comes_from_wisconsin():
    study = shipped("carter", grid={"m": [300, 600], "first_stage": ["purposive"]})
    study["parameters"]["stop"] = "best"
    rows = finpop.simulate(study).estimates.query("strategy == 'by_state' and subunits > 0")

    def rises(rows):
        misses = rows["relative_error"].abs().groupby(rows["scenario"].astype(str)).mean()
        print(misses.round(2).tolist())
        return misses.is_monotonic_increasing

    assert rises(rows)
    assert not rises(rows.query("item != 'WI'"))

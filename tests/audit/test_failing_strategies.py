"""A strategy that fails on some samples gets no verdict that those samples could change."""

import numpy as np
import pandas as pd
import pytest

import finpop
from finpop.audit.claims import shown_verdict

POPULATION = pd.DataFrame({"y": np.arange(100.0)})


def failing_when(condition):
    def strategy(sample, weights):
        if condition(sample):
            raise ValueError("gave up")
        return float(weights @ sample["y"])

    return strategy


def study_of(strategy, **more):
    return {
        "population": POPULATION,
        "grid": {"n": [10, 12]},
        "design": {"method": "srs", "n": "$n"},
        "response": "y",
        "strategies": {"mine": strategy, "ht": "horvitz_thompson"},
        **more,
    }


@pytest.mark.parametrize(
    ("condition", "verdict"),
    [
        (lambda sample: False, "holds"),
        (lambda sample: len(sample) == 10, "withheld"),
        (lambda sample: len(sample) == 10 and abs(sample["y"].mean() - 49.5) > 7, "withheld"),
    ],
)
def test_the_largest_of_some_figures_could_be_the_one_that_failures_hide(condition, verdict):
    claim = {"statement": "Small.", "left": {"strategy": "mine", "measure": "mse"}, "largest": ["n"]}
    claims = {"small": claim | {"relation": "below", "right": 900_000}}
    found = finpop.simulate(study_of(failing_when(condition), claims=claims), replicates=2000).claims
    assert shown_verdict(found.iloc[0].to_dict()) == verdict


@pytest.mark.parametrize("printed", ["1.00", "1.30"])
def test_a_ratio_that_does_not_vary_gets_no_verdict_if_most_samples_failed(tmp_path, printed):
    (tmp_path / "t.csv").write_text(f"n,mine\n10,{printed}\n")
    shape = {"rows": ["n"], "columns": ["strategy"], "where": {"measure": "relative_mse"}}
    tables = {"t": shape | {"title": "T", "published": str(tmp_path / "t.csv"), "evidence": "original"}}
    rare = failing_when(lambda sample: abs(sample["y"].mean() - 49.5) > 2)
    study = study_of(rare, reference="ht", measures=["relative_mse"], tables=tables)
    audit = finpop.simulate(study, replicates=200).audit
    assert audit[["verdict", "limited_by"]].values.tolist() == [["inconclusive", "failures"]]

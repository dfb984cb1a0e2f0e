"""Results of a release that were wrong. Each is an upgrade step in docs/running.md."""

import pandas as pd
import pytest

import finpop
from finpop.verification.comparison import compare_study
from support import cli


def assert_same_results(now, then):
    """Apart from Horvitz-Thompson's variance under a weighting, which took the adjusted weights as fixed,
    and from verdicts that said more than was checked."""
    if (now / "weighted").exists():
        ours, theirs = (finpop.read_results(folder / "weighted") for folder in (now, then))
        pd.testing.assert_frame_equal(ours.summary, theirs.summary)
        assert (ours.estimates["variance"] != theirs.estimates["variance"]).any()
        pd.testing.assert_frame_equal(
            *(results.estimates.drop(columns="variance") for results in (ours, theirs))
        )
        assert "The first stage that differs is estimates" in cli("verify", now, "--against", then, code=1)
    for path in now.glob("*/summary.csv"):
        if path.parent.name != "weighted":
            differences = compare_study(path.parent, then / path.parent.name, 1e-6)
            assert [one.text for one in differences if one.stage != "audit"] == []
            ours, theirs = (finpop.read_results(folder / path.parent.name).audit for folder in (now, then))
            assert ours["reproduced"].tolist() == pytest.approx(theirs["reproduced"].tolist())
            assert ((ours["verdict"] == theirs["verdict"]) | (ours["verdict"] == "inconclusive")).all()

"""Holding today's results to a release's, apart from those that were wrong, which the manual names as upgrade steps."""

from itertools import groupby

import pandas as pd
import pytest

import finpop
from finpop.verification.comparison import compare_study
from release.usage import FIRST, SECOND
from support import cli

# By study, the second release's results that stand.
# A quantile of tied values has another interval, and a cube sample another variance.
_CORRECTED = {
    "parts": lambda rows: rows[rows["estimand"] != "median"].join(
        rows["estimate"].rename("estimate_all"), how="right"
    ),
    "domains": lambda rows: rows[rows["scenario"] != "design=cube"],
}


def assert_holds(now, then, place=""):
    """All that was there is still there, with the same values. Keys may have been added."""
    if isinstance(then, dict):
        for key in then:
            assert key in now, f"{place}: {key} is gone"
            assert_holds(now[key], then[key], f"{place}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), place
        for position, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, f"{place}/{position}")
    else:
        assert now == (pytest.approx(then, rel=1e-7, abs=1e-9) if isinstance(then, float) else then), place


def assert_same_results(now, then, release):
    if release.name == FIRST:
        _assert_as_in_the_first(now, then)
        return
    for path in now.glob("*/summary.csv"):
        name = path.parent.name
        differences = list(compare_study(path.parent, then / name, 1e-6))
        if name in _CORRECTED and release.name == SECOND:
            assert not [one for one in differences if one.stage not in ("estimates", "summary")]
            ours, theirs = (
                _CORRECTED[name](finpop.read_results(one / name).estimates) for one in (now, then)
            )
            pd.testing.assert_frame_equal(ours, theirs, rtol=1e-6)
        else:
            assert differences == []


def without_cube(results):
    """Of the commands' results. A cube sample's variance now includes the landing, which moves it in a ranking.

    The releases ordered equal estimators by their rounding errors, so here those go by name.
    """
    for result in results.values():
        if "pairs" in result["json"]:
            pairs = (pair for pair in result["json"]["pairs"] if pair["design"] != "cube")
            equals = groupby(pairs, key=lambda pair: (pair["design"], f"{pair['cv']:.9g}"))
            result["json"]["pairs"] = [
                pair for _, tied in equals for pair in sorted(tied, key=lambda pair: pair["strategy"])
            ]
    return results


def _assert_as_in_the_first(now, then):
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

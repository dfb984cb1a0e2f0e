"""Holding today's results to a release's, apart from those that were wrong, which the manual names as upgrade steps."""

import re
from itertools import groupby

import pandas as pd
import pytest

import finpop
from finpop.simulation.stages.summary import EXACT_BOUND
from finpop.verification.comparison import compare_study
from release.usage import FIRST, SECOND, THIRD
from support import cli, table

_ENDS = ["lower", "upper", "degrees_of_freedom"]
_INTERVAL = ["variance", *_ENDS, "design_effect"]
# By study: the releases that were wrong in it, and for some of its rows the columns that changed.
_CORRECTED = {
    # The interval of a quantile of tied values.
    "parts": ([SECOND], {'estimand == "median"': _INTERVAL}),
    # A cube sample's variance, and so the estimators that use it.
    "domains": ([SECOND], {'scenario == "design=cube"': [*_INTERVAL, "estimate"]}),
    # The variance after trimming.
    "weighted": ([SECOND, THIRD], {'trimming != "none"': ["variance"]}),
    # The interval of the poverty gap, a donor among some that are tied, and a small domain after one imputation.
    "stepped": (
        [THIRD],
        {
            'estimand == "poor"': _ENDS,
            'scenario == "list=donated"': [*_INTERVAL, "estimate"],
            'scenario == "list=predicted" and estimand == "means"': _ENDS,
        },
    ),
}
_AFTER_TRIMMING = ("standard_error", "lower", "upper", "cv", "design_effect")


def _standing(estimates, corrected):
    for where, columns in corrected.items():
        is_corrected = estimates.eval(where)
        estimates = estimates.assign(
            **{name: estimates[name].mask(is_corrected) for name in columns if name in estimates}
        )
    return estimates


def _without(recorded, endings):
    if isinstance(recorded, list):
        return [_without(one, endings) for one in recorded]
    if isinstance(recorded, dict):
        return {key: _without(one, endings) for key, one in recorded.items() if not key.endswith(endings)}
    return recorded


def standing_commands(commands):
    """What stands of the commands' results. A trimmed sample has another variance, and a contrast other freedom."""

    def corrected(command):
        if re.match("(estimate|fit) calibrated.csv(?!.*--(weight|variance (?!linearised)))", command):
            return _AFTER_TRIMMING
        return ("degrees_of_freedom", "lower", "upper") if "--contrast 'east - west'" in command else ()

    return {command: _without(result, corrected(command)) for command, result in commands.items()}


def standing_of_survey(tables):
    """Each recipient now draws among tied donors, and an area's interval allows for a poorly known variance."""
    tables = {name: table for name, table in tables.items() if not name.startswith(("nearest", "matching"))}
    return tables | {"small_areas": _without(tables["small_areas"], ("lower", "upper"))}


def assert_holds(now, then, place=""):
    """All that was there is still there, with the same values. Keys and notes may have been added."""
    if isinstance(then, dict):
        for key in then.keys() - (set() if then.get("note") else {"note"}):
            assert key in now, f"{place}: {key} is gone"
            assert_holds(now[key], then[key], f"{place}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), place
        for position, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, f"{place}/{position}")
    else:
        assert now == (pytest.approx(then, rel=1e-7, abs=1e-9) if isinstance(then, float) else then), place


def _with_corrections(now, then):
    """Give a release's study today's error of a share of 0% or 100%, and today's doubts about its claims."""
    ours, theirs = (table(folder / "summary.csv") for folder in (now, then))
    is_bounded = (
        theirs["value"].isin([0, 100])
        & (theirs["mcse"] == 0)
        & ours["note"].astype(str).str.contains(EXACT_BOUND)
    )
    _copy_cells(now / "summary.csv", then / "summary.csv", is_bounded, ["mcse"])
    ours, theirs = (table(folder / "claims.csv") for folder in (now, then))
    counts = ["supporting", "contradicting"]
    is_no_bolder = (ours[counts] <= theirs[counts]).all(axis=1) & (
        (ours["verdict"] == theirs["verdict"]) | (ours["verdict"] == "within_noise")
    )
    _copy_cells(now / "claims.csv", then / "claims.csv", is_no_bolder, ["verdict", *counts])


def _copy_cells(source, target, rows, columns):
    ours, theirs = (pd.read_csv(path, dtype=str, keep_default_na=False) for path in (source, target))
    theirs.loc[rows, columns] = ours.loc[rows, columns]
    theirs.to_csv(target, index=False)


def assert_same_results(now, then, release):
    for path in now.glob("*/summary.csv"):
        _with_corrections(path.parent, then / path.parent.name)
    if release.name == FIRST:
        _assert_as_in_the_first(now, then)
        return
    for path in now.glob("*/summary.csv"):
        name = path.parent.name
        differences = list(compare_study(path.parent, then / name, 1e-6))
        releases, corrected = _CORRECTED.get(name, ((), {}))
        if release.name in releases:
            assert not [one for one in differences if one.stage not in ("estimates", "summary")]
            ours, theirs = (
                _standing(finpop.read_results(one / name).estimates, corrected) for one in (now, then)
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

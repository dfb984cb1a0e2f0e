"""Results of a release that were wrong. Each is an upgrade step in docs/running.md."""

import shutil

import pandas as pd

import finpop
from support import cli


def assert_same_results(now, then):
    """Apart from Horvitz-Thompson's variance under a weighting, which took the adjusted weights as fixed."""
    if (now / "weighted").exists():
        ours, theirs = (finpop.read_results(folder / "weighted") for folder in (now, then))
        pd.testing.assert_frame_equal(ours.summary, theirs.summary)
        assert (ours.estimates["variance"] != theirs.estimates["variance"]).any()
        pd.testing.assert_frame_equal(
            *(results.estimates.drop(columns="variance") for results in (ours, theirs))
        )
        assert "The first stage that differs is estimates" in cli("verify", now, "--against", then, code=1)
    others = [path for path in now.glob("*/summary.csv") if path.parent.name != "weighted"]
    for path in others:
        alone = shutil.copytree(path.parent, now.parent / f"only_{path.parent.name}" / path.parent.name)
        assert "Verified" in cli("verify", alone.parent, "--against", then)

"""Means of 50 domains on 200,000 synthetic rows, beside the svy package. Its time stands in the column for R."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import finpop
from benchmarks.harness import Timing, assert_equal, timed_in_turn
from finpop.core.errors import collected_notices

ROWS, STRATA, DOMAINS, REPLICATES = 200_000, 100, 50, 80


def _sample() -> pd.DataFrame:
    rng = np.random.default_rng(1)
    psu, weight = rng.integers(20 * STRATA, size=ROWS), rng.lognormal(4, 0.5, ROWS)
    columns = {
        "stratum": psu // 20,
        "psu": psu,
        "w": weight,
        "area": rng.integers(DOMAINS, size=ROWS),
        "y": rng.gamma(2, 9, ROWS),
    }
    replicates = {f"rep{k + 1}": weight * rng.exponential(size=20 * STRATA)[psu] for k in range(REPLICATES)}
    return pd.DataFrame(columns | replicates)


def _timings(
    sample: pd.DataFrame, job: str, ours: dict[str, str], design: object, method: str, target: float
) -> Iterator[Timing]:
    """Each side starts from its own kind of table. finpop checks and sets up the design in every call."""
    import polars
    import svy

    table = polars.from_pandas(sample)
    ready = svy.Sample(table, design)
    with collected_notices():
        (own_time, own), (whole, found), (alone, _) = timed_in_turn(
            lambda: finpop.estimate(sample, response="y", statistic="mean", by="area", weight="w", **ours),
            lambda: svy.Sample(table, design).estimation.mean("y", by="area", method=method),
            lambda: ready.estimation.mean("y", by="area", method=method),
        )
    by_area = sorted((int(row.by_level[0]), row.est, row.se) for row in found.estimates)
    assert_equal(
        sorted((int(row["domain"]["area"]), row["estimate"], row["standard_error"]) for row in own.rows),
        by_area,
    )
    job = f"Means of 50 domains on 200,000 synthetic rows, {job}"
    yield Timing(job, "Python's svy package, from the table", own_time, whole, target=target)
    yield Timing(job, "svy, with its design already set up", own_time, alone, target=target)


def compare() -> Iterator[Timing]:
    import svy

    sample = _sample()
    design = svy.Design(stratum="stratum", psu="psu", wgt="w")
    yield from _timings(
        sample.iloc[:, :5], "linearised", {"strata": "stratum", "psu": "psu"}, design, "taylor", 3
    )
    design = svy.Design(wgt="w", rep_wgts=svy.RepWeights(method="bootstrap", prefix="rep", n_reps=REPLICATES))
    options = {"replicate_weights": "^rep", "variance": "brr"}  # the factor 1/80, which svy gives a bootstrap
    yield from _timings(sample, "80 replicate weights", options, design, "replication", 1)

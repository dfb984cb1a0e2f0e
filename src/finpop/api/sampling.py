"""Drawing a sample from a frame."""

import numpy as np
import pandas as pd

from finpop.api.arguments import USERS_DATA, check_count
from finpop.core.errors import notice
from finpop.core.population import Population
from finpop.core.registry import CATALOG
from finpop.core.streams import Stream
from finpop.frames.columns import Table
from finpop.simulation.recipes import design_section
from finpop.study.plan import load_function


def draw(
    frame: pd.DataFrame,
    *,
    design: str,
    n: int,
    seed: int,
    size: str | None = None,
    strata: str | None = None,
    drop_missing: bool = False,
) -> pd.DataFrame:
    """The sampled rows, with `inclusion_probability` and `weight`.

    `design` is srs, stratified, poisson, midzuno or sampford. Strata share `n` in proportion to their total `size`,
    or their row counts, with at least two units each. Under Poisson sampling `n` is the expected sample size.
    """
    check_count("n", n, 1)
    check_count("the seed", seed, 0)
    options, table = design_section(design, n, size, strata), Table(frame, "frame")
    table.require_complete([size, strata], drop=drop_missing)
    columns = {"": np.zeros(len(table))} | ({strata: table.labels(strata)} if strata else {})
    population = Population(columns | ({size: table.positive(size)} if size else {}), USERS_DATA)
    chosen = load_function(CATALOG["design"][options.pop("method")])(population, **options)
    (units,) = chosen.draw([Stream(int(seed), "draw", "all").generator("sample")])
    if (certain := chosen.inclusion_probability == 1).any() and size:
        notice(
            f"{certain.sum():,} units are so large that they are taken with certainty ({table.rows(certain)})"
        )
    probability = chosen.inclusion_probability
    return table.with_columns(inclusion_probability=probability, weight=1 / probability).iloc[units]

"""Drawing a sample from a frame."""

import pandas as pd

from finpop.api.arguments import USERS_DATA, check_count
from finpop.api.description import Description
from finpop.core.errors import notice
from finpop.core.population import Population
from finpop.core.registry.entries import Trait
from finpop.core.registry.offered import DESIGNS, design_section
from finpop.core.streams import Stream
from finpop.frames.carried_design import carrying
from finpop.frames.columns import Table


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
    """The sampled rows, with `inclusion_probability` and `weight`. They carry their design.

    `design` is srs, stratified, poisson, midzuno or sampford. Strata share `n` in proportion to their total `size`,
    or their row counts, with at least two units each. Under Poisson sampling `n` is the expected sample size.
    """
    check_count("n", n, 1)
    check_count("the seed", seed, 0)
    options, table = design_section(design, n, size, strata), Table(frame, "frame")
    table.require_complete([size, strata], drop=drop_missing)
    columns = ({strata: table.labels(strata)} if strata else {}) | (
        {size: table.positive(size)} if size else {}
    )
    population = Population(columns, USERS_DATA, rows=len(table))
    method = DESIGNS[options.pop("method")]
    sampler = method.function(population, **options)
    (units,) = sampler.select([Stream(int(seed), "draw", "all").generator("sample")])
    probability = sampler.inclusion_probability
    certain = probability == 1
    if certain.any() and size:
        notice(
            f"{certain.sum():,} units are so large that they are taken with certainty ({table.rows(certain)})"
        )
    sample = table.with_columns(inclusion_probability=probability, weight=1 / probability).iloc[units]
    random_size = Trait.RANDOM_SIZE in method.traits
    described = Description(
        weight="weight",
        strata=str(table.find(strata)) if strata else None,
        drawn="poisson" if random_size else "without_replacement",
        expected_size=int(n) if random_size else None,
        rows=len(sample) or None,
        weight_sum=float(sample["weight"].sum()),
    )
    return carrying(sample, described.as_mapping())

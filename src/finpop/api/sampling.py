"""Drawing a sample from a frame."""

import pandas as pd

from finpop.core.arguments import ColumnNames, check_count, names_of, say_unused
from finpop.core.arrays import Count
from finpop.core.errors import FinpopError, option
from finpop.core.limits import SampleSize, within_limits
from finpop.core.population import USERS_DATA, Population
from finpop.core.registry.offered import DESIGNS
from finpop.core.streams import Stream
from finpop.designs.first_stage import first_stage_of
from finpop.designs.households import Members
from finpop.frames.columns import Table
from finpop.study.drawing import Allocation, Drawing
from finpop.survey.drawn_rows import DrawnRows
from finpop.survey.given_strata import Strata, fitted_to_frame, with_strata


@within_limits
def draw(
    frame: pd.DataFrame,
    *,
    design: str,
    n: SampleSize | None = None,
    seed: int,
    size: str | None = None,
    strata: Strata | None = None,
    allocation: Allocation | None = None,
    allocate_by: str | None = None,
    take_all: str | None = None,
    psu: str | None = None,
    subunits: Count | None = None,
    household: str | None = None,
    members: Members | None = None,
    sort: ColumnNames = (),
    balance: ColumnNames = (),
    categorical: ColumnNames = (),
    drop_missing: bool = False,
) -> pd.DataFrame:
    """Draw a probability sample from a frame.

    Parameters
    ----------
    frame : DataFrame
        A row for each unit of the population.
    design : str
        One of srs, stratified, systematic, poisson, sampford, midzuno, max_entropy, pivotal, tille, cube and
        pps_with_replacement.
    n : int, optional
        The sample size, unless `allocation` gives it. It counts PSUs if there are any, or else households, and is an
        expected number under Poisson sampling.
    seed : int
        The same seed gives the same sample.
    size : str, optional
        A positive column that the inclusion probabilities follow. Without it they are equal. The designs sampford,
        midzuno and pps_with_replacement need it.
    strata : str, list of str, path, dict or DataFrame, optional
        Their column, or several that are crossed. Or the strata that `compare` chose,
        as its rules or as a table with each row's stratum.
    allocation : {"proportional", "equal", "neyman"}, path, dict or DataFrame, optional
        How the strata share the sample, or their sizes. By default it is proportional.
    allocate_by : str, optional
        The column whose spread Neyman's allocation follows.
    take_all : str, optional
        A condition, such as ``employees >= 250``. These units are always taken, and count towards `n`.
    psu : str, optional
        The column of clusters, which the design then draws.
    subunits : int, optional
        The rows to draw from each cluster, or the households if there are any. By default, all.
    household : str, optional
        For a frame of persons, the column of their households. Without `psu`, the design draws these.
    members : {"all", "one"}, optional
        Whom to take from each drawn household. By default all, and otherwise one at random.
    sort : str or list of str, optional
        For "systematic" and "pivotal": the columns to draw along.
    balance : str or list of str, optional
        For "cube": the columns whose totals the sample is to reproduce.
    categorical : str or list of str, optional
        Numeric columns that are codes.
    drop_missing : bool
        Whether to go on without the rows that lack a value in use. By default they are an error.

    Returns
    -------
    DataFrame
        The sampled rows, with ``inclusion_probability`` and ``weight``. They carry their design.

    Examples
    --------
    >>> import finpop, pandas as pd
    >>> frame = pd.DataFrame({"region": ["north"] * 90 + ["south"] * 10})
    >>> sample = finpop.draw(frame, design="stratified", strata="region", allocation="equal", n=4, seed=1)
    >>> sample["weight"].tolist()
    [45.0, 45.0, 5.0, 5.0]
    """
    given = Table(frame, "frame")
    table, column = with_strata(given, strata, drop_missing=drop_missing)
    drawing = Drawing.of(
        size=size,
        strata=column,
        allocation=allocation,
        allocate_by=allocate_by,
        take_all=take_all,
        psu=psu,
        subunits=subunits,
        household=household,
        members=members,
        sort=names_of(sort),
        balance=names_of(balance),
    )
    n = drawing.stated_size if n is None else n
    if n is None:
        raise FinpopError(
            f"give the sample size with {option('n')}, or each stratum's with {option('allocation')}"
        )
    check_count("n", n, 1)
    check_count("the seed", seed, 0)
    options = drawing.section(design, int(n))
    drawing.check_used_by([design])
    if categorical and not (balance or sort):
        say_unused("nothing is balanced or sorted", categorical=categorical)
    table.require_complete(drawing.columns, drop=drop_missing)
    if table is not given and not isinstance(strata, list | tuple) and n == drawing.stated_size:
        drawing = fitted_to_frame(drawing, table)
        options = drawing.section(design, drawing.stated_size or 0)
    population = Population(drawing.read(table, names_of(categorical)), USERS_DATA, rows=len(table))
    sampler = DESIGNS[options.pop("method")].function(population, **options)
    rng = Stream(int(seed), "draw", "all").generator("sample")
    drawn = DrawnRows(table, sampler, first_stage_of(population, options), names_of(balance), rng)
    drawn.warn()
    return drawn.with_design()

"""What the one-sample functions have in common."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, get_args

import numpy as np

from finpop.core.clusters import Clusters
from finpop.core.errors import FinpopError, UnknownNameError
from finpop.core.groups import Groups
from finpop.core.population import Provenance
from finpop.frames.columns import Table

USERS_DATA = Provenance("the user's table")
Columns = str | Sequence[str]


def names_of(columns: Columns) -> list[str]:
    return [columns] if isinstance(columns, str) else list(columns)


def check_choice(kind: str, value: object, choices: Iterable[Any] | Any) -> None:
    """`choices` may be a Literal type."""
    valid = get_args(choices) or list(choices)
    if value not in valid:
        raise UnknownNameError(kind, value, valid)


def check_count(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise FinpopError(f"{name} must be a whole number of at least {least}, not {value!r}")


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise FinpopError(f"the level must lie between 0 and 1, such as 0.95, not {level}")


def clusters_of(sample: Table, strata: str | None, psu: str | None, population_psus: str | None) -> Clusters:
    groups = Groups.single(len(sample)) if strata is None else Groups.of(sample.labels(strata))
    clusters = Clusters.of(groups, None if psu is None else sample.labels(psu))
    if population_psus is None:
        return clusters
    values = sample.positive(population_psus)
    counts = values[[rows[0] for rows in groups.members]]
    if (uneven := values != counts[groups.code]).any():
        raise FinpopError(
            f'"{population_psus}" must be the same throughout a stratum, but changes in {sample.rows(uneven)}'
        )
    if (few := np.flatnonzero(counts < clusters.strata.sizes)).size:
        raise FinpopError(
            f'stratum "{groups.names[few[0]]}" has {clusters.strata.sizes[few[0]]} sampled PSUs, but '
            f'"{population_psus}" '
            f"gives it {counts[few[0]]:g} in the population; give counts, not fractions"
        )
    return replace(clusters, population_psus=counts)

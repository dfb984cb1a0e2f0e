"""A real sample's households, and their place in its design."""

from dataclasses import replace

import numpy as np

from finpop.core.clusters import Clusters
from finpop.core.errors import FinpopError, notice, option
from finpop.core.groups import Groups
from finpop.core.households import Households
from finpop.frames.columns import Table
from finpop.frames.names import folded
from finpop.survey.description import DesignDescription


def household_groups(table: Table, described: DesignDescription) -> Groups:
    """A household's label need be unique only within its stratum and its PSU. They are numbered as they first occur."""
    assert described.household is not None
    stages = [folded(name) for name in described.psu]
    above = (
        stages.index(folded(described.household)) if folded(described.household) in stages else len(stages)
    )
    groups = Groups.single(len(table))
    for name in filter(None, [described.strata, *described.psu[:above], described.household]):
        groups = Clusters.of(groups, table.groups(name).code).psus
    return groups.in_order_of_rows()


def households_for_steps(table: Table, described: DesignDescription) -> Households | None:
    if described.household is None:
        return None
    households = Households.of(described.household, household_groups(table, described))
    if described.household_rows:
        return replace(households, sizes=table.positive(described.household_rows))
    return households


def named_by_calibration(table: Table, column: str, clusters: Clusters) -> Households:
    """A label need be unique only within its PSU, if there are any. A row without one lives alone."""
    groups = table.groups(column)
    labels = np.where(table.is_missing(column), len(groups) + np.arange(len(table)), groups.code)
    within = Groups.single(len(table)) if clusters.are_single_units else clusters.psus
    return Households.of(column, Clusters.of(within, labels).psus, is_declared=False)


def _is_last_stage(described: DesignDescription, column: str) -> bool:
    return bool(described.psu) and folded(described.psu[-1]) == folded(column)


def _of_joined_persons(table: Table, described: DesignDescription, households: Groups) -> DesignDescription:
    """The design was that of a row for each household."""
    if len(households) != described.rows:
        twice = (
            ". If a household was drawn twice, number the drawn rows before the join, "
            "and give that column as the household"
        )
        raise FinpopError(
            f"the sample has {len(households):,} households, but its design has {described.rows:,} rows, and the "
            'standard errors need them all; keep a household without persons by joining with how="left"'
            + (twice if described.drawn in (None, "with_replacement") else "")
        )
    weights = table.numbers_or_nan(described.weight)
    done = described.calibration
    return replace(
        described,
        of_households=True,
        rows=len(table),
        # It grows as the weights do, so that weights which were changed are still noticed.
        weight_sum=described.weight_sum
        and described.weight_sum * float(np.nansum(weights) / np.nansum(weights[households.first])),
        calibration=done and replace(done, of_households=True),
    )


def with_households(table: Table, described: DesignDescription, column: str) -> DesignDescription:
    """The design with the option `household`. Households are its last sampling units, unless it names others."""
    if described.household:
        if folded(described.household) != folded(column):
            raise FinpopError(
                f"{option('household')} is {column}, but the sample's design has {described.household}; drop it"
            )
        return described
    described = replace(described, household=column)
    counts = described.population_psus
    if _is_last_stage(described, column):
        counts_members = len(counts) > len(described.psu)
        return replace(described, household_rows=counts[-1] if counts_members else described.psu_rows)
    households = household_groups(table, described)
    if described.rows and (described.rows != len(table) or len(households) == len(table)):
        return _of_joined_persons(table, described, households)
    if described.rows and described.drawn:
        if not described.psu or (described.psu_rows and _has_part_of_psus(table, described)):
            notice(
                "the sample was drawn person by person, so a household's size counts only its drawn members; "
                f"to draw whole households, give {option('household')} to draw"
            )
        return described
    return _as_sampling_units(described, column)


def _has_part_of_psus(table: Table, described: DesignDescription) -> bool:
    psus = household_groups(table, replace(described, household=described.psu[0]))
    return bool((psus.sizes[psus.code] < table.numbers(str(described.psu_rows))).any())


def _as_sampling_units(described: DesignDescription, column: str) -> DesignDescription:
    """For a design that names no stage of households."""
    if described.drawn in ("without_replacement", "poisson") and not described.psu:
        return replace(described, household=column, of_households=True)
    if not described.psu or len(described.population_psus) > len(described.psu):
        return replace(described, psu=[*described.psu, column])
    return described


def after_calibration_by(table: Table, described: DesignDescription, column: str) -> DesignDescription:
    """Households that only a calibration names are the PSUs of a design that has none, or a notice says why not."""
    if described.psu or described.household or (column in table and len(table.groups(column)) == len(table)):
        return described
    is_of_persons = described.population_psus or (described.rows and described.drawn)
    if is_of_persons or described.has_correction or column not in table or table.is_missing(column).any():
        notice(
            f'the design has no PSUs, so the variance takes the members of each "{column}" for independent persons, '
            f"and may be far too small; if households were drawn, give {option('household')} to the Survey"
        )
        return described
    notice(f'the design names no PSUs, so the households in "{column}" were taken for them')
    return replace(described, psu=[column])

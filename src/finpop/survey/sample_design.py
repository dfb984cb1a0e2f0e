"""The sample design of a real sample, from its description."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from finpop.core.arrays import FloatArray
from finpop.core.clusters import Clusters
from finpop.core.designs import SampleDesign
from finpop.core.errors import FinpopError, notice, option, some
from finpop.core.groups import Groups
from finpop.core.population import Columns
from finpop.designs.first_stage import with_take_all
from finpop.designs.sample_designs.balanced import Balanced
from finpop.designs.sample_designs.between_psus import BetweenPsus
from finpop.designs.sample_designs.hajek import Hajek
from finpop.designs.sample_designs.independent import Independent
from finpop.designs.sample_designs.of_members import of_members
from finpop.designs.sample_designs.of_psus import of_clusters
from finpop.designs.sample_designs.staged import Staged
from finpop.designs.sample_designs.successive import SuccessiveDifferences
from finpop.designs.sampling_units import SamplingUnits
from finpop.frames.columns import Table
from finpop.survey.description import DesignDescription, Formula
from finpop.survey.households import household_groups
from finpop.survey.stored_matrix import design_by_matrix

_FORMULAS: dict[Formula, type[SampleDesign]] = {
    "hajek": Hajek,
    "independent": Independent,
    "successive_differences": SuccessiveDifferences,
    "balanced": Balanced,
}


def _stage(sample: Table, above: Groups, kind: str, psu: str | None, population_psus: str | None) -> Clusters:
    """The units of one stage within the groups `above` it, which are of this `kind`."""
    clusters = Clusters.of(above, None if psu is None else sample.groups(psu).code)
    if population_psus is None:
        return clusters
    values = sample.positive(population_psus)
    counts = np.empty(len(above))
    counts[above.code[::-1]] = values[::-1]
    if (uneven := values != counts[above.code]).any():
        raise FinpopError(
            f'"{population_psus}" must be the same throughout a {kind}, but changes in {sample.rows(uneven)}'
        )
    if (few := np.flatnonzero(counts < clusters.strata.sizes)).size:
        raise FinpopError(
            f'{kind} "{above.names[few[0]]}" has {clusters.strata.sizes[few[0]]} sampled units, but '
            f'"{population_psus}" gives it {counts[few[0]]:g} in the population; give counts, not fractions'
        )
    return replace(clusters, population_psus=counts)


def first_stage(sample: Table, described: DesignDescription) -> Clusters:
    strata = Groups.single(len(sample)) if described.strata is None else sample.groups(described.strata)
    psu = next(iter(described.psu), None)
    if described.take_all:
        # PSUs of different strata may share a label, and stay apart in the take-all stratum.
        psus = None if psu is None else Clusters.of(strata, sample.groups(psu).code).psus.code
        return Clusters.of(with_take_all(strata, sample.numbers(described.take_all) == 1)[0], psus)
    return _stage(sample, strata, "stratum", psu, next(iter(described.population_psus), None))


def _later_stages(sample: Table, described: DesignDescription, first: Clusters) -> list[BetweenPsus]:
    """A stage counts only if the one before has a correction. With one count more than PSUs, the last takes rows."""
    psus = described.psu
    counts = described.population_psus
    if len(counts) > len(psus) + 1:
        raise FinpopError(f"{option('population_psus')} is given for more stages than {option('psu')} makes")
    stages = []
    above = first
    for stage in range(1, min(max(len(psus), len(counts)), len(counts) + 1)):
        rows = np.empty(len(above.psus), np.int64)
        rows[above.psus.code] = np.arange(len(sample))
        names = np.array([f"{psus[stage - 1]} = {label}" for label in sample.labels(psus[stage - 1])[rows]])
        psu, count = (next(iter(columns[stage:]), None) for columns in (psus, counts))
        above = _stage(sample, Groups(names, above.psus.code), "sampling unit", psu, count)
        stages.append(
            BetweenPsus(
                clusters=above, corrected=count is not None, single_psu=described.single_psu or "fail"
            )
        )
    return stages


def _probabilities(weights: FloatArray, clusters: Clusters) -> FloatArray:
    """A unit with the weight zero is taken to have had its stratum's mean chance."""
    stratum = clusters.row_stratum
    has_weight = weights > 0
    own = np.divide(1, weights, np.zeros(len(weights)), where=has_weight)
    usual = np.bincount(stratum, own) / np.maximum(np.bincount(stratum, has_weight), 1)
    return np.where(has_weight, own, usual[stratum])


def _balancing_totals(described: DesignDescription, expanded: FloatArray) -> FloatArray | None:
    """From the sample's (n, q) weighted balancing columns. Older design files have only the imbalance."""
    if len(described.imbalance) == expanded.shape[1]:
        totals = expanded.sum(axis=0) - described.imbalance
        stated = np.array(described.balancing_totals or totals)
        if (np.abs(totals - stated) <= 1e-4 * np.abs(expanded).sum(axis=0)).all():
            return totals
    notice(
        f"{some(described.balance)} changed since the sample was balanced, or it lacks one of their categories, "
        "so the standard errors leave out the landing and may be too small"
    )
    return None


@dataclass(frozen=True)
class _Sheet:
    """What a design reads of a table with one row for each unit of the first stage."""

    units: Table
    described: DesignDescription
    probability: FloatArray

    def column(self, key: str) -> FloatArray:
        if (name := getattr(self.described, key)) is None:
            raise FinpopError(
                f"the sample's design has the formula {self.described.variance_formula}, but no {key}"
            )
        return self.units.numbers(name)

    def balancing(self) -> tuple[FloatArray, FloatArray | None]:
        described = self.described
        if not described.balance:
            raise FinpopError(
                f"the sample's design has the formula {described.variance_formula}, but no balance"
            )
        columns = Columns(self.units.variables(described.balance, described.categorical))
        balance = np.column_stack(list(SamplingUnits(columns).balancing(described.balance).values()))
        return balance, _balancing_totals(described, balance / self.probability[:, None])


def _implied_formula(described: DesignDescription) -> Formula:
    """For options, and for a design file that names none."""
    if described.balance:
        return "balanced"
    if described.order:
        return "successive_differences"
    return "independent" if described.drawn == "poisson" else "hajek"


def _of_units(
    sample: Table, described: DesignDescription, probability: FloatArray, shared: dict[str, Any]
) -> SampleDesign:
    """The design of the first stage, for a table with one row for each of its units."""
    kind = _FORMULAS[described.variance_formula or _implied_formula(described)]
    return kind.read(_Sheet(sample, described, probability), **shared)


def _certain(sample: Table, described: DesignDescription) -> FloatArray:
    return sample.numbers(described.take_all) if described.take_all else np.zeros(len(sample))


def _of_drawn_clusters(sample: Table, described: DesignDescription, shared: dict[str, Any]) -> SampleDesign:
    clusters = shared["clusters"]
    psus = sample.part(np.unique(clusters.psus.code, return_index=True)[1])
    probability = (
        psus.positive(described.psu_probability) if described.psu_probability else _certain(psus, described)
    )
    first = _of_units(psus, described, probability, shared | {"clusters": Clusters.of(clusters.strata)})
    psu_rows = psus.positive(str(described.psu_rows))
    if described.household_rows not in (
        None,
        described.psu_rows,
    ):  # one member of each, as in ClusteredHouseholds
        psu_rows = np.full(len(psus), np.inf)
    design = of_clusters(first, clusters.psus, psu_rows=psu_rows, drawn_rows=clusters.psus.sizes)
    return replace(design, expected_size=described.expected_size)


def _by_formula(sample: Table, described: DesignDescription, weights: FloatArray) -> SampleDesign:
    clusters = first_stage(sample, described)
    drawn = described.drawn or "with_replacement"
    fixed_count = clusters.are_single_units and drawn != "poisson"
    shared: dict[str, Any] = {
        "clusters": clusters,
        "expected_size": described.expected_size or (len(sample) if fixed_count else None),
        "single_psu": described.single_psu or "fail",
        "fixed_size": fixed_count or bool(described.psu_rows and drawn != "poisson"),
    }
    if described.psu_rows:
        return _of_drawn_clusters(sample, described, shared)
    if drawn == "with_replacement" and described.take_all:
        return _of_units(sample, described, _certain(sample, described), shared)
    if drawn == "with_replacement":
        first = BetweenPsus(**shared, corrected=described.has_correction)
        later = _later_stages(sample, described, clusters)
        return Staged(**shared, stages=[first, *later]) if later else first
    if not clusters.are_single_units or described.population_psus or weights[weights > 0].min() < 1 - 1e-9:
        raise FinpopError(
            f"{option('drawn', drawn)} needs single units with weights of 1 or more; "
            f"with PSUs, use {option('population_psus')} instead"
        )
    return _of_units(sample, described, _probabilities(weights, clusters), shared)


def _of_households(sample: Table, described: DesignDescription, weights: FloatArray) -> SampleDesign:
    households = household_groups(sample, described)
    own = np.zeros(len(households))
    np.maximum.at(own, households.code, weights)
    if (uneven := (weights != 0) & ~np.isclose(weights, own[households.code], rtol=1e-6)).any():
        raise FinpopError(
            f"households were drawn whole, so their members need the same design weight, unlike {sample.rows(uneven)}"
        )
    design = sample_design(sample.part(households.first), replace(described, of_households=None), own)
    return of_members(design, households)


def sample_design(sample: Table, described: DesignDescription, weights: FloatArray) -> SampleDesign:
    if described.of_households:
        return _of_households(sample, described, weights)
    design = _by_formula(sample, described, weights)
    return design_by_matrix(sample, described, design) if described.variance_matrix else design


def knowing_size(design: SampleDesign, weights: FloatArray, size: float) -> SampleDesign:
    """The formulas for a simple random sample take N / n for the weight, so they need weights of just that."""
    self_weighting = np.ptp(weights) <= 1e-6 * weights.max() and np.isclose(weights.sum(), size, rtol=1e-4)
    single = design.fixed_size and design.clusters.are_single_units and len(design.clusters.strata) == 1
    is_plain = type(design) in (BetweenPsus, Hajek)  # unlike a sample in order, or a balanced one
    return replace(design, is_simple_random=True) if self_weighting and single and is_plain else design

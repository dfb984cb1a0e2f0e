"""The sample design of a real sample, as far as its weights, strata and PSUs tell."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from finpop.api.arguments import check_choice
from finpop.core.arrays import FloatArray
from finpop.core.auxiliaries import Auxiliaries
from finpop.core.clusters import Clusters
from finpop.core.designs import SampleDesign
from finpop.core.errors import FinpopError, option
from finpop.core.groups import Groups
from finpop.core.samples import Samples
from finpop.core.streams import Stream
from finpop.designs.sample_designs.between_psus import BetweenPsus, SinglePsu
from finpop.designs.sample_designs.hajek import Hajek
from finpop.designs.sample_designs.independent import Independent
from finpop.frames.columns import Table

HowDrawn = Literal["with_replacement", "without_replacement", "poisson"]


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


@dataclass(frozen=True)
class DesignOptions:
    """What the user says of how a sample was drawn. The first four name columns."""

    weight: str
    strata: str | None = None
    psu: str | None = None
    population_psus: str | None = None
    drawn: HowDrawn = "with_replacement"
    single_psu: SinglePsu = "fail"
    expected_size: float | None = None

    def __post_init__(self) -> None:
        check_choice("way of drawing", self.drawn, HowDrawn)
        check_choice("single-PSU policy", self.single_psu, SinglePsu)
        if self.expected_size is not None and not 0 < self.expected_size < np.inf:
            raise FinpopError(f"the expected sample size must be a positive number, not {self.expected_size}")

    @property
    def columns(self) -> list[str | None]:
        return [self.weight, self.strata, self.psu, self.population_psus]

    @property
    def has_correction(self) -> bool:
        return self.drawn != "with_replacement" or self.population_psus is not None

    def design(self, sample: Table, weights: FloatArray, population_size: float) -> SampleDesign:
        clusters = clusters_of(sample, self.strata, self.psu, self.population_psus)
        fixed_count = clusters.are_single_units and self.drawn != "poisson"
        # The formulas for a simple random sample take N / n for the weight.
        self_weighting = np.ptp(weights) <= 1e-6 * weights.max() and np.isclose(
            weights.sum(), population_size, rtol=1e-4
        )
        shared: dict[str, Any] = {
            "clusters": clusters,
            "expected_size": self.expected_size or (len(sample) if fixed_count else None),
            "is_simple_random": bool(fixed_count and self_weighting and len(clusters.strata) == 1),
        }
        if self.drawn == "with_replacement":
            return BetweenPsus(**shared, corrected=self.has_correction, single_psu=self.single_psu)
        if not clusters.are_single_units or self.population_psus or weights.min() < 1 - 1e-9:
            raise FinpopError(
                f"{option('drawn', self.drawn)} needs single units with weights of 1 or more; "
                f"with PSUs, use {option('population_psus')} instead"
            )
        if self.drawn == "poisson":
            return Independent(**shared, inclusion_probability=1 / weights)
        return Hajek(**shared, inclusion_probability=1 / weights, single_psu=self.single_psu)


def one_sample(
    known: Auxiliaries,
    design: SampleDesign,
    weights: FloatArray,
    y: FloatArray,
    stream: Stream,
    level: float = 0.95,
) -> Samples:
    """A real sample as a block. Its rows are the units 0 to n - 1."""
    return Samples(
        known=known,
        sample_design=design,
        stream=stream,
        replicates=np.ones(1, np.int64),
        units=np.arange(len(weights))[None],
        weights=weights[None],
        y=y[None],
        level=level,
    )

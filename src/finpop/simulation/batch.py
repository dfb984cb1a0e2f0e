"""One batch's samples and weights, as finpop stored them or as a user's rule has replaced them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from finpop.core.arrays import Array, BoolArray, FloatArray, IntArray
from finpop.core.drawn import Drawn, have_columns
from finpop.core.errors import FinpopError
from finpop.core.registry.entries import Trait
from finpop.core.sample import Sample
from finpop.designs.sample_designs.described import STRUCTURE
from finpop.simulation import store
from finpop.simulation.job_files import JobFiles
from finpop.simulation.parts import digest_of
from finpop.simulation.sources import Source, draw
from finpop.study.plan import SampleSet

if TYPE_CHECKING:
    from finpop.simulation.supplied import SuppliedTable


def arrays_of(samples: Sequence[Sample]) -> list[Array]:
    """All units and all weights, as they are stored."""
    drawn = Drawn.of(samples)
    return [drawn.units.astype(np.int32), drawn.weights]


def digest_of_draw(source: Source, samples: Sequence[Sample]) -> str:
    """Of the content of a population and its samples."""
    population = source.population
    return population.memo("digest", lambda: digest_of(population.columns.values())) + digest_of(
        arrays_of(samples)
    )


class Batch:
    def __init__(self, files: JobFiles, replicates: range, sample_sets: Sequence[str]) -> None:
        """`sample_sets` names all of the study's."""
        self.files = files
        self.replicates = replicates
        self._sample_sets = sample_sets

    def _replacement(
        self, name: str, required: Sequence[str], optional: Sequence[str] = ()
    ) -> "SuppliedTable":
        from finpop.simulation.supplied import SuppliedTable  # it needs pandas, which takes long to load

        return SuppliedTable(
            self.files.path(name),
            self.replicates,
            self._sample_sets,
            required=["replicate", "unit", *required],
            optional=optional,
            scenario_column="samples",
        )

    @cached_property
    def _replaced_samples(self) -> "SuppliedTable":
        return self._replacement("samples", ["weight"], STRUCTURE)

    @cached_property
    def _stored_samples(self) -> store.Stored:
        return self.files.open("samples")

    def _read(self, name: str, population_size: int) -> Sequence[Sample]:
        if "samples" in self.files.replaced:
            return self._replaced_samples.samples(name, population_size)
        structure = self._stored_samples.about["structure"].get(name, [])
        columns = self._stored_samples.read(name, ["replicate", "unit", "weight", *structure])
        if columns["unit"].max(initial=0) >= population_size:
            raise FinpopError(f"{self.files.path('samples')} was drawn from a population with more rows")
        cuts = np.searchsorted(columns["replicate"], [*self.replicates, self.replicates.stop]).tolist()
        units = columns["unit"].astype(np.int64)
        weights = columns["weight"]
        if not structure:
            return Drawn(units, weights, np.diff(cuts))
        samples = []
        for start, stop in pairwise(cuts):
            described = {name: columns[name][start:stop] for name in structure if stop > start}
            samples.append(Sample(units[start:stop], weights[start:stop], columns=described))
        return samples

    def samples(self, plan: SampleSet, source: Source) -> Sequence[Sample]:
        """The further columns from a design function of the user's are not stored, so it draws its samples again."""
        stored = self._read(plan.name, source.population.rows)
        if "samples" in self.files.replaced:
            is_described = Trait.USERS_OWN in plan.design.traits
        else:
            is_described = plan.name in self._stored_samples.about["described"]
        if not is_described:
            return stored
        again = draw(plan, source, self.replicates)
        if not have_columns(again):
            return stored
        if not all(np.array_equal(one.units, other.units) for one, other in zip(stored, again, strict=True)):
            advice = "a rule may change only their weights" if self.files.replaced else "draw from rng alone"
            raise FinpopError(
                f"{plan.design.place}: the function gave other samples from the same stream; {advice}"
            )
        return [replace(one, columns=other.columns) for one, other in zip(stored, again, strict=True)]

    def check_weights_belong(self, plan: SampleSet, drawn: str) -> None:
        """`drawn` is from `digest_of_draw`."""
        if "weights" not in self.files.replaced and self._stored_weights.about["drawn"][plan.name] != drawn:
            raise FinpopError(
                f"{self.files.path('weights')} was made from another population or other samples than "
                f"{self.files.path('samples')}; give compute_weights and the rules after it the same ones"
            )

    def weights(
        self,
        plan: SampleSet,
        columns: Sequence[str],
        samples: Sequence[Sample],
        responded: Iterator[BoolArray],
    ) -> Iterator[tuple[IntArray, FloatArray, list[str]]]:
        """For each replicate: its respondents, their (columns, respondents) weights, and why any set failed."""
        if "weights" in self.files.replaced:
            answered = list(responded)
            supplied = self._replacement("weights", columns).weights(plan.name, columns, samples, answered)
            for sample, mask, weights in zip(samples, answered, supplied, strict=True):
                failures = ["your rule gave no weights" if np.isnan(one).all() else "" for one in weights]
                yield sample.units[mask], weights, failures
            return
        stored = self._stored_weights
        for replicate in self.replicates:
            section = f"{plan.name} {replicate}"
            units, *own = stored.read(section, ["unit", *columns]).values()
            yield (
                units.astype(np.int64),
                np.array(own),
                stored.about["failures"].get(section, [""] * len(columns)),
            )

    @cached_property
    def _stored_weights(self) -> store.Stored:
        return self.files.open("weights")

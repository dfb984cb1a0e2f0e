"""A study with every reference resolved: what the stages run. Plain data, cheap to send to a job."""

import importlib
import importlib.util
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, Literal

from finpop.core.errors import FinpopError, SampleError, UnknownNameError
from finpop.core.streams import Stream
from finpop.weighting.options import Weighting

AS_PRINTED = "as_printed"
# The names under which the true error and the weights' diagnostics stand among the strategies.
TRUTH, WEIGHTING = "truth", "weighting"


@cache
def load_function(target: str) -> Callable[..., Any]:
    """Import `module:function` or `file.py:function`."""
    place, _, name = target.rpartition(":")
    if not place.endswith(".py"):
        return getattr(importlib.import_module(place), name)
    spec = importlib.util.spec_from_file_location(f"finpop_user_{Path(place).stem}", place)
    if spec is None or spec.loader is None or not Path(place).is_file():
        raise FinpopError(f"there is no Python file {place}")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        # Compiled from source, because cached bytecode can miss an edit made within the same second.
        exec(compile(Path(place).read_bytes(), place, "exec"), vars(module))
    except Exception as error:
        raise FinpopError(f"{place} cannot be imported: {type(error).__name__}: {error}") from None
    functions = [key for key, value in vars(module).items() if callable(value)]
    if name not in functions:
        raise UnknownNameError(f"function of {place}", name, functions)
    return getattr(module, name)


@dataclass(frozen=True)
class Call:
    """A function with its options. Its `repr` changes whenever its result could, the code apart."""

    target: str
    options: dict[str, Any]
    files: dict[str, str] = field(default_factory=dict)  # the digest of each file that it reads
    place: str = field(default="", repr=False, compare=False)  # "file: key", for messages
    option_places: dict[str, str] = field(default_factory=dict, repr=False, compare=False)

    @property
    def function(self) -> Callable[..., Any]:
        return load_function(self.target)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put the study file's key before the message of an error that the options caused."""
        try:
            yield
        except SampleError:
            raise
        except FinpopError as error:
            name = error.name if isinstance(error, UnknownNameError) else None
            holders = (key for key, value in self.options.items() if name and name in str(value))
            place = self.option_places.get(next(holders, ""), self.place)
            raise FinpopError(f"{place}: {error}" if place else str(error)) from None

    def __call__(self, *arguments: Any) -> Any:
        with self.blamed():
            return self.function(*arguments, **self.options)


@dataclass(frozen=True)
class PopulationPlan:
    name: str
    stream: Stream
    source: Call


@dataclass(frozen=True)
class SamplePlan:
    """One set of samples. Scenarios and readings that differ only in their strategies share it."""

    name: str
    stream: Stream
    population: PopulationPlan
    design: Call


@dataclass(frozen=True)
class StrategyPlan:
    method: Call
    weight_sets: tuple[int, ...] = ()  # the positions of those that it runs on, if not all


@dataclass(frozen=True)
class Case:
    """One scenario under one reading."""

    scenario: str
    reading: str
    axes: dict[str, str]
    samples: SamplePlan
    response: str
    quantity: Literal["total", "mean"]
    strategies: dict[str, StrategyPlan]
    weighting: Weighting | None = None
    truth: Call | None = None
    wants_variance: bool = True

    @property
    def weight_sets(self) -> list[tuple[str, str]]:
        """The calibration and the trimming rule of each."""
        return self.weighting.sets if self.weighting else [("", "")]

    @property
    def for_truth(self) -> "Case":
        """The case with the true error, if it has one, as its only strategy."""
        return replace(self, strategies={TRUTH: StrategyPlan(self.truth)} if self.truth else {}, truth=None)

    @property
    def name(self) -> str:
        return f"{self.scenario} {self.reading}"


def sample_sets_of(cases: Iterable[Case]) -> list[SamplePlan]:
    return list({case.samples.name: case.samples for case in cases}.values())


@dataclass(frozen=True)
class Plan:
    study: str
    seed: int
    replicates: int
    full_replicates: int  # what the study file asks for; fewer is a quick look
    batch_size: int
    cases: list[Case]
    measures: list[str]
    reference: str | None
    notes: dict[str, str]  # by strategy: what must be said beside its numbers

    @property
    def populations(self) -> list[PopulationPlan]:
        return list({case.samples.population.name: case.samples.population for case in self.cases}.values())

    @property
    def sample_sets(self) -> list[SamplePlan]:
        return sample_sets_of(self.cases)

    @property
    def outcome_stages(self) -> list[str]:
        """The stages whose files hold outcomes."""
        case = self.cases[0]
        return ["estimates", *["truth"] * bool(case.truth), *["diagnostics"] * bool(case.weighting)]

    @property
    def readings(self) -> list[str]:
        return list(dict.fromkeys(case.reading for case in self.cases))

    @property
    def batches(self) -> list[range]:
        """The replicates of each batch, numbered from 1."""
        starts = range(1, self.replicates + 1, self.batch_size)
        return [range(start, min(start + self.batch_size, self.replicates + 1)) for start in starts]

    def notes_on(self, strategy: str) -> list[str]:
        """The strategy's own note, and the weighting's, which bears on every strategy."""
        return [self.notes[name] for name in dict.fromkeys([strategy, WEIGHTING]) if self.notes.get(name)]

    @property
    def quick_look(self) -> str:
        """The label of a run with fewer replicates than the study calls for, or nothing."""
        if self.replicates >= self.full_replicates:
            return ""
        return f"Quick look: {self.replicates:,} of {self.full_replicates:,} replicates."

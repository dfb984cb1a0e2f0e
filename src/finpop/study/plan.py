"""A study with every reference resolved: what the stages run. Plain data, cheap to send to a job."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

from finpop.core.call import Call
from finpop.core.registry.entries import Trait
from finpop.core.registry.measures import FROM_VARIANCE, measure_named
from finpop.core.streams import Stream
from finpop.weighting.options import FULL_RESPONSE, Weighting

AS_PRINTED = "as_printed"
# The names under which the true error and the weights' diagnostics stand among the strategies.
TRUTH = "truth"
WEIGHTING = "weighting"
Intervals = Literal["normal", "t"]


@dataclass(frozen=True)
class PopulationPlan:
    name: str
    stream: Stream
    source: Call
    is_varied: bool = False  # whether the study runs on further populations

    @property
    def is_new_each_time(self) -> bool:
        """Whether every replicate draws all of it anew."""
        return Trait.REDRAWN in self.source.traits and self.source.options.get("redraw", True) is True


@dataclass(frozen=True)
class SampleSet:
    """One set of samples. Scenarios and readings that differ only in their strategies share it."""

    name: str
    stream: Stream
    population: PopulationPlan
    design: Call
    is_fixed: bool = False  # whether every replicate has the first one's sample
    household: str | None = None  # the column that says which rows live together
    # For messages, "file: key" by some of the study's keys.
    places: dict[str, str] = field(default_factory=dict, repr=False, compare=False)

    @property
    def is_external(self) -> bool:
        return Trait.EXTERNAL in self.design.traits

    @property
    def scenario(self) -> str:
        """For a set that a user's rule has a hand in, which belongs to one scenario."""
        return self.name.partition(",reading=")[0]


@dataclass(frozen=True)
class Chain:
    """A sample that goes through steps. It starts as one of `root`, or as the named sample that it is `of`."""

    root: SampleSet
    steps: tuple[Call, ...]
    of: str = ""
    observes: tuple[str, ...] | None = None


@dataclass(frozen=True)
class StrategyPlan:
    method: Call
    weight_sets: tuple[int, ...] = ()  # the positions of those that it runs on, if not all
    variance: Call | None = None  # if the study names one in place of the strategy's own formula
    step: Call | None = None  # of a strategy that is a set of weights
    samples: tuple[str, ...] = ()  # the chains that it reads


@dataclass(frozen=True)
class Case:
    """One scenario under one reading."""

    scenario: str
    reading: str
    axes: dict[str, str]
    samples: SampleSet
    response: str
    quantity: Literal["total", "mean"]
    strategies: dict[str, StrategyPlan]
    weighting: Weighting | None = None
    truth: Call | None = None
    wants_variance: bool = True
    # Where a variance needs resamples that the study does not name: 0 to leave it out, or a few for a trial run.
    unasked_resamples: int | None = None
    estimands: dict[str, Call] = field(default_factory=dict)
    level: float = 0.95
    intervals: Intervals | None = None  # by default normal in a plain study of totals, and otherwise by t
    true_values: dict[str, list[float]] = field(
        default_factory=dict
    )  # by estimand, where the study gives them
    has_external_truth: bool = False
    chains: dict[str, Chain] = field(default_factory=dict)  # the named samples, or under "" a study's `steps`
    responses: tuple[str, ...] = ()  # of a case with chains: the columns that are estimated

    @property
    def has_named_samples(self) -> bool:
        return any(self.chains)

    @property
    def may_resample_unasked(self) -> bool:
        steps = [step for chain in self.chains.values() for step in chain.steps]
        steps += self.weighting.adjustments.values() if self.weighting else ()
        return any(step.is_users or Trait.MAY_RESAMPLE in step.traits for step in steps)

    @property
    def sample_sets(self) -> list[SampleSet]:
        """Those that are drawn from the population, starting with `samples`."""
        others = {
            chain.root.name: chain.root
            for chain in self.chains.values()
            if chain.root.name != self.samples.name
        }
        return [self.samples, *others.values()]

    @property
    def sampling(self) -> tuple[object, ...]:
        """Cases for which this is equal have the same samples after all steps."""
        return self.samples.name, tuple(self.chains.items()), self.responses

    @property
    def weight_sets(self) -> list[tuple[str, str]]:
        """The calibration and the trimming rule of each."""
        return self.weighting.sets if self.weighting else [("", "")]

    @property
    def for_truth(self) -> "Case":
        """The case with the true error, if it has one, as its only strategy."""
        strategies = {TRUTH: StrategyPlan(self.truth, samples=tuple(self.chains))} if self.truth else {}
        return replace(self, strategies=strategies, truth=None, estimands={})

    @property
    def external_adjustments(self) -> list[str]:
        """The steps whose weights a user's rule supplies."""
        adjustments = self.weighting.adjustments if self.weighting else {}
        return [name for name, call in adjustments.items() if Trait.EXTERNAL in call.traits]

    @property
    def external(self) -> list[str]:
        """The strategies whose estimates a user's rule supplies."""
        return [name for name, plan in self.strategies.items() if Trait.EXTERNAL in plan.method.traits]

    @property
    def computed(self) -> "Case":
        """The case without those."""
        return replace(
            self,
            strategies={name: plan for name, plan in self.strategies.items() if name not in self.external},
        )

    @property
    def name(self) -> str:
        return f"{self.scenario} {self.reading}"


def sample_sets_of(cases: Iterable[Case]) -> list[SampleSet]:
    return list({plan.name: plan for case in cases for plan in case.sample_sets}.values())


def external_strategies_of(cases: Iterable[Case]) -> list[str]:
    return list(dict.fromkeys(name for case in cases for name in case.external))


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
    first_replicate: int = 1
    own_measures: dict[str, Call] = field(default_factory=dict)

    @property
    def stream_name(self) -> str:
        return self.cases[0].samples.stream.study

    @property
    def full_response_sets(self) -> dict[str, str]:
        """Each weight set's counterpart with no non-response, if that is the reference."""
        weighting = self.cases[0].weighting if self.cases else None
        return weighting.counterparts if weighting and self.reference == FULL_RESPONSE else {}

    @property
    def compared_with(self) -> str | dict[str, str] | None:
        return self.full_response_sets or self.reference

    @property
    def populations(self) -> list[PopulationPlan]:
        return list({case.samples.population.name: case.samples.population for case in self.cases}.values())

    @property
    def sample_sets(self) -> list[SampleSet]:
        return sample_sets_of(self.cases)

    @property
    def outcome_stages(self) -> list[str]:
        """The stages whose files hold outcomes."""
        case = self.cases[0]
        stages = ["estimates"]
        if case.truth:
            stages.append("truth")
        if case.weighting:
            stages.append("diagnostics")
        return stages

    @property
    def without_strategies(self) -> list[Case]:
        """The cases as the stages before the estimates need them."""
        return [
            replace(case, strategies={}, truth=None, has_external_truth=False, estimands={})
            for case in self.cases
        ]

    @property
    def has_estimands(self) -> bool:
        return any(case.estimands for case in self.cases)

    @property
    def external_strategies(self) -> list[str]:
        return external_strategies_of(self.cases)

    @property
    def left_out_by_readings(self) -> list[str]:
        """A sentence for each strategy that a rule supplies, and that some reading therefore lacks."""
        printed = {case.scenario: case for case in self.cases if case.reading == AS_PRINTED}
        readings: dict[str, dict[str, None]] = {}
        for case in self.cases:
            for name in printed.get(case.scenario, case).external:
                if name not in case.strategies:
                    readings.setdefault(name, {})[case.reading] = None
        return [
            f"{name} is left out under the reading {' and '.join(own)}, which has other samples than those that its "
            "rule was given; written as file.R:function or file.py:function, it would run under every reading"
            for name, own in readings.items()
        ]

    @property
    def has_external_samples(self) -> bool:
        return any(case.samples.is_external for case in self.cases)

    @property
    def external_stages(self) -> list[tuple[str, ...]]:
        """The keys in the study file of all that users' rules supply, apart from strategies."""
        first = self.cases[0]
        keys = list[tuple[str, ...]]()
        if self.has_external_samples:
            keys.append(("design",))
        keys += [("weighting", "adjustments", name) for name in first.external_adjustments]
        if first.has_external_truth:
            keys.append(("truth",))
        return keys

    @property
    def external_methods(self) -> list[tuple[str, ...]]:
        """The same, with the strategies."""
        return [*self.external_stages, *(("strategies", name) for name in self.external_strategies)]

    @property
    def computed(self) -> "Plan":
        """The part of the plan that needs no rule of the user's. Its truth is the population's own."""
        cases = [case for case in self.cases if not (case.samples.is_external or case.external_adjustments)]
        return replace(self, cases=[replace(case.computed, has_external_truth=False) for case in cases])

    @property
    def readings(self) -> list[str]:
        return list(dict.fromkeys(case.reading for case in self.cases))

    @property
    def batches(self) -> list[range]:
        """The replicates of each batch, numbered from 1."""
        everything = range(self.first_replicate, self.first_replicate + self.replicates)
        return [
            everything[start : start + self.batch_size]
            for start in range(0, self.replicates, self.batch_size)
        ]

    def with_replicates(self, count: int) -> "Plan":
        """The same study in one batch of this many, which is no quick look."""
        return replace(self, replicates=count, full_replicates=count, batch_size=count)

    def with_unasked_resamples(self, count: int | None) -> "Plan":
        cases = [
            replace(case, unasked_resamples=count) if case.may_resample_unasked else case
            for case in self.cases
        ]
        return replace(self, cases=cases)

    def reads_variance(self, measures: Iterable[str]) -> bool:
        """Whether any of some of its measures may."""
        return any(
            name in self.own_measures or FROM_VARIANCE.intersection(measure_named(name).needs)
            for name in measures
        )

    @property
    def spares_resamples(self) -> bool:
        return any(case.unasked_resamples == 0 for case in self.cases)

    def for_trial(self, replicates: int, resamples: int = 2) -> "Plan":
        """A quick run, which shows any mistake."""
        plan = self.with_replicates(replicates)
        return plan if self.spares_resamples else plan.with_unasked_resamples(resamples)

    def for_further(self, replicates: int | None) -> "Plan":
        """As it runs on further populations, with these replicates or its own, whichever are fewer."""
        return self.with_replicates(min(self.replicates, replicates or self.replicates))

    def on_further_population(self, number: int) -> "Plan":
        """The same study on another draw of its populations, counted from 1, with other samples."""

        def moved(samples: SampleSet) -> SampleSet:
            population = replace(
                samples.population, stream=replace(samples.population.stream, population=number)
            )
            return replace(samples, population=population, stream=replace(samples.stream, population=number))

        def on_it(case: Case) -> Case:
            chains = {name: replace(chain, root=moved(chain.root)) for name, chain in case.chains.items()}
            return replace(case, samples=moved(case.samples), chains=chains)

        return replace(self, cases=list(map(on_it, self.cases)))

    def notes_on(self, strategy: str) -> list[str]:
        """The strategy's own note, and the weighting's, which bears on every strategy."""
        return [self.notes[name] for name in dict.fromkeys([strategy, WEIGHTING]) if self.notes.get(name)]

    @property
    def quick_look(self) -> str:
        """The label of a run with fewer replicates than the study calls for, or nothing."""
        if self.replicates >= self.full_replicates:
            return ""
        return f"Quick look: {self.replicates:,} of {self.full_replicates:,} replicates."

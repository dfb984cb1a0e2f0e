"""One strategy on one response, as it is run on a block of samples or on a stack."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from finpop.core.call import Call
from finpop.core.errors import SampleError
from finpop.core.population import Population
from finpop.core.registry.entries import Trait
from finpop.core.sample import Sample
from finpop.core.samples import Estimates, Samples
from finpop.estimands.named import Estimands
from finpop.estimation.analysis import Analysis
from finpop.estimation.routes import takes_own_formula
from finpop.estimation.stacked import analyse_block, analyse_stack, why_not_stacked
from finpop.simulation.sources import Source
from finpop.study.plan import Case, Intervals, StrategyPlan
from finpop.variance.inference import Confidence


def estimands_of(case: Case, population: Population) -> Estimands:
    return StrategyRun.of(case, StrategyPlan(Call("", {}))).estimands_on(population)


def takes_padding(plan: StrategyPlan, case: Case) -> bool:
    """Whether the method does, and nothing stands between it and the block."""
    return Trait.TAKES_PADDING in plan.method.traits and not (
        case.estimands or plan.variance or case.intervals == "t"
    )


@dataclass(frozen=True)
class StrategyRun:
    """A strategy on a response. Cases that have one in common compute it once."""

    response: str
    plan: StrategyPlan
    estimands: tuple[tuple[str, Call], ...]
    quantity: str
    level: float
    intervals: Intervals | None
    unasked_resamples: int | None
    name: str = field(default="", compare=False)

    @classmethod
    def of(cls, case: Case, plan: StrategyPlan, name: str = "") -> "StrategyRun":
        """Estimands name their own responses."""
        response = "" if case.estimands and Trait.OF_TOTALS in plan.method.traits else case.response
        return cls(
            response,
            plan,
            tuple(case.estimands.items()),
            case.quantity,
            case.level,
            case.intervals,
            case.unasked_resamples,
            name,
        )

    def estimands_on(self, population: Population) -> Estimands:
        key = ("estimands", self.estimands, self.response, self.quantity, self._knows_size)
        return population.memo(
            key,
            lambda: Estimands(
                dict(self.estimands), population, self.response, self.quantity, self._knows_size
            ),
        )

    @property
    def _knows_size(self) -> bool:
        return not (self.estimands and Trait.ESTIMATES_SIZE in self.plan.method.traits)

    @cached_property
    def view(self) -> tuple[object, ...]:
        """Strategies with the same view get the same block, and so share its fits."""
        plan = self.plan
        return (
            self.response,
            self._reads_y,
            plan.weight_sets,
            plan.samples[:1],
            self.estimands,
            self._knows_size,
            self.level,
        )

    @property
    def _reads_y(self) -> bool:
        """A user's function may estimate from a sample that does not observe the response."""
        method = self.plan.method
        return bool(self.response) and (Trait.OF_TOTALS in method.traits or not method.is_users)

    def block(self, source: Source, samples: Samples, *, wants_variance: bool) -> Samples:
        plan = self.plan
        block = source.with_response(
            samples,
            self.response if self._reads_y else "",
            estimands=self.estimands_on(source.population),
            wants_variance=wants_variance,
            level=self.level,
        )
        if plan.weight_sets and samples.weight_sets is not None:
            return block.rows(np.flatnonzero(np.isin(samples.weight_sets, plan.weight_sets)))
        try:
            return block.with_sample(samples.named[plan.samples[0]]) if plan.samples else block
        except SampleError as error:
            return replace(block, failure=np.array([str(error)], object))

    @cached_property
    def _analysis(self) -> Analysis:
        plan = self.plan
        is_plain = not (self.estimands or plan.variance)
        return Analysis(
            plan.method,
            plan.step,
            plan.variance,
            plan.samples,
            Confidence(self.level, math.inf if self.intervals == "normal" else None),
            keeps_own_formula=is_plain and self.intervals != "t",
            unasked_resamples=self.unasked_resamples,
        )

    def __call__(self, block: Samples) -> Estimates:
        return analyse_block(block, self._analysis)

    def why_not_stacked(self, case: Case) -> str | None:
        """None if it takes stacks, and "" if it needs none, since it takes blocks of samples without steps."""
        if not case.chains and takes_own_formula(self._analysis):
            return ""
        return why_not_stacked(self._analysis) or None

    def on_stack(self, source: Source, stack: Sample, *, wants_variance: bool) -> tuple[Samples, Estimates]:
        assert stack.stack is not None
        units = stack.units[None, stack.rows]
        weights = stack.weights[None, stack.rows]
        block = source.block(np.array(stack.stack.replicates), units, weights, members=[stack])
        block = replace(
            block,
            known=block.known.seen_by(replace(stack, changed=frozenset())),
            response=self.response,
            estimands=self.estimands_on(source.population),
            wants_variance=wants_variance,
            level=self.level,
        )
        return block, analyse_stack(block, self._analysis)

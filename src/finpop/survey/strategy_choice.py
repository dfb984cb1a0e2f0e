"""The strategy that a user asks for on a real sample, and what it reports of its runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from finpop.core.arguments import check_choice, say_unused
from finpop.core.call import Call
from finpop.core.errors import FinpopError, SampleError, notice, option
from finpop.core.registry.entries import Method, Trait
from finpop.core.registry.methods import STRATEGIES
from finpop.core.registry.offered import STRATEGIES as PRESETS
from finpop.core.registry.offered import USUAL_MODEL
from finpop.core.samples import Estimates, Samples
from finpop.estimation.after_selection import allow_for_selection
from finpop.study.sections import option_names
from finpop.survey.named_methods import checked
from finpop.user_functions.calling import is_in_file, name_of
from finpop.variance.after_selection import Interval

REFERENCE = "reference"  # the name of the sample that a strategy's option of that name gives
_USERS = Method("", "Your own strategy")


def default_strategy(auxiliary: list[str], learner: Any) -> str:
    if learner is not None:
        return "learner"
    return "greg" if auxiliary else "ht"


@dataclass(frozen=True)
class StrategyChoice:
    name: str
    entry: Method
    call: Call

    @classmethod
    def of(
        cls,
        strategy: Any,
        auxiliary: list[str],
        learner: Any,
        cross_fit: int | None,
        resamples: int | None,
        options: Mapping[str, Any],
    ) -> "StrategyChoice":
        """It gets those of the `options`, and of the other arguments, that it takes."""
        strategy = strategy or default_strategy(auxiliary, learner)
        given = {"auxiliary": auxiliary or None, "model": learner, "cross_fit": cross_fit}
        options = {name: value for name, value in given.items() if value is not None} | dict(options)
        name = name_of(strategy)
        entry = _USERS
        if not (callable(strategy) or is_in_file(strategy)):
            check_choice("strategy", strategy, PRESETS | STRATEGIES)
            entry = PRESETS[name].method if name in PRESETS else STRATEGIES[name]
            _check_serves_a_survey(name, entry, auxiliary)
            options = {**PRESETS[name].preset.options, **options} if name in PRESETS else options
            options = {"model": USUAL_MODEL, **options} if Trait.LEARNS in entry.traits else options
            strategy = PRESETS[name].method_name if name in PRESETS else name
            if Trait.LEARNS not in entry.traits:
                say_unused(
                    f"it goes with {option('strategy', 'learner')}", learner=learner, cross_fit=cross_fit
                )
        if resamples and Trait.OF_TOTALS not in entry.traits:  # otherwise they are those of the variance
            options["resamples"] = resamples
        call = checked("strategy", strategy, {}, where_taken=options, offered=["estimand"])
        if Trait.READS_CENSUS in call.traits and not call.is_users:
            raise FinpopError(
                f"with these options {name} reads every unit's response, which only a study knows"
            )
        if auxiliary and "auxiliary" not in option_names(call):
            notice(f"{option('auxiliary')} was not used, because the strategy {name} takes none")
        return cls(name, entry, call)

    def has(self, trait: Trait) -> bool:
        return trait in self.call.traits

    @property
    def auxiliary(self) -> list[str]:
        return list(self.call.options.get("auxiliary", ()))

    @property
    def columns(self) -> list[str]:
        """Those that it needs of the sample, and that are known for the population."""
        return list(
            dict.fromkeys([*self.auxiliary, *filter(None, [self.call.options.get("model_variance")])])
        )

    @property
    def may_draw(self) -> bool:
        """Whether it has a use of its own for a seed."""
        return self.call.is_users or self.has(Trait.TAKES_ESTIMANDS)

    @property
    def uses_totals(self) -> bool:
        """Whether it is fitted to some of the population's totals, if only to its size."""
        if self.call.is_users or not self.has(Trait.OF_TOTALS):
            return False
        return not (self.has(Trait.NO_AUXILIARIES) and self.has(Trait.NO_POPULATION_SIZE))


def _check_serves_a_survey(name: str, entry: Method, auxiliary: list[str]) -> None:
    if not entry.traits & (Trait.OF_TOTALS | Trait.TAKES_ESTIMANDS):
        raise FinpopError(
            f"the strategy {name} estimates no total, mean or other estimand, so it serves only studies; "
            "on a real sample, see `fit`, `predict` and `estimate_prediction_error`"
        )
    takes_some = "auxiliary" in option_names(Call(entry.target, {}))
    if takes_some and not auxiliary:
        raise FinpopError(
            f"the strategy {name} needs {option('auxiliary')}; without any, use {option('strategy', 'ht')}"
        )


@dataclass
class Reporting:
    """A built-in estimator of totals on a real sample. A failure is an error there, and its choices are kept."""

    strategy: StrategyChoice
    interval: Interval | None
    resamples: int
    kinds: list[Interval] = field(default_factory=list)  # of the intervals after a choice of variables
    chosen: set[str] = field(default_factory=set)
    has_own_correction: bool = False

    def __call__(self, samples: Samples) -> Estimates:
        estimates = self.strategy.call(samples)
        if samples.members and not samples.members[0].resample_of:
            selected = (
                name
                for name in self.strategy.auxiliary
                if estimates.values.get(f"selected:{name}", [True])[0]
            )
            self.chosen.update(selected)
        if not samples.wants_variance:  # a resample
            return estimates
        if estimates.failure is not None and estimates.failure[0]:
            raise FinpopError(f"{self.strategy.name}: {estimates.failure[0]}")
        if not estimates.values["variance"][0] >= 0:
            raise SampleError(
                f"{samples.n} units leave no variance estimate for this model; use fewer auxiliaries"
            )
        return estimates

    def after_selection(self, samples: Samples) -> Estimates:
        kind, estimates = allow_for_selection(
            samples, self.strategy.call, self(samples), self.interval, self.resamples
        )
        self.kinds.append(kind)
        self.has_own_correction |= kind.startswith("bootstrap") or (
            kind == "jackknife" and samples.design.is_simple_random and not samples.is_reweighted
        )
        return estimates

"""The designs and strategies that the commands offer by name."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from finpop.core.registry import methods
from finpop.core.registry.entries import ANY_DESIGN, Method, Preset, Trait, import_target

if TYPE_CHECKING:
    from finpop.core.samples import Strategy

USUAL_MODEL = "RandomForestRegressor(n_estimators=100, min_samples_leaf=5)"


@dataclass(frozen=True)
class OfferedStrategy:
    name: str
    method_name: str
    method: Method
    preset: Preset

    def has(self, trait: Trait) -> bool:
        return trait in self.method.traits_with(self.preset.options)

    def learning(self, model: Any, cross_fit: int | None) -> "OfferedStrategy":
        """With the commands' options for a learner, if it is one."""
        if not self.has(Trait.LEARNS):
            return self
        options = {"model": USUAL_MODEL if model is None else model} | (
            {"cross_fit": cross_fit} if cross_fit else {}
        )
        return replace(self, preset=replace(self.preset, options={**self.preset.options, **options}))

    def on(self, auxiliary: list[str]) -> "Strategy":
        chosen = {} if self.has(Trait.NO_AUXILIARIES) else {"auxiliary": auxiliary}
        return partial(self.method.function, **self.preset.options, **chosen)

    def step_on(self, auxiliary: list[str]) -> Callable[..., Any] | None:
        """What gives the strategy's step, if it is a set of weights."""
        chosen = {} if self.has(Trait.NO_AUXILIARIES) else {"auxiliary": auxiliary}
        return (
            partial(import_target(self.method.step), **self.preset.options, **chosen)
            if self.method.step
            else None
        )


STRATEGIES = {
    name: OfferedStrategy(name, method_name, method, preset)
    for method_name, method in methods.STRATEGIES.items()
    for name, preset in method.presets.items()
}
DESIGNS = {name: method for name, method in methods.DESIGNS.items() if method.traits & ANY_DESIGN}

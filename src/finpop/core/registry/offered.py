"""The designs and strategies that the commands offer by name."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from finpop.core.registry import methods
from finpop.core.registry.entries import ANY_DESIGN, Method, Preset, Trait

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


STRATEGIES = {
    name: OfferedStrategy(name, method_name, method, preset)
    for method_name, method in methods.STRATEGIES.items()
    for name, preset in method.presets.items()
}


class _OfferedDesigns(Mapping[str, Method]):
    """It reads the registry at each use, so a design that is registered later is offered too."""

    def __getitem__(self, name: str) -> Method:
        if not methods.DESIGNS[name].traits & ANY_DESIGN:
            raise KeyError(name)
        return methods.DESIGNS[name]

    def __iter__(self) -> Iterator[str]:
        return (name for name, method in methods.DESIGNS.items() if method.traits & ANY_DESIGN)

    def __len__(self) -> int:
        return sum(1 for _ in self)


DESIGNS = _OfferedDesigns()

"""The designs and strategies that the commands offer by name, as sections of a study file."""

from dataclasses import dataclass, field
from typing import Any

from finpop.core.errors import FinpopError, UnknownNameError, option

DESIGNS = ("srs", "stratified", "poisson", "midzuno", "sampford")
_UNEQUAL = ("poisson", "midzuno", "sampford")


@dataclass(frozen=True)
class Recipe:
    method: str
    options: dict[str, Any] = field(default_factory=dict)
    designs: tuple[str, ...] = DESIGNS  # those under which `compare` tries it
    needs_size: bool = True  # of the population
    needs_frame: bool = False

    @property
    def selects(self) -> bool:
        """Whether it chooses its variables by looking at the response."""
        return "selection" in self.options or "search" in self.options


STRATEGIES = {
    "ht": Recipe("horvitz_thompson", needs_size=False),
    "greg": Recipe("greg"),
    "opt": Recipe("opt", designs=("stratified", *_UNEQUAL)),
    "sreg": Recipe("sreg", designs=_UNEQUAL, needs_size=False),
    "kreg": Recipe("kreg", designs=("stratified", *_UNEQUAL), needs_size=False),
    "kopt": Recipe("kopt", designs=("poisson",), needs_size=False),
    "popt": Recipe("popt", {"intercept": True}, designs=("stratified", *_UNEQUAL)),
    "spline": Recipe("spline", needs_frame=True),
    "spline_forward": Recipe("spline", {"selection": "forward"}, needs_frame=True),
    "spline_backward": Recipe("spline", {"selection": "backward"}, needs_frame=True),
    "spline_census": Recipe(
        "spline", {"selection": "forward", "likelihood": "census"}, designs=(), needs_frame=True
    ),
    "sbll": Recipe("sbll", designs=(), needs_frame=True),
    "sbll_forward": Recipe("sbll", {"selection": "forward"}, designs=(), needs_frame=True),
    "sbll_backward": Recipe("sbll", {"selection": "backward"}, designs=(), needs_frame=True),
    **{
        f"{search}_v{letter}": Recipe(
            "subset",
            {"search": search, "mse_estimator": f"v_{letter}"},
            designs=DESIGNS if letter == "g" else ("srs",),
        )
        for search in ("forward", "best")
        for letter in "sdg"
    },
    "f_test": Recipe("subset", {"search": "f_test"}, designs=("srs",)),
    "condition_number": Recipe("condition_number", designs=("srs",)),
    "ridge": Recipe("ridge", designs=("srs",)),
}


def design_section(design: str | None, n: int, size: str | None, strata: str | None) -> dict[str, Any]:
    """Without a name, the design is Sampford's if there is a size, and else stratified if there are strata."""
    design = design or ("sampford" if size else "stratified" if strata else "srs")
    if design not in DESIGNS:
        raise UnknownNameError("design", design, DESIGNS)
    if design in ("midzuno", "sampford") and size is None:
        raise FinpopError(f"the design {design} needs a size column; name it with {option('size')}")
    if design == "stratified" and strata is None:
        raise FinpopError(f"the design stratified needs {option('strata')}")
    if (design == "srs" and strata) or (design not in _UNEQUAL and size):
        raise FinpopError(
            f"the design {design} would ignore {option('size' if size else 'strata')}; drop it, "
            "or choose another design"
        )
    return {"method": design, "n": n} | {
        key: value for key, value in {"size": size, "strata": strata}.items() if value
    }

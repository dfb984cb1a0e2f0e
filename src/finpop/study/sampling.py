"""A scenario's population, its samples and their steps."""

import hashlib
import inspect
import re
from dataclasses import replace
from typing import Any

from finpop.core.call import Call
from finpop.core.errors import UnknownNameError
from finpop.core.registry.entries import Trait
from finpop.core.registry.methods import DESIGNS
from finpop.core.streams import Stream
from finpop.study.checking import REQUIRED
from finpop.study.grid import GridScope, scopes
from finpop.study.plan import Chain, PopulationPlan, SampleSet
from finpop.study.schema import NamedSample, Study
from finpop.study.sections import call_of, options_of, takes_option
from finpop.study.study_file import StudyFile
from finpop.user_functions.calling import GIVEN, asks_for, is_in_r
from finpop.weighting.options import Weighting


def check_sampling(study: Study, file: StudyFile) -> None:
    if not (study.design or study.samples):
        raise file.error(REQUIRED, "design")
    if study.samples:
        for key in ("design", "steps", "weighting"):
            if getattr(study, key):
                raise file.error("with named samples, give each its own design and steps", key)
    if study.steps and study.weighting:
        raise file.error("give either a list of steps, or the weight sets under weighting", "steps")
    for place, (name, sample) in enumerate(study.samples.items()):
        if not name.isidentifier() or name in (*GIVEN, "estimand"):
            raise file.error(
                "a function asks for a sample by its name, which this cannot be", "samples", name
            )
        if not (sample.design or sample.of):
            raise file.error(REQUIRED, "samples", name, "design")
        if sample.of and sample.of not in list(study.samples)[:place]:
            raise file.error(
                UnknownNameError("earlier sample", sample.of, list(study.samples)[:place]),
                "samples",
                name,
                "of",
            )


def _file_name(name: str) -> str:
    """A name that is safe as a file's, also where letter case is ignored."""
    plain = re.sub(r"[^a-z0-9_.=,-]", "_", name.lower())[:100]
    return name if plain == name else f"{plain}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def _design_keys(study: Study, file: StudyFile) -> list[str]:
    """The columns that place a unit in any scenario's design. A bare missing code never blanks those."""
    written = [study.design, *(sample.design for sample in study.samples.values())]
    designs = [scope.resolve(one, "design") for scope in scopes(study, file, {}) for one in written]
    keys = ("strata", "psu", "unit", "household")
    named = {str(one[key]) for one in designs if isinstance(one, dict) for key in keys if one.get(key)}
    return sorted(named | set(filter(None, [study.household])))


def _of_households(section: Any, household: str | None) -> Any:
    """A built-in design draws the study's households, unless its section says `household: null`."""
    method = section.get("method") if isinstance(section, dict) else None
    if not (household and isinstance(method, str) and method in DESIGNS):
        return section
    takes_it = "household" in options_of(DESIGNS[method].function).__dataclass_fields__
    return {"household": household} | section if takes_it else section


def _with_redraw(file: StudyFile, kind: str, section: Any, *keys: str) -> tuple[Call, bool | None]:
    """The call, and the section's key `redraw`, unless the method has an option of that name."""
    if not (isinstance(section, dict) and "redraw" in section):
        return call_of(file, kind, section, *keys), None
    method = section.get("method")
    if (isinstance(method, str) and method == "model") or takes_option(file, method, "redraw", *keys):
        return call_of(file, kind, section, *keys), None
    rest = {key: value for key, value in section.items() if key != "redraw"}
    if not isinstance(section["redraw"], bool):
        raise file.error("give true or false", *keys, "redraw")
    return call_of(file, kind, rest, *keys), section["redraw"]


def plan_population(study: Study, scope: GridScope, stream: Stream, used: set[str]) -> PopulationPlan:
    """It adds the grid's axes that it uses to `used`."""
    file = scope.file
    section = scope.resolve(study.population, "population", used=used)
    source, redraw = _with_redraw(file, "population", section, "population")
    if redraw:
        function = source.options.get("function")
        if not (
            is_in_r(function) or asks_for(function, "rng")
            if function
            else "rng" in inspect.signature(source.function).parameters
        ):
            raise file.error(
                "only a population that is drawn from rng can be drawn again", "population", "redraw"
            )
        source = replace(source, traits=source.traits | Trait.REDRAWN)
    if source.options.get("missing"):
        keys = [*(source.options.get("protected") or ()), *_design_keys(study, file)]
        source = replace(source, options=source.options | {"protected": keys})
    name = scope.name(used)
    return PopulationPlan(
        _file_name(name),
        replace(stream, scenario=scope.stream_key(used, ("population",))),
        source,
        study.further_populations is not None,
    )


def _sample_set(
    study: Study, scope: GridScope, stream: Stream, weighting: Weighting | None, sample: str
) -> SampleSet:
    """Populations and samples are keyed by the axes that they use, so other axes give paired comparisons."""
    used: set[str] = set()
    population = plan_population(study, scope, stream, used)
    keys = ("samples", sample, "design") if sample else ("design",)
    section = scope.resolve(study.samples[sample].design if sample else study.design, *keys, used=used)
    design, redraw = _with_redraw(scope.file, "design", _of_households(section, study.household), *keys)
    if Trait.EXTERNAL in design.traits and (sample or redraw is not None):
        raise scope.file.error(
            "a rule supplies only a study's one design, and decides what to draw again", *keys
        )
    own = f",sample={sample}" if sample else ""
    key = (
        population.stream.scenario
        if study.streams == "common"
        else scope.stream_key(used, ("population",), keys)
    )
    calls = [design, *(weighting.adjustments.values() if weighting else ())]
    if any(Trait.EXTERNAL in call.traits for call in calls):  # a rule may treat each scenario in its own way
        used |= set(scope.labels)
    return SampleSet(
        scope.name(used) + own,
        replace(stream, scenario=key + own),
        population,
        design,
        redraw is False,
        study.household,
        {key: scope.file.place(key) for key in ("household", "weighting", "true_value")},
    )


def plan_steps(scope: GridScope, written: Any, *keys: str) -> tuple[Call, ...]:
    sections = scope.resolve(written, *keys)
    if not isinstance(sections, list):
        raise scope.file.error("give a list of steps", *keys)
    return tuple(
        call_of(
            scope.file,
            "step",
            section if isinstance(section, dict) else {"method": section},
            *keys,
            str(number),
        )
        for number, section in enumerate(sections, start=1)
    )


def _observes(scope: GridScope, sample: NamedSample, of: Chain | None, *keys: str) -> tuple[str, ...] | None:
    """A second phase also has what the first observes."""
    if of and sample.observes is None and sample.design is None:
        return of.observes
    if sample.observes is None or (of and of.observes is None):
        return None
    listed = scope.resolve(sample.observes, *keys, "observes")
    own = map(str, listed if isinstance(listed, list) else [listed])
    return tuple(dict.fromkeys([*((of.observes or ()) if of else ()), *own]))


def _named_chains(study: Study, scope: GridScope, stream: Stream) -> dict[str, Chain]:
    file = scope.file
    chains = dict[str, Chain]()
    for name, sample in study.samples.items():
        keys = ("samples", name)
        of = chains.get(sample.of)
        observes = _observes(scope, sample, of, *keys)
        start = [
            Call(
                "steps.named:observing",
                {"name": name, "columns": observes},
                Trait.STACKS,
                place=file.place(*keys, "observes"),
            )
        ]
        if of and sample.design:
            design = call_of(file, "design", scope.resolve(sample.design, *keys, "design"), *keys, "design")
            start.insert(
                0, Call("steps.named:subsample", {"name": name, "design": design}, place=design.place)
            )
        root = of.root if of else _sample_set(study, scope, stream, None, name)
        chains[name] = Chain(
            root, (*start, *plan_steps(scope, sample.steps, *keys, "steps")), sample.of, observes
        )
    return chains


def plan_sampling(
    study: Study, scope: GridScope, stream: Stream, weighting: Weighting | None
) -> tuple[SampleSet, dict[str, Chain]]:
    """As `samples` and `chains` of a `Case`."""
    if study.samples:
        chains = _named_chains(study, scope, stream)
        return next(iter(chains.values())).root, chains
    samples = _sample_set(study, scope, stream, weighting, "")
    steps = plan_steps(scope, study.steps, "steps")
    return samples, {"": Chain(samples, steps)} if study.steps else {}


def under_reading(plan: SampleSet, printed: SampleSet, reading: str, file: StudyFile) -> SampleSet:
    """A reading gets its own population or samples only where it changes them. The streams stay the same."""
    if plan.population != printed.population:
        plan = replace(
            plan, population=replace(plan.population, name=f"{plan.population.name},reading={reading}")
        )
    if plan == printed:
        return plan
    if plan.is_external:
        problem = "a rule's samples belong to the population as printed; make this reading a study of its own"
        raise file.error(problem, "readings", reading)
    return replace(plan, name=f"{plan.name},reading={reading}")

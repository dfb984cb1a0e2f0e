"""A study's set-up in words: its design, estimands, methods and measures."""

from collections.abc import Iterator, Sequence
from typing import Any

from finpop.core.call import Call
from finpop.core.registry.entries import Trait
from finpop.core.registry.measures import measure_named
from finpop.core.registry.methods import ESTIMANDS, POPULATIONS
from finpop.core.registry.offered import STRATEGIES
from finpop.core.registry.summaries import SUMMARIES
from finpop.study.plan import AS_PRINTED, Case, Plan
from finpop.study.wording import Wording, is_preset, registered
from finpop.user_functions.calling import name_of
from finpop.user_functions.docstrings import first_paragraph
from finpop.weighting.options import Nonresponse

_MOST_VALUES = 8
_SUBSAMPLE = "steps.named:subsample"
# The options that a reader needs to picture a design or an estimand.
_OPTIONS = {
    "n": "n = {}",
    "m": "m = {}",
    "size": "with probability proportional to {}",
    "strata": "within strata of {}",
    "unit": "with {} as the unit",
    "psu": "with {} as the PSU",
    "psu_fraction": "a share of {} of the PSUs",
    "subunits": "{} from each PSU",
    "balance": "balanced on {}",
    "sort": "sorted by {}",
    "take_all": "taking all with {}",
    "denominator": "over {}",
    "probability": "at {}",
    "formula": "in {}",
    "by": "by {}",
    "where": "where {}",
}


def listing(texts: Sequence[str], last: str = "and") -> str:
    texts = list(dict.fromkeys(texts))
    if len(texts) > _MOST_VALUES:
        return f"{', '.join(texts[:_MOST_VALUES])} {last} {len(texts) - _MOST_VALUES} more"
    return f"{', '.join(texts[:-1])} {last} {texts[-1]}" if len(texts) > 1 else "".join(texts)


def _value(value: Any, wording: Wording) -> str:
    values = value if isinstance(value, list | tuple) else [value]
    return listing([f"{one:g}" if isinstance(one, float) else wording.column(str(one)) for one in values])


def _details(calls: Sequence[Call], wording: Wording) -> Iterator[str]:
    for name, pattern in _OPTIONS.items():
        if values := [_value(call.options[name], wording) for call in calls if call.options.get(name)]:
            yield pattern.format(listing(values, "or"))


def as_sentence(text: str) -> str:
    return text if text.endswith((".", "?", "!")) else f"{text}."


def _label(kind: str, call: Call) -> str:
    """A user's function goes by its docstring, or else by its name."""
    if entry := registered(kind, call):
        return entry[1].label
    function = call.options.get("function")
    if function is None:
        return f"Your own {kind}"
    name = name_of(function).rpartition(":")[2]
    return first_paragraph(function).removesuffix(".") or f"The {kind} that the function {name} defines"


def _populations(cases: Sequence[Case], wording: Wording) -> Iterator[str]:
    """What a label of the data does not say."""
    sources = list(dict.fromkeys(case.samples.population.source for case in cases))
    yield from dict.fromkeys(as_sentence(_label("population", one)) for one in sources if one.is_users)
    if sizes := [f"{one.options['size']:,}" for one in sources if isinstance(one.options.get("size"), int)]:
        yield f"The population has {listing(sizes, 'or')} units."
    formulas: dict[str, list[str]] = {}
    for source in sources:
        if source.target == POPULATIONS["model"].target:
            for name, formula in source.options["columns"].items():
                formulas.setdefault(name, []).append(str(formula))
    if formulas:
        columns = (f"{wording.column(name)} = {listing(own, 'or')}" for name, own in formulas.items())
        yield f"Its variables are generated as {'; '.join(columns)}."
    redrawn = [source.options.get("redraw", True) for source in sources if Trait.REDRAWN in source.traits]
    if not redrawn:
        yield "The population stays fixed from one replicate to the next."
    elif redrawn[0] is True:
        yield "It is generated anew in each replicate."
    else:
        yield (
            f"Each replicate generates {_value(redrawn[0], wording)} anew, "
            "and with that any column that follows from it."
        )


def _steps(cases: Sequence[Case], wording: Wording) -> Iterator[str]:
    """With the designs of any named samples."""
    for case in cases:
        for name, chain in case.chains.items():
            designs = [step.options["design"] for step in chain.steps if step.target == _SUBSAMPLE]
            start = [
                ", ".join([_label("design", design), *_details([design], wording)])
                for design in (designs if chain.of else [chain.root.design])
            ]
            start = [f"it starts from the sample {chain.of}", *start] if chain.of else start
            steps = [step for step in chain.steps if step.is_users or registered("step", step)]
            texts = [", ".join([_label("step", step), *_details([step], wording)]) for step in steps]
            if name:
                yield f"The sample {name}: {'; then '.join([*start, *texts])}."
            elif texts:
                yield f"Then: {'; then '.join(texts)}."


def _judged_by(plan: Plan, cases: Sequence[Case], wording: Wording) -> Iterator[str]:
    relative = [wording.label("measure", name) for name in plan.measures if measure_named(name).reference]
    if plan.reference and relative:
        yield f"For {listing(relative)}, each method is compared with {wording.label('strategy', plan.reference)}."
    if plan.reads_variance(plan.measures):
        yield f"Intervals have a nominal level of {listing([f'{100 * case.level:g}%' for case in cases], 'or')}."
    for values in dict.fromkeys(tuple(values) for case in cases for values in case.true_values.values()):
        yield f"Errors are measured from the model's true value: {', '.join(f'{value:g}' for value in values)}."
    for name, call in plan.own_measures.items():
        yield f"{wording.label('measure', name)}: {as_sentence(_label('measure', call))}"


def _nonresponse(model: Nonresponse, wording: Wording) -> Iterator[str]:
    if model.rate < 1 or model.factors or model.probability:
        factors = [f"a factor by {wording.column(name)}" for name in model.factors]
        chance = " times ".join(
            filter(None, [(f"{model.rate:g}" if model.rate < 1 else ""), *factors, model.probability])
        )
        classes = (
            f", and the weights are adjusted within {_value(model.classes, wording)}" if model.classes else ""
        )
        yield f"A unit responds with the chance {chance}{classes}."


def _designs(cases: Sequence[Case], wording: Wording) -> Iterator[str]:
    by_label: dict[str, list[Call]] = {}
    for case in cases:
        by_label.setdefault(_label("design", case.samples.design), []).append(case.samples.design)
    for label, calls in by_label.items():
        yield ", ".join([label, *_details(calls, wording)]) + "."
    if weighting := cases[0].weighting:
        yield from _nonresponse(weighting.nonresponse, wording)
        yield f"Weights: {'; '.join(wording.label('weights', name) for name in weighting.recipes)}."
        for name, calibration in weighting.calibrations.items():
            if calibration:
                margins = _value([*calibration.persons, *calibration.households], wording)
                label = wording.label("weights", name)
                yield f"For {label}, the weights are calibrated to {margins}, with the {calibration.distance} distance."
        if list(weighting.trimming) != ["none"]:
            yield f"Trimming: {'; '.join(wording.label('trimming', name) for name in weighting.trimming)}."


def _estimands(case: Case, wording: Wording) -> Iterator[str]:
    response = wording.column(case.response)
    if case.truth:
        yield f"The prediction error of a model for {response}."
    elif not case.estimands:
        units = (own.method.options.get("unit") for own in case.strategies.values())
        each = next((f", in each {wording.column(unit)}" for unit in units if unit), "")
        yield f"The {case.quantity} of {response}{each}."
    for call in case.estimands.values():
        of = (
            ""
            if "formula" in call.options
            else f" of {_value(call.options.get('response') or case.response, wording)}"
        )
        label = _label("estimand", call)
        is_median = label == ESTIMANDS["quantile"].label and "probability" not in call.options
        yield ", ".join([("Median" if is_median else label) + of, *_details([call], wording)]) + "."


def _summary(name: str, method: Call) -> str:
    entry = registered("strategy", method)
    if not entry:
        return as_sentence(_label("strategy", method))
    is_as_offered = is_preset(name, method) and STRATEGIES[name].method.target == method.target
    return SUMMARIES.get(
        name if name in SUMMARIES and is_as_offered else entry[0], as_sentence(entry[1].label)
    )


def _particulars(name: str, cases: Sequence[Case], wording: Wording) -> Iterator[str]:
    """What sets a strategy apart from others of its method."""
    plans = [case.strategies[name] for case in cases if name in case.strategies]
    for option, words in [("auxiliary", "Auxiliary variables"), ("predictors", "Predictors")]:
        if values := [
            _value(own.method.options[option], wording) for own in plans if own.method.options.get(option)
        ]:
            yield f"{words}: {listing(values, 'or')}."
    if variances := [_label("variance", own.variance) for own in plans if own.variance]:
        yield f"Variance: {listing(variances, 'or')}."
    if samples := [sample for own in plans for sample in own.samples if sample]:
        yield f"Samples: {listing(samples)}."
    if len(plans) < len(cases):
        yield f"It runs in {len(plans)} of the {len(cases)} scenarios."


def _methods(cases: Sequence[Case], wording: Wording) -> list[dict[str, Any]]:
    """Strategies that one line describes stand together."""
    by_summary: dict[str, dict[str, str]] = {}
    for name, own in {name: own for case in cases for name, own in case.strategies.items()}.items():
        by_summary.setdefault(_summary(name, own.method), {})[name] = wording.label("strategy", name)
    return [{"labels": labels, "summary": summary} for summary, labels in by_summary.items()]


def set_up(plan: Plan, wording: Wording) -> dict[str, Any]:
    cases = [case for case in plan.cases if case.reading == AS_PRINTED]
    axes = {axis: [wording.label(axis, case.axes[axis]) for case in cases] for axis in cases[0].axes}
    return {
        "populations": list(_populations(cases, wording)),
        "designs": list(_designs(cases, wording)),
        "steps": list(dict.fromkeys(_steps(cases, wording))),
        "judged_by": list(_judged_by(plan, cases, wording)),
        "scenarios": [
            f"{wording.heading(axis)}: {'; '.join(dict.fromkeys(labels))}." for axis, labels in axes.items()
        ],
        "estimands": list(dict.fromkeys(text for case in cases for text in _estimands(case, wording))),
        "methods": _methods(cases, wording),
        "particulars": {
            name: list(_particulars(name, cases, wording))
            for name in dict.fromkeys(one for case in cases for one in case.strategies)
        },
        "has_named_samples": cases[0].has_named_samples,
        "measures": [wording.label("measure", name) for name in plan.measures],
    }

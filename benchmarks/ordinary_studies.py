"""The studies that most users write: beside a numpy sketch, beside R's survey package, and beside e33f8e1.

A sketch shows what the arithmetic costs. It seeds each replicate by itself, as finpop must, but checks nothing, and
its variances are simplified. R gets the first of finpop's samples for nothing, and must give the same estimates.
"""

import io
import json
import sys
import time
import warnings
from contextlib import redirect_stderr
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import finpop

SIZE, N, CLASSES, REPLICATES, IN_R = 5000, 200, 5, 2000, 100
RELEASE = "e33f8e1"
_rng = np.random.default_rng(1)
X, Z, CLASS = _rng.gamma(5, 2, SIZE), _rng.normal(size=SIZE), np.arange(SIZE) % CLASSES
Y = 2 * X + Z + _rng.normal(0, 3, SIZE)
FRAME = pd.DataFrame({"x": X, "z": Z, "y": Y, "g": np.array(list("abcde"))[CLASS]})
FRAME = FRAME.assign(stratum=FRAME.index // 1250, town=FRAME.index // 25)

_CALIBRATE = {"method": "calibrate", "auxiliary": ["x", "g"]}
_ADJUSTED = [{"method": "nonresponse", "rate": 0.8}, {"method": "adjust", "by": ["g"]}]
STUDIES = {
    "Means of five domains": {"estimands": {"means": {"method": "mean", "by": "g"}}},
    "A median": {"estimands": ["quantile"]},
    "Non-response, adjustment and calibration": {"steps": [*_ADJUSTED, _CALIBRATE]},
    "Regression imputation": {
        "steps": [
            {"method": "item_nonresponse", "response": "y", "rate": 0.7},
            {"method": "impute", "response": "y", "using": "regression", "predictors": ["x", "z"]},
        ]
    },
}
RAKING = {"Non-response, adjustment and raking": {"steps": [*_ADJUSTED, _CALIBRATE | {"distance": "raking"}]}}
DESIGNS = {
    "Simple random": {"method": "srs", "n": N},
    "Stratified": {"method": "stratified", "strata": "stratum", "n": N},
    "Two stages": {"method": "srs", "psu": "town", "n": 40, "subunits": 5},
    "A named sample": {"method": "srs", "n": N},
}


def _study(name, design="Simple random"):
    keys = dict((STUDIES | RAKING)[name])
    sample = {"design": DESIGNS[design], "steps": keys.pop("steps", [])}
    sampling = {"samples": {"only": sample}} if design == "A named sample" else sample
    return {"population": FRAME, "response": "y", "strategies": {"ht": "horvitz_thompson"}} | sampling | keys


def _simulate(study, replicates=REPLICATES):
    with redirect_stderr(io.StringIO()):  # its progress
        return finpop.simulate(study, replicates=replicates)


def _each(purpose, draw):
    return np.array([draw(np.random.default_rng([1, purpose, number])) for number in range(REPLICATES)])


def _units():
    return _each(0, lambda rng: rng.choice(SIZE, N, replace=False))


def _responds(rate):
    return _each(1, lambda rng: rng.random(N)) < rate


def _class_sums(units):
    """The function that gives each sampled unit the sum of some values over its class."""
    cell = CLASS[units] + CLASSES * np.arange(REPLICATES)[:, None]
    return lambda values: np.bincount(cell.ravel(), np.broadcast_to(values, cell.shape).ravel())[cell]


def _regression(columns, weights, y, totals):
    """The fitted values and the g-weights."""
    weighted = (columns * weights[:, :, None]).transpose(0, 2, 1)
    sides = np.concatenate([weighted @ y[:, :, None], (totals - weighted.sum(axis=2))[:, :, None]], axis=2)
    both = columns @ np.linalg.solve(weighted @ columns, sides)
    return both[:, :, 0], 1 + both[:, :, 1]


def _sketch_of_means():
    units = _units()
    sums = _class_sums(units)
    means = sums(Y[units]) / sums(1.0)
    return means, sums((Y[units] - means) ** 2)


def _sketch_of_median():
    ordered = np.sort(Y[_units()], axis=1)
    below = np.ones(ordered.shape).cumsum(axis=1) / N
    reach = 2 * (below <= 0.5).std(axis=1, keepdims=True) / np.sqrt(N)
    places = ((below < 0.5 + side * reach).sum(axis=1, keepdims=True) for side in (-1, 0, 1))
    return [np.take_along_axis(ordered, place, axis=1) for place in places]


def _sketch_of_weighting():
    units, responds = _units(), _responds(0.8)
    sums = _class_sums(units)
    columns = np.column_stack([CLASS[:, None] == np.arange(CLASSES), X])
    counts = sums(responds)
    weights = responds * sums(SIZE / N) / counts
    fitted, g = _regression(columns[units], weights, Y[units], columns.sum(axis=0))
    scores = weights * g * (Y[units] - fitted)
    return np.vecdot(weights * g, Y[units]), (scores - (responds - 0.8) * sums(scores) / counts).var(axis=1)


def _sketch_of_imputation():
    units, responds = _units(), _responds(0.7)
    columns = np.column_stack([np.ones(SIZE), X, Z])[units]
    fitted, g = _regression(columns, responds, Y[units], columns.sum(axis=1))
    scores = fitted + responds * g * (Y[units] - fitted)
    return scores.sum(axis=1), scores.var(axis=1)


def _in_r():
    """For the first three studies: R's microseconds a replicate, once its estimates are found equal."""
    from benchmarks.harness import Scenario, assert_equal, run_r
    from finpop.api.simulation import load

    names = list(STUDIES)[:3]
    scenario = Scenario.from_case(load(_study(names[0]), IN_R, None).plan.cases[0], IN_R)
    generators = scenario.case.samples.stream.generators("response", range(1, IN_R + 1))
    responds = [rng.random(N) < 0.8 for rng in generators]
    answers = run_r(
        "ordinary_studies.R",
        frame=FRAME.to_dict("list"),
        units=np.array(scenario.units) + 1,
        responds=responds,
    )
    for name, answer in zip(names, answers.values(), strict=True):
        ours = _simulate(_study(name), IN_R).estimates.sort_values(["replicate", "item"])
        assert_equal(ours["estimate"], np.ravel(answer["value"]))
        yield 1e6 * answer["seconds"] / IN_R


def _beside_sketches():
    from benchmarks.harness import median_pair

    print("\n| Microseconds a replicate | finpop | The sketch | Cost | Target | R survey | Times quicker |")
    print("| --- | ---: | ---: | ---: | --- | ---: | ---: |")
    sketches = [_sketch_of_means, _sketch_of_median, _sketch_of_weighting, _sketch_of_imputation]
    for name, sketch, r in zip(STUDIES, sketches, [*_in_r(), None], strict=True):
        pair = median_pair(partial(_simulate, _study(name)), sketch, repeats=3)
        ours, floor = (1e6 * seconds / REPLICATES for seconds, _ in pair)
        verdict = "met" if ours <= 3 * floor else "MISSED"
        beside_r = f"{r:,.0f} | {r / ours:.0f}" if r else " | "
        print(
            f"| {name} | {ours:.0f} | {floor:.0f} | {ours / floor:.1f} | 3, {verdict} | {beside_r} |",
            flush=True,
        )


def _seconds_of_all():
    seconds = {}
    for name in STUDIES | RAKING:
        for design in DESIGNS:
            _simulate(_study(name, design), 2)  # so that no import is timed
            start = time.process_time()
            _simulate(_study(name, design), 500)
            seconds[f"{name}, {design}"] = time.process_time() - start
    return seconds


def _seconds_of_domains(step, domains):
    """Of their means, with 20 rows in each."""
    rng = np.random.default_rng(1)
    rows = 20 * domains
    x = rng.lognormal(2, 0.7, rows)
    data = pd.DataFrame({"x": x, "y": 3 * x + rng.normal(0, 2, rows), "w": rng.uniform(5, 15, rows)})
    data = data.assign(domain=rng.integers(domains, size=rows), g=rng.choice(list("abcde"), rows))
    if step == "calibrate":
        totals = pd.DataFrame({"variable": "g", "level": list("abcde"), "total": 2 * rows})
        survey = finpop.Survey(data, weight="w").calibrate(totals)
    else:
        survey = finpop.Survey(data.assign(y=data["y"].where(rng.random(rows) < 0.8)), weight="w")
        survey = survey.impute("y", method=step, predictors=["x"] if step == "regression" else None)
    start = time.process_time()
    survey.estimate("y", statistic="mean", by="domain")
    return time.process_time() - start


def _in_process(tree, *arguments):
    from benchmarks.processes import measure

    command = [sys.executable, __file__, *map(str, arguments)]
    return measure(command, Path(), PYTHONPATH=str(tree / "src"), OPENBLAS_NUM_THREADS="1")


def _beside_release():
    from benchmarks.harness import ROOT
    from benchmarks.last_release import checked_out

    with checked_out(RELEASE) as release:
        runs = [[_in_process(tree, "studies") for tree in (release, ROOT)] for _ in range(3)]
    pairs = [[json.loads(run.output) for run in pair] for pair in runs]
    print(f"\n| Times quicker than {RELEASE}; the target is 4 | {' | '.join(DESIGNS)} |")
    print("| --- |" + " ---: |" * len(DESIGNS))
    for name in STUDIES | RAKING:
        keys = [f"{name}, {design}" for design in DESIGNS]
        gains = [np.median([then[key] / now[key] for then, now in pairs]) for key in keys]
        print(f"| {name} | {' | '.join(f'{gain:.1f}' + ' MISSED' * int(gain < 4) for gain in gains)} |")
    print(f"\nThe largest process took {max(now.peak for _, now in runs):,.0f} MB; the limit is 700.")


def _with_many_domains():
    from benchmarks.harness import ROOT

    print("\n| Domain means after | 300 domains (s) | 3,000 (s) | Ratio | Memory (MB) | Target |")
    print("| --- | ---: | ---: | ---: | ---: | --- |")
    for step in ("calibrate", "regression", "hot_deck"):
        pairs = [[_in_process(ROOT, step, count) for count in (300, 3000)] for _ in range(3)]
        small, large = sorted(pairs, key=lambda pair: float(pair[1].output) / float(pair[0].output))[1]
        few, many = float(small.output), float(large.output)
        verdict = "met" if many <= 15 * few and large.peak <= 700 else "MISSED"
        print(
            f"| `{step}` | {few:.3f} | {many:.3f} | {many / few:.1f} | {large.peak:.0f} | 15 and 700, {verdict} |"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    # The release runs this file too, so the other benchmarks are imported only where they are used.
    if len(sys.argv) == 1:
        _beside_sketches()
        _beside_release()
        _with_many_domains()
    elif sys.argv[1] == "studies":
        print(json.dumps(_seconds_of_all()))
    else:
        _seconds_of_domains(sys.argv[1], 200)  # so that no import is timed
        print(_seconds_of_domains(sys.argv[1], int(sys.argv[2])))

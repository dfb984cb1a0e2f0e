"""How often a false claim holds, or a true table is called inconsistent, where a verdict is most tempting.

The populations are synthetic. Every claim is false by construction, and most only just. Each "paper" is a fresh run in
plain numpy, which shares no code with the audit.
Usage: python -m benchmarks.claim_calibration [TRIALS]
"""

import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from finpop.api.simulation import load
from finpop.audit.claims import HOLDS
from finpop.audit.findings import findings_of
from finpop.audit.table_verdicts import INCONSISTENT
from finpop.simulation.results import StudyResults
from finpop.simulation.stages.jobs import run_in_memory
from finpop.study.loading import LoadedStudy

OURS = (20, 200)
THEIRS = (50, 5000)
_AREAS = 10
_UNITS = 4000
_NORMAL = np.array([NormalDist().inv_cdf((rank + 0.5) / _UNITS) for rank in range(_UNITS)])
_FRAME = pd.DataFrame({"x": _NORMAL / _NORMAL.std(), "one": 1.0, "y": np.sin(np.arange(_UNITS))})
_REACH = {level: NormalDist().inv_cdf((1 + level / 100) / 2) for level in (95, 99)}


def with_normal_error(
    sample: pd.DataFrame, level: int = 95, gives_up_beyond: float = np.inf
) -> dict[str, float]:
    """The true total plus a standard normal error, which all strategies share."""
    error = sample["x"].to_numpy().sum() / np.sqrt(2 * (1 - 1 / (_UNITS - 1)))
    if abs(error) > gives_up_beyond:
        raise ValueError("did not converge")
    estimate = _UNITS + error
    return {"estimate": estimate, "lower": estimate - _REACH[level], "upper": estimate + _REACH[level]}


def unbiased_areas(rng: np.random.Generator, spread: float = 1) -> dict[str, Any]:
    return {"estimate": {f"area {number}": _UNITS + spread * rng.normal() for number in range(_AREAS)}}


def _claim(strategy: str, measure: str, relation: str, right: str | float, **further: Any) -> dict[str, Any]:
    sides = {
        "left": {"strategy": strategy},
        "right": {"strategy": right} if isinstance(right, str) else right,
    }
    return {
        "statement": "It is false.",
        "where": {"measure": measure},
        "relation": relation,
        **sides,
        **further,
    }


def _table(strategy: str, measure: str, **further: Any) -> dict[str, Any]:
    return {"where": {"strategy": strategy, "measure": measure}, **further}


_OVER_AREAS = {"average": ["item"]}
# Each study's claims and tables are named by what they test.
STUDIES: list[dict[str, Any]] = [
    {
        "population": _FRAME,
        "design": {"method": "srs", "n": 2},
        "response": "one",
        "true_value": _UNITS,
        "strategies": {
            "plain": with_normal_error,
            "wide": {"method": with_normal_error, "level": 99},
            "picky": {"method": with_normal_error, "gives_up_beyond": _REACH[95]},
            "pickier": {"method": with_normal_error, "gives_up_beyond": 1},
            "areas": unbiased_areas,
            "noisy": {"method": unbiased_areas, "spread": 3},
        },
        "measures": ["bias", "absolute_bias", "mse", "rmse", "coverage"],
        "claims": {
            "A twin that fails on its worst 5% has the lower RMSE": _claim("picky", "rmse", "below", "plain"),
            "That twin's RMSE is below the true one": _claim("picky", "rmse", "below", 1),
            "The same, if it fails on its worst 32%": _claim("pickier", "rmse", "below", 1),
            "That twin's 95% interval covers more than 95%": _claim("picky", "coverage", "above", 95),
            "A 95% interval covers more than 95%": _claim("plain", "coverage", "above", 95),
            "A 99% interval covers more than 99%": _claim("wide", "coverage", "above", 99),
            "The two cover within 4% of each other": _claim(
                "plain", "coverage", "near", "wide", tolerance=0.04
            ),
            "An MSE is below the true one": _claim("plain", "mse", "below", 1),
            "Ten unbiased areas have some mean absolute bias": _claim(
                "areas", "absolute_bias", "above", 0, **_OVER_AREAS
            ),
            "They have less than noisier unbiased areas": _claim(
                "areas", "absolute_bias", "below", "noisy", **_OVER_AREAS
            ),
            "One of them has a positive bias": _claim("areas", "bias", "above", 0, true_of="some"),
        },
        "tables": {
            "A mean absolute bias over ten areas": _table("areas", "absolute_bias", **_OVER_AREAS),
            "An RMSE, where our run fails on its worst 5%": _table("picky", "rmse"),
            "A coverage of 99%": _table("wide", "coverage"),
        },
    },
    {
        "population": _FRAME,
        "design": {"method": "srs", "n": 20},
        "response": "y",
        "strategies": {"regression": {"method": "subset", "auxiliary": ["x"]}},
        "measures": ["g_cv2_max"],
        "claims": {},
        "tables": {"A maximum, of the g-weights' squared CV": _table("regression", "g_cv2_max")},
    },
    {
        "population": {"method": "model", "size": 40, "redraw": True, "columns": {"y": "normal(0, 1)"}},
        "design": {"method": "srs", "n": 20},
        "response": "y",
        "quantity": "mean",
        "strategies": {"plain": "horvitz_thompson"},
        "measures": ["variance_relative_bias", "standard_error"],
        "claims": {
            "Under `redraw`, an unbiased variance is too low": _claim(
                "plain", "variance_relative_bias", "below", 0
            )
        },
        "tables": {
            "Under `redraw`, that variance's relative bias": _table("plain", "variance_relative_bias"),
            "Under `redraw`, the SD of the errors": _table("plain", "standard_error"),
        },
    },
]


def papers_values(rng: np.random.Generator, count: int) -> dict[str, float]:
    """By measure. The paper's own program never fails."""
    errors = rng.normal(size=(count, _AREAS))
    x = _FRAME["x"].to_numpy()[np.array([rng.choice(_UNITS, 20, replace=False) for _ in range(count)])]
    units = rng.normal(size=(count, 40))
    errors_of_mean = units[:, :20].mean(axis=1) - units.mean(axis=1)
    variance_estimates = units[:, :20].var(axis=1, ddof=1) * (1 / 20 - 1 / 40)
    return {
        "absolute_bias": np.abs(errors.mean(axis=0)).mean(),
        "rmse": np.sqrt(np.mean(errors[:, 0] ** 2)),
        "coverage": 100 * np.mean(np.abs(errors[:, 0]) < _REACH[99]),
        "g_cv2_max": np.max(x.mean(axis=1) ** 2 / x.var(axis=1)),
        "variance_relative_bias": 100 * (variance_estimates.mean() / errors_of_mean.var(ddof=1) - 1),
        "standard_error": errors_of_mean.std(ddof=1),
    }


def _loaded(
    study: dict[str, Any], folder: Path, seed: int, papers: dict[int, dict[str, float]]
) -> LoadedStudy:
    tables = {}
    for (name, table), count in product(study["tables"].items(), papers):
        key = f"table_{len(tables)}"
        measure = table["where"]["measure"]
        (folder / f"{key}.csv").write_text(
            f"strategy,{measure}\n{table['where']['strategy']},{papers[count][measure]:.4f}\n"
        )
        printed = {"published": folder / f"{key}.csv", "published_replicates": count, "evidence": "original"}
        tables[key] = table | printed | {"title": f"{name}; the paper ran {count:,}"}
    return load(study | {"tables": tables}, None, seed)


def wrong_verdicts(folder: Path, seed: int) -> Iterator[tuple[str, int, bool]]:
    """Of one trial: each claim and table, our count of replicates, and whether the verdict was wrong."""
    rng = np.random.default_rng([2, seed])
    papers = {count: papers_values(rng, count) for count in THEIRS}
    for study in (_loaded(study, folder, seed, papers) for study in STUDIES):
        for ours in OURS:
            plan = replace(study.plan.with_replicates(ours), full_replicates=ours)
            findings = findings_of(StudyResults.of(plan, run_in_memory(plan)), study.exhibits)
            yield from ((claim["claim"], ours, claim["verdict"] == HOLDS) for claim in findings["claims"])
            yield from ((one["title"], ours, one["verdict"] == INCONSISTENT) for one in findings["tables"])


def main(trials: int) -> None:
    wrong = Counter[tuple[str, int]]()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(1, trials + 1):
            wrong.update(
                {(name, ours): int(is_wrong) for name, ours, is_wrong in wrong_verdicts(Path(folder), seed)}
            )
    print(f"{trials} trials in each cell.\n")
    print(f"| False claim, or true table | {' | '.join(f'{ours} replicates of ours' for ours in OURS)} |")
    print(f"| --- |{' ---: |' * len(OURS)}")
    for name in sorted(dict.fromkeys(name for name, _ in wrong), key=lambda name: "the paper ran" in name):
        print(f"| {name} | {' | '.join(f'{wrong[name, ours] / trials:.1%}' for ours in OURS)} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 500)

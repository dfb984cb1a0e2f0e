"""How time and memory grow with the replicates and with the population."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from benchmarks.processes import SNAKEMAKE, Run, measure


def _frame(path: Path, rows: int) -> None:
    rng = np.random.default_rng(1)
    x = rng.gamma(3, size=(rows, 20)).round(3)
    y = (x[:, :5].sum(axis=1) + np.sqrt(x[:, 5]) + rng.normal(size=rows)).round(3)
    pd.DataFrame(x).add_prefix("x").assign(y=y).to_csv(path, index=False)


def _replicates(folder: Path, count: int) -> Run:
    settings = ["studies=james_api,silva_skinner_loans", f"replicates={count}", f"results=r{count}"]
    return measure([*SNAKEMAKE, "--cores", "all", "--config", *settings], folder)


def _population(folder: Path, rows: int) -> Run:
    _frame(folder / "frame.csv", rows)
    options = [
        "--response",
        "y",
        "--auxiliary",
        ",".join(f"x{j}" for j in range(20)),
        "-n",
        "5000",
        "--out",
        f"n{rows}",
    ]
    return measure([sys.executable, "-m", "finpop", "compare", "frame.csv", *options], folder)


def _resampled(folder: Path, count: int, rows: int) -> Run:
    columns = {
        "x": "gamma(3, 1)",
        "area": f"categorical({', '.join(['0.05'] * 20)})",
        "y": "2 * x + normal(0, 1)",
    }
    study = {
        "replicates": count,
        "batch_size": 200,
        "population": {"method": "model", "size": rows, "columns": columns, "categorical": ["area"]},
        "design": {"method": "srs", "n": 1000},
        "response": "y",
        "estimands": {"by_area": {"method": "mean", "by": "area"}},
        "strategies": {
            "greg": {
                "method": "greg",
                "auxiliary": ["x"],
                "variance": {"method": "bootstrap", "resamples": 200},
            }
        },
    }
    (folder / "domains.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    return measure(
        [sys.executable, "-m", "finpop", "run", "domains.yaml", "--results", f"d{count}-{rows}"], folder
    )


def _runs(folder: Path) -> Iterator[tuple[str, Run]]:
    for count in (1000, 10_000):
        yield f"`james_api` and `silva_skinner_loans`, {count:,} replicates", _replicates(folder, count)
    for rows in (100_000, 1_000_000):
        yield (
            f"`compare` on {rows:,} synthetic rows: 20 auxiliaries, n = 5,000, 1,000 replicates",
            _population(folder, rows),
        )
    for count, rows in [(1000, 100_000), (10_000, 100_000), (1000, 1_000_000)]:
        name = f"20 domain means with 200 bootstrap resamples: {count:,} samples of 1,000 from {rows:,} synthetic rows"
        yield name, _resampled(folder, count, rows)


def main() -> None:
    print("\n| Run | Wall time (s) | CPU time (s) | Largest process (MB) |")
    print("| --- | ---: | ---: | ---: |")
    with tempfile.TemporaryDirectory() as folder:
        for name, run in _runs(Path(folder)):
            print(f"| {name} | {run.wall:.0f} | {run.cpu:.0f} | {run.peak:,.0f} |", flush=True)


if __name__ == "__main__":
    main()

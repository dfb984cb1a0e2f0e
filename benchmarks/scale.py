"""How time and memory grow with the replicates and with the population."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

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


def _row(name: str, run: Run) -> str:
    jobs = max(peak for rule, peak in run.peaks.items() if rule != "planning")
    peaks = (jobs, run.peaks["compute_estimates"], run.peaks["planning"])
    return f"| {name} | {run.wall:.0f} | {' | '.join(f'{peak:,.0f}' for peak in peaks)} |"


def main() -> None:
    print("\n| Run | Wall time (s) | Largest job (MB) | Estimates job (MB) | Planning (MB) |")
    print("| --- | ---: | ---: | ---: | ---: |")
    with tempfile.TemporaryDirectory() as folder:
        for count in (1000, 10_000):
            print(
                _row(
                    f"`james_api` and `silva_skinner_loans`, {count:,} replicates",
                    _replicates(Path(folder), count),
                ),
                flush=True,
            )
        for rows in (100_000, 1_000_000):
            name = f"`compare` on {rows:,} synthetic rows: 20 auxiliaries, n = 5,000, 1,000 replicates"
            print(_row(name, _population(Path(folder), rows)), flush=True)


if __name__ == "__main__":
    main()

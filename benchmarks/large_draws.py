"""The time and memory of `finpop draw` as the frame grows tenfold."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.processes import measure

_DESIGNS = {"systematic": ["--sort", "a"], "pivotal": [], "cube": ["--balance", "a,b,c,d"]}


def main() -> None:
    print("\n| `draw` of 1% by size, from synthetic rows | Rows | CPU time (s) | Memory (MB) |")
    print("| --- | ---: | ---: | ---: |")
    with tempfile.TemporaryDirectory() as folder:
        for rows in (100_000, 1_000_000):
            values = np.random.default_rng(1).lognormal(size=(rows, 5))
            pd.DataFrame(values, columns=["size", *"abcd"]).to_parquet(Path(folder, f"{rows}.parquet"))
        for design, options in _DESIGNS.items():
            for rows in (100_000, 1_000_000):
                shared = ["--size", "size", "-n", str(rows // 100), "--seed", "1", "--out", "sample.parquet"]
                command = [sys.executable, "-m", "finpop", "draw", f"{rows}.parquet", "--design", design]
                run = measure([*command, *options, *shared], Path(folder), OPENBLAS_NUM_THREADS="1")
                print(f"| `{design}` | {rows:,} | {run.cpu:.1f} | {run.peak:,.0f} |", flush=True)


if __name__ == "__main__":
    main()

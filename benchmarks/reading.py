"""Reading a few columns of a large CSV file beside pyarrow, in wall time, since both use every core."""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

import finpop
from benchmarks.harness import Timing, assert_equal

ROWS, COLUMNS, _BLOCK = 1_000_000, 200, 50_000
_WANTED = ["v3", "v50", "v101", "v152", "v199"]


def _write(path: Path) -> None:
    """Mostly short codes, as in a survey file, with amounts and labels among them."""
    rng = np.random.default_rng(1)
    kinds = {
        0: lambda: rng.lognormal(5, 1, _BLOCK).round(2),
        1: lambda: rng.choice(["north", "south", "east"], _BLOCK),
        2: lambda: rng.lognormal(size=_BLOCK).round(4),
    }
    block = pa.table(
        {f"v{j}": kinds.get(j % 10, lambda: rng.integers(100, size=_BLOCK))() for j in range(COLUMNS)}
    )
    options = csv.WriteOptions(include_header=False, quoting_style="none")
    with path.open("wb") as file:
        file.write(",".join(block.column_names).encode() + b"\n")
        for _ in range(ROWS // _BLOCK):
            csv.write_csv(block, file, options)


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def compare() -> Iterator[Timing]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "wide.csv")
        _write(path)
        sides = [
            lambda: finpop.read_table(path, columns=_WANTED),
            lambda: csv.read_csv(path, convert_options=csv.ConvertOptions(include_columns=_WANTED)),
        ]
        assert_equal(*(side()["v50"] for side in sides))
        ours, theirs = np.min([list(map(_seconds, sides)) for _ in range(3)], axis=0)
    yield Timing(
        "Reading 5 of 200 columns from a million synthetic rows of CSV", "pyarrow", ours, theirs, target=0.5
    )

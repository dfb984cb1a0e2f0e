"""Today's code beside the last release, in turn and in the same environment. It needs the git history."""

import io
import json
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.harness import ROOT
from benchmarks.processes import measure

RELEASE = "4bf4d84"
ROUNDS = 3
# The release's default run. Today's files for them have its replicates, and a few more readings.
_STUDIES = [
    *("carter", "hidiroglou_fev", "hidiroglou_intercept", "james_api", "james_simulated"),
    *("luus", "luus_census", "silva_skinner", "silva_skinner_loans"),
]
_SMALL_STUDY = {
    "population": {"method": "model", "size": 1000, "columns": {"x": "gamma(2, 5)", "y": "x + normal(0, 2)"}},
    "design": {"method": "srs", "n": 50},
    "response": "y",
    "strategies": {"ht": "horvitz_thompson", "greg": {"method": "greg", "auxiliary": ["x"]}},
    "replicates": 40,
}


def _cpu_seconds(arguments: list[str], tree: Path) -> float:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "small.yaml").write_text(json.dumps(_SMALL_STUDY))
        return measure([sys.executable, *arguments], Path(folder), PYTHONPATH=str(tree / "src")).cpu


def _default_run(tree: Path) -> float:
    options = ["--snakefile", str(tree / "Snakefile"), "--cores", "8", "--config", f"studies={_STUDIES}"]
    return _cpu_seconds(["-m", "snakemake", *options], tree)


def _small_run(tree: Path) -> float:
    return _cpu_seconds(["-m", "finpop", "run", "small.yaml"], tree)


def _small_simulation(tree: Path) -> float:
    return _cpu_seconds(["-c", "import finpop; finpop.simulate('small.yaml')"], tree)


# Each with the most that it may cost, as a multiple of the release's time.
_JOBS: dict[str, tuple[Callable[[Path], float], float]] = {
    "`finpop run` on 40 samples": (_small_run, 2),
    "`finpop.simulate` on them, with Python's start": (_small_simulation, 1),
    "The studies of its default run": (_default_run, 0.6),
}


@contextmanager
def checked_out(commit: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as release:
        files = io.BytesIO(subprocess.check_output(["git", "archive", commit], cwd=ROOT))
        with tarfile.open(fileobj=files) as archive:
            archive.extractall(release, filter="data")
        # As `make` would, so that neither side pays for compiling.
        for arguments in (["-m", "compileall", "-q", f"{release}/src"], ["-m", "finpop.core.compiled"]):
            _cpu_seconds(arguments, Path(release))
        yield Path(release)


def main() -> None:
    print(f"\n| CPU time, the median of {ROUNDS} pairs | {RELEASE} (s) | Now (s) | Cost | Range | Target |")
    print("| --- | ---: | ---: | ---: | ---: | --- |")
    with checked_out(RELEASE) as release:
        for name, (job, most) in _JOBS.items():
            pairs = [(job(release), job(ROOT)) for _ in range(ROUNDS)]
            pairs.sort(key=lambda pair: pair[1] / pair[0])
            costs = [now / then for then, now in pairs]
            then, now = pairs[ROUNDS // 2]
            figures = f"{then:.3g} | {now:.3g} | {now / then:.2f} | {costs[0]:.2f} to {costs[-1]:.2f}"
            print(
                f"| {name} | {figures} | {most:g}, {'met' if now <= most * then else 'MISSED'} |", flush=True
            )


if __name__ == "__main__":
    main()

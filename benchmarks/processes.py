"""Timing a command, and watching the memory of the processes that it starts."""

import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks.harness import ROOT

SNAKEMAKE = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]


@dataclass(frozen=True)
class Run:
    wall: float
    cpu: float
    peak: float  # megabytes, of its largest process
    output: str


def measure(command: list[str], folder: Path, **environment: str) -> Run:
    """Peaks are Linux's own high-water marks, read five times a second."""
    peak = 0.0
    before, start = os.times(), time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen(
            command, cwd=folder, env=os.environ | environment, stdout=log, stderr=subprocess.STDOUT
        )
        while process.poll() is None:
            with suppress(psutil.Error, OSError, TypeError):
                for member in [process, *process.children(recursive=True)]:
                    status = Path(f"/proc/{member.pid}/status").read_text()
                    peak = max(peak, int(re.search(r"VmHWM:\s+(\d+)", status)[1]) / 1000)
            with suppress(psutil.TimeoutExpired):
                process.wait(0.2)
        wall, after = time.perf_counter() - start, os.times()
        log.seek(0)
        output = log.read()
    if process.returncode:
        sys.exit(output[-3000:])
    return Run(wall, sum(after[2:4]) - sum(before[2:4]), peak, output)

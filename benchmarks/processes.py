"""Timing a command, and watching the memory of the workflow jobs that it starts."""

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
    peaks: dict[str, float]  # megabytes, by rule; "planning" for the processes that are no job
    output: str


def measure(command: list[str], folder: Path, **environment: str) -> Run:
    """Peaks are Linux's own high-water marks, read five times a second."""
    peaks: dict[str, float] = {}
    before, start = os.times(), time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen(
            command, cwd=folder, env=os.environ | environment, stdout=log, stderr=subprocess.STDOUT
        )
        while process.poll() is None:
            with suppress(psutil.Error, OSError, TypeError):
                for member in [process, *process.children(recursive=True)]:
                    script = re.search(r"scripts/tmp\w+\.(\w+)\.py", " ".join(member.cmdline()))
                    kilobytes = re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{member.pid}/status").read_text())[
                        1
                    ]
                    name = script[1] if script else "planning"
                    peaks[name] = max(peaks.get(name, 0), int(kilobytes) / 1000)
            time.sleep(0.2)
        wall, after = time.perf_counter() - start, os.times()
        log.seek(0)
        output = log.read()
    if process.returncode:
        sys.exit(output[-3000:])
    return Run(wall, sum(after[2:4]) - sum(before[2:4]), peaks, output)

"""Record what a release does. Run it with that release's Python, as `record.py <commit>`; never with a later one."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import usage

HERE = Path(__file__).absolute().parent


def finpop(arguments):
    return subprocess.run(
        [sys.executable, "-m", "finpop", *arguments], check=True, capture_output=True
    ).stdout


def record(folder):
    folder.mkdir()
    found = {
        "commands": usage.command_results(finpop),
        "python": usage.python_results(),
        "signatures": usage.signatures(),
        "flags": usage.flags(),
    }
    (folder / "recorded.json").write_text(json.dumps(found) + "\n")

    finpop(["run", *(f"{name}.yaml" for name in usage.STUDIES)])
    shutil.make_archive(folder / "results", "zip", "results")

    finpop(["init", "copy"])
    shutil.rmtree("copy/resources/populations")  # large, and still shipped
    shutil.make_archive(folder / "init", "zip", "copy")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(shutil.copytree(HERE / "inputs", Path(scratch, "work")))
        record(HERE / sys.argv[1])

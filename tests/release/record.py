"""Record what a release does. Run it with that release's Python, as `record.py <commit>`; never with a later one."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import usage

HERE = Path(__file__).absolute().parent


def finpop(arguments):
    return subprocess.check_output([sys.executable, "-m", "finpop", *arguments])


def record(folder):
    folder.mkdir()
    found = {
        "commands": usage.command_results(finpop),
        "python": usage.python_results(),
        "later_python": usage.later_python_results(),
        "survey": usage.survey_results(),
        "signatures": usage.signatures(),
        "flags": usage.flags(),
    }
    (folder / "recorded.json").write_text(json.dumps(found) + "\n")

    finpop(["init", "copy"])
    studies = ",".join(f"{name}.yaml" for name in usage.STUDIES)
    snakemake = [sys.executable, "-m", "snakemake", "--snakefile", "copy/Snakefile", "--cores", "2"]
    subprocess.run([*snakemake, "robustness", "--config", f"studies={studies}"], check=True)
    shutil.rmtree("results/logs")
    for kept in Path("results").glob("*/.made/kept"):  # second names of the estimates
        shutil.rmtree(kept)
    for record in Path("results").glob("*/.made/study.json"):  # as if the folder had been moved
        record.write_text(record.read_text().replace(str(Path.cwd()), "/elsewhere"))
    shutil.make_archive(folder / "results", "zip", "results")

    Path("samples").mkdir()
    for design in Path().glob("*.design.yaml"):
        shutil.copy(design, "samples")
        shutil.copy(design.name.replace(".design.yaml", ".csv"), "samples")
    shutil.make_archive(folder / "samples", "zip", "samples")

    shutil.rmtree("copy/resources/populations")  # large, and still shipped
    environment = Path("copy/environment.yml")
    environment.write_text(re.sub(r'.*"finpop @ .*\n', "", environment.read_text()))
    shutil.make_archive(folder / "init", "zip", "copy")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(shutil.copytree(HERE / "inputs", Path(scratch, "work")))
        record(HERE / sys.argv[1])

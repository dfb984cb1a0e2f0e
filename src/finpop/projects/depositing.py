"""`finpop deposit`: a zip file with all that a project's results rest on, and with what to compare a rebuild."""

import hashlib
import math
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from finpop.core.errors import FinpopError
from finpop.core.files import sha256, whole
from finpop.core.originals import DEFAULT_FOLDER
from finpop.projects.contents import (
    Finished,
    chosen_to_withhold,
    is_inside,
    places_in_deposit,
    refuse_full_paths,
)
from finpop.projects.description import DESCRIPTION, EXPECTED, Deposit
from finpop.projects.installing import Lock, add_to_zip, files_in, filled
from finpop.r_bridge.installation import is_of_r, version_in_r
from finpop.study.study_file import near, unknown_file
from finpop.verification.comparison import TABLES
from finpop.verification.stored import sample_digests

_SECONDS_FOR_A_JOB = 0.5  # that Snakemake takes around it
_R_CODE = (".r", ".rmd")


def _check_destination(out: Path) -> None:
    if out.suffix.lower() != ".zip":
        raise FinpopError(f"{out} must end in .zip")
    if out.exists():
        is_deposit = zipfile.is_zipfile(out) and any(
            name.endswith(f"/{DESCRIPTION}") for name in zipfile.ZipFile(out).namelist()
        )
        if not is_deposit:
            raise FinpopError(f"{out} is no deposit, and would be lost; choose another name")


def _settings(finished: Finished) -> dict[str, Any]:
    """A study that comes with finpop goes by its name, and any other by its file."""
    configured = finished.manifest["configuration"]
    studies = finished.studies
    results = near(finished.results)
    return {
        "studies": [
            one.study_file if is_inside(Path(one.study_file)) else name for name, one in studies.items()
        ],
        "seed": configured["seed"],
        "replicates": {name: one.replicates for name, one in studies.items()},
        "batch_size": configured["batch_size"],
        "results": results.as_posix() if is_inside(results) else "results",
        "originals": (finished.originals if is_inside(finished.originals) else DEFAULT_FOLDER).as_posix(),
        "rscript": None,
        "extra": configured["extra"],
    }


def _software(finished: Finished) -> dict[str, str]:
    """Of a rule that runs an R script, we know only the version of the R that is here."""
    manifest = finished.manifest
    system = {"Python": manifest["platform"]["python"], "System": manifest["platform"]["system"]}
    rules_use_r = any(name.lower().endswith(_R_CODE) for rule in finished.rules for name in rule.sources)
    of_rules = {"R": version_in_r("R") or "unknown"} if rules_use_r else {}
    return (
        {"finpop": manifest["code"]["finpop"]}
        | system
        | of_rules
        | dict(sorted(manifest["packages"].items()))
    )


def _further_files(also: Sequence[Path]) -> list[Path]:
    for path in also:
        if not path.exists():
            raise unknown_file(path)
        if not is_inside(near(path)):
            raise FinpopError(f"{path} lies outside this folder; move it into the folder")
    return [near(file) for path in also for file in files_in(path)]


def write_deposit(out: Path, results: Path, withhold: Sequence[str], also: Sequence[Path]) -> Deposit:
    """Of the project in the working folder."""
    _check_destination(out)
    finished = Finished.of(results)
    further = [
        file
        for file in _further_files(also)
        if file.resolve() != out.resolve() and not finished.is_made(file)
    ]
    places = places_in_deposit([*finished.inputs(), *further], finished.originals)
    withheld = {name: sha256(places.pop(name)) for name in chosen_to_withhold(places, withhold, finished)}
    refuse_full_paths(places.values())
    for study in finished.studies:
        places |= {f"{EXPECTED}/{study}/{stage}.csv": results / study / f"{stage}.csv" for stage in TABLES}

    lock = Lock.of(name for name in finished.manifest["packages"] if not is_of_r(name))
    ours = lock.files() | {"Makefile": filled("deposit.mk").encode()}
    for name in places.keys() & {*ours, DESCRIPTION, "README.md"}:
        raise FinpopError(
            f"a deposit has a {name} of its own, so it cannot hold yours; give yours another name"
        )
    digests = {name: sha256(path) for name, path in places.items()}
    digests |= {name: hashlib.sha256(content).hexdigest() for name, content in ours.items()}
    jobs = [*(job.seconds for job in finished.jobs), *(rule.seconds for rule in finished.rules)]
    deposit = Deposit(
        settings=_settings(finished),
        samples={study: sample_digests(results / study) for study in finished.studies},
        files=dict(sorted(digests.items())),
        withheld=withheld,
        software=_software(finished),
        seconds=round(sum(jobs) + _SECONDS_FOR_A_JOB * len(jobs), 1),
    )
    of_r = {name.removeprefix("R:"): version for name, version in deposit.software.items() if is_of_r(name)}
    readme = filled(
        "deposit.md", deposit=deposit, lock=lock, of_r=of_r, minutes=math.ceil(deposit.seconds / 60)
    )
    ours |= {DESCRIPTION: deposit.as_json().encode(), "README.md": readme.encode()}

    with whole(out) as scratch, zipfile.ZipFile(scratch, "w", strict_timestamps=False) as archive:
        for name, content in ours.items():
            add_to_zip(archive, f"{out.stem}/{name}", content)
        for name, path in places.items():
            archive.write(path, f"{out.stem}/{name}", zipfile.ZIP_DEFLATED)
    return deposit

"""A study's stored stages, read in a form that does not depend on the batch size."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from finpop.core.arrays import Array
from finpop.core.errors import FinpopError
from finpop.simulation import store
from finpop.simulation.outcomes import NOTE, read_outcomes
from finpop.verification.manifest import read_manifest
from finpop.verification.records import RECORDS


def studies_in(results: Path, *, required: bool = True) -> list[str]:
    signs = ("samples", "summary.csv", f"{RECORDS}/study.json", f"{RECORDS}/jobs")
    names = sorted(
        {path.relative_to(results).parts[0] for sign in signs for path in results.glob(f"[!.]*/{sign}")}
    )
    if required and not names:
        inside = "; name the folder above it" if (results / "summary.csv").exists() else ""
        raise FinpopError(f"{results} holds no study's results{inside}")
    return names


def batch_files(folder: Path) -> list[Path]:
    """finpop's own Parquet files in a stage's folder, in order."""
    files = sorted(folder.glob("[!.]*.parquet"), key=lambda path: (len(path.name), path.name))
    return list(filter(store.written_by_finpop, files))


def seed_of(study: Path) -> int | None:
    files = batch_files(study / "samples")
    return store.Reader(files[0]).seed if files else None


@dataclass(frozen=True)
class Randomness:
    """What a study's random streams came from, as far as that is known."""

    seed: int | None
    numpy: str | None

    @classmethod
    def of(cls, study: Path) -> "Randomness":
        files = batch_files(study / "samples")
        made = (store.Reader(files[0]).made if files else None) or read_manifest(study.parent) or {}
        return cls(seed_of(study), made.get("packages", {}).get("numpy"))

    def cause(self, other: "Randomness") -> str:
        """Why the draws of two runs may differ, in brackets, or nothing."""
        causes = []
        if self.seed != other.seed and None not in (self.seed, other.seed):
            causes.append(f"the seeds are {self.seed} and {other.seed}")
        if self.numpy != other.numpy and self.numpy and other.numpy:
            causes.append(
                f"a possible cause: they come from numpy {self.numpy} and {other.numpy}, whose draws may differ"
            )
        return f" ({'; '.join(causes)})" if causes else ""


def parts(folder: Path) -> Iterator[tuple[str, dict[str, Array]]]:
    """A stage's content, one named part at a time, in a fixed order."""
    files = batch_files(folder)
    if folder.name == "populations":
        yield from ((path.stem, store.Reader(path).read("units")) for path in files)
        return
    holders: dict[str, list[Path]] = {}
    for path in files:
        for section in store.Reader(path).sections:
            holders.setdefault(section, []).append(path)
    for section, paths in sorted(holders.items()):
        if folder.name in ("samples", "weights"):
            batches = [store.Reader(path).read(section) for path in paths]
            yield section, {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
        else:
            for key, series in sorted(read_outcomes(map(store.Reader, paths), section).items()):
                # The notes are words about the numbers, and an earlier release stored none.
                numbers = {name: values for name, values in series.items() if name != NOTE}
                yield " ".join(filter(None, [section, *key])), numbers


def sample_digests(study: Path) -> dict[str, str]:
    """For each set of samples, a digest of which units each replicate holds."""
    pairs = ((name, np.stack([part["replicate"], part["unit"]])) for name, part in parts(study / "samples"))
    return {name: hashlib.sha256(units.astype("<i4").tobytes()).hexdigest() for name, units in pairs}

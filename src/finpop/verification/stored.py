"""A study's stored stages, read in a form that does not depend on the batch size."""

import hashlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from finpop.core.arrays import Array
from finpop.simulation import store
from finpop.simulation.outcomes import read_outcomes


def _files(folder: Path) -> list[Path]:
    return sorted(folder.glob("[!.]*.parquet"), key=lambda path: (len(path.name), path.name))


def seed_of(study: Path) -> int | None:
    files = _files(study / "samples")
    return store.Reader(files[0]).seed if files else None


def parts(folder: Path) -> Iterator[tuple[str, dict[str, Array]]]:
    """A stage's content, one named part at a time, in a fixed order."""
    files = _files(folder)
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
                yield " ".join(filter(None, [section, *key])), series


def sample_digests(study: Path) -> dict[str, str]:
    """For each set of samples, a digest of which units each replicate holds."""
    pairs = ((name, np.stack([part["replicate"], part["unit"]])) for name, part in parts(study / "samples"))
    return {name: hashlib.sha256(units.astype("<i4").tobytes()).hexdigest() for name, units in pairs}

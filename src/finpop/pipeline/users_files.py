"""finpop replaces only what it wrote. An input in an output's place is refused, and any other file is set aside."""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path

from finpop.core.errors import FinpopError, some
from finpop.core.files import sha256
from finpop.simulation import store
from finpop.verification.manifest import MANIFEST, DamagedManifestError, read_manifest
from finpop.verification.records import RECORDS, Digests, JobRecord, SelfCheckRecord
from finpop.verification.stored import batch_files

SET_ASIDE = "_set_aside"  # no study's name starts so


def refuse_inputs_among(outputs: Iterable[Path], inputs: Iterable[Path], study: str) -> None:
    """An output may be a folder, which is emptied before it is written."""
    places = {path.resolve() for path in outputs}
    for path in inputs:
        if not places.isdisjoint([path.resolve(), *path.resolve().parents]):
            raise FinpopError(
                f"{path} is an input of {study}, but lies where the run would write a result; "
                "move it, or choose another results folder"
            )


class OwnFiles:
    """The files in a results folder that are as finpop, of any release, wrote them."""

    def __init__(self, results: Path, digests: Digests) -> None:
        self._results = results
        self._digests = digests
        self._recorded: dict[Path, set[str]] = {}
        self._read_folders = set[Path]()
        self._has_manifest = False
        with suppress(DamagedManifestError):
            if manifest := read_manifest(results):
                self._has_manifest = True
                self._add(results, manifest["outputs"].items())
        if self_check := SelfCheckRecord.of(results):
            self._add(results, self_check.wrote.items())

    def _add(self, folder: Path, written: Iterable[tuple[str, str]]) -> None:
        for name, digest in written:
            self._recorded.setdefault(folder / name, set()).add(digest)

    def _read_records(self, folder: Path) -> None:
        if folder not in self._read_folders:
            self._read_folders.add(folder)
            for record in JobRecord.all_in(folder):
                self._add(folder, record.wrote.items())

    def __contains__(self, path: Path) -> bool:
        top, *below = path.relative_to(self._results).parts
        folder = self._results / top if below else self._results
        self._read_records(folder)
        if path in self._recorded and self._digests(path) in self._recorded[path]:
            return True
        if path.suffix == ".parquet":
            return store.written_by_finpop(path)
        if path == self._results / MANIFEST:
            return self._has_manifest
        # The first release kept no records, and wrote no manifest for the target of one study.
        return (
            path not in self._recorded
            and not (folder / RECORDS).exists()
            and bool(batch_files(folder / "samples"))
        )


def _places_for(path: Path) -> Iterator[Path]:
    yield path
    for number in count(2):
        yield path.with_stem(f"{path.stem} ({number})")


def set_aside_users_files(results: Path, outputs: Iterable[Path], digests: Digests) -> str:
    """Keep a copy of each file in an output's place that finpop did not write so, and give a sentence on them."""
    own = OwnFiles(results, digests)
    theirs = [path for path in dict.fromkeys(outputs) if path.is_file() and path not in own]
    for path in theirs:
        places = _places_for(results / SET_ASIDE / path.relative_to(results))
        copy = next(place for place in places if not place.exists() or sha256(place) == digests(path))
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)
    if not theirs:
        return ""
    what = "it is" if len(theirs) == 1 else "they are"
    return (
        f"{some(theirs)} would be replaced, but {what} not as finpop wrote {'it' if len(theirs) == 1 else 'them'}; "
        f"a copy is kept in {results / SET_ASIDE}"
    )

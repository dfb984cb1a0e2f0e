"""Tables inside gzip, bzip2, xz and zip files."""

import bz2
import gzip
import lzma
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from finpop.core.errors import FinpopError
from finpop.frames import dialect
from finpop.frames.formats.opened import only_one

_STREAMS: dict[str, Callable[[Path], Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
SUFFIXES = (*_STREAMS, ".zip")
_BYTES_AT_ONCE = 16_000_000
_LIKELY_RATIO = 50  # few tables shrink by more


def check_expansion(size: int) -> None:
    if size > dialect.MOST_BYTES:
        raise FinpopError(
            f"the file expands to more than the {dialect.MOST_BYTES:,} bytes that are allowed; "
            "keep only the columns in use"
        )


def compression_of(path: Path) -> str | None:
    """By its extension or, for a file that is named as text, by its first bytes."""
    if path.suffix.lower() in SUFFIXES:
        return path.suffix.lower()
    with path.open("rb") as file:
        return ".gz" if file.read(3) == b"\x1f\x8b\x08" else None


def _copy(source: IO[bytes], target: IO[bytes] | None, limit: float = float("inf")) -> bool:
    """Whether all of it came within the `limit`."""
    size = 0
    while chunk := source.read(_BYTES_AT_ONCE):
        check_expansion(size := size + len(chunk))
        if size > limit:
            return False
        if target:
            target.write(chunk)
    return True


def _unzipped(path: Path, folder: Path, member: str | None) -> Path:
    with zipfile.ZipFile(path) as archive:
        files = {one.filename: one for one in archive.infolist() if not one.is_dir()}
        visible = {
            name: one
            for name, one in files.items()
            if not name.startswith("__MACOSX") and Path(name).name[0] != "."
        }
        chosen = only_one(visible, member if len(visible) > 1 else None, "member")
        check_expansion(chosen.file_size)
        inner = folder / f"table{Path(chosen.filename).suffix}"
        with archive.open(chosen) as source, inner.open("wb") as target:
            _copy(source, target)
    return inner


def expanded(path: Path, compression: str, folder: Path, member: str | None) -> Path:
    """The table, written into `folder`. One that shrank suspiciously well is measured before it is written."""
    if compression == ".zip":
        return _unzipped(path, folder, member)
    inner = folder / f"table{Path(path.stem).suffix if path.suffix.lower() in SUFFIXES else path.suffix}"
    if compression == ".gz":  # it ends with its size, less any multiple of 4 GB
        with path.open("rb") as file:
            file.seek(max(path.stat().st_size - 4, 0))
            stated = int.from_bytes(file.read(), "little")
        check_expansion(stated if stated < 1100 * path.stat().st_size else 0)
    for limit in (_LIKELY_RATIO * path.stat().st_size + _BYTES_AT_ONCE, float("inf")):
        with _STREAMS[compression](path) as source, inner.open("wb") as target:
            if _copy(source, target, limit):
                break
            _copy(source, None)
    return inner


def check_r_data(path: Path) -> None:
    """R's own files are compressed inside."""
    with path.open("rb") as file:
        start = file.read(2)
    if compression := {b"\x1f\x8b": ".gz", b"BZ": ".bz2", b"\xfd7": ".xz"}.get(start):
        with _STREAMS[compression](path) as source:
            _copy(source, None)

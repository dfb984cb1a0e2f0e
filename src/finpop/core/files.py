"""Writing files whole or not at all, and the CSV and JSON forms of results."""

import csv
import hashlib
import io
import json
import math
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from finpop.core.errors import FinpopError
from finpop.core.typeset import with_dollars

PARTIAL_SUFFIX = ".partial"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


@contextmanager
def whole(path: Path) -> Iterator[Path]:
    """Give a scratch path for a file or folder, and move it to `path` only if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{os.getpid()}{PARTIAL_SUFFIX}")
    try:
        yield scratch
        if scratch.is_dir() and path.is_dir():
            remove(path)
        scratch.replace(path)
    finally:
        remove(scratch)


def remove(path: Path) -> None:
    """Delete a file or folder, if it is there."""
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def unreadable(path: Path, error: OSError) -> FinpopError:
    """A file that cannot be read just now is not thereby damaged."""
    return FinpopError(
        f"{path} cannot be read ({error.strerror}); nothing was changed, so put that right and try again"
    )


def link_or_copy(source: Path | str, target: Path | str) -> None:
    """A second name for a file, which costs no space where the file system has hard links."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


def sha256(path: Path) -> str:
    """Of a file, or of the files in a folder with their names."""
    if path.is_dir():
        inside = [
            (file.relative_to(path).as_posix(), sha256(file))
            for file in sorted(path.rglob("*"))
            if file.is_file()
        ]
        return hashlib.sha256(repr(inside).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_text(path: Path, text: str) -> None:
    with whole(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def json_text(content: object) -> str:
    return json.dumps(content, indent=1, ensure_ascii=False) + "\n"


def write_json(path: Path, content: object) -> None:
    write_text(path, json_text(content))


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def spreadsheet_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if not text.startswith(_FORMULA_STARTS):
        return text
    try:
        float(text)
    except ValueError:
        return "'" + text
    return text


def _csv_field(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.12g}"
    return "" if value is None else spreadsheet_text(with_dollars(str(value)))


def csv_text(header: Sequence[str], records: Iterable[Mapping[str, object]]) -> str:
    """Numbers get 12 significant digits, and a missing one is an empty field."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_csv_field, header))
    writer.writerows([_csv_field(record.get(name)) for name in header] for record in records)
    return text.getvalue()


def csv_lines(text: str) -> list[list[str]]:
    """The header and the rows of what `csv_text` gave."""
    lines = list(csv.reader(io.StringIO(text, newline="")))
    return [[field.removeprefix("'") for field in line] for line in lines] if "'" in text else lines


def csv_records(text: str) -> list[dict[str, str]]:
    header, *lines = csv_lines(text)
    return [dict(zip(header, line, strict=True)) for line in lines]


def write_csv(path: Path, header: Sequence[str], records: Iterable[Mapping[str, object]]) -> None:
    write_text(path, csv_text(header, records))


def read_csv(path: Path) -> list[dict[str, str]]:
    return csv_records(path.read_bytes().decode())

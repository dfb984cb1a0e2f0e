"""Finding the encoding of a table's text."""

import re
import struct
from pathlib import Path

import pyarrow as pa

from finpop.core.errors import FinpopError, notice, option
from finpop.frames.text import marked_encoding

_WESTERN_SIGNS = "€£¥§°±²³µ·ºª«»‘’‚“”„–—…\N{NO-BREAK SPACE}"  # noqa: RUF001
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")


def _looks_western(content: bytes) -> bool:
    """Western European text has a few accented letters among plain ones, where other scripts have runs."""
    runs = {run.decode("cp1252", "replace") for run in set(re.findall(rb"[\x80-\xff]+", content))}
    letters = all(len(run) <= 2 and all(c.isalpha() or c in _WESTERN_SIGNS for c in run) for run in runs)
    return letters and not _UTF8_LETTER.search(content)


def _is_utf8(content: bytes) -> bool:
    """Without a copy."""
    bounds = pa.py_buffer(struct.pack("=2q", 0, len(content)))
    try:
        pa.Array.from_buffers(pa.large_string(), 1, [None, bounds, pa.py_buffer(content)]).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def as_utf8(path: Path, encoding: str | None) -> bytes:
    """A file's text as UTF-8, without a byte-order mark."""
    content = path.read_bytes()
    if encoding is None and content.isascii() and b"\0" not in content:
        return content
    named = encoding or marked_encoding(content[:200])
    if named is None and b"\0" not in content and _is_utf8(content):
        return content
    try:
        text = content.decode(named or "utf-8")
    except (LookupError, TypeError):
        raise FinpopError(f'"{encoding}" is no encoding; try one such as cp1252, cp1251 or utf-16') from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if named or not _looks_western(content):
            raise FinpopError(
                f"line {line} is not {named or 'UTF-8'} text; name the file's code page with {option('encoding')} "
                "(such as cp1250, cp1251, gbk or cp932), or save it as UTF-8"
            ) from None
        notice(
            f"{path} is not UTF-8, and was read as Windows Western (cp1252); {option('encoding')} sets another"
        )
        text = content.decode("cp1252")
    if "\0" in text.rstrip("\0"):
        raise FinpopError(
            "this is not a text file; if it is Excel, Parquet or another format, give it that extension"
        )
    return text.lstrip("\N{BYTE ORDER MARK}").rstrip("\0").encode()

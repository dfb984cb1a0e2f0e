"""R's vectors as bytes, in the binary form that its `serialize` writes and its `unserialize` reads.

Only NULL, lists and plain vectors pass. The manual "R Internals" describes the form, under "Serialization Formats".
"""

import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import IO, Any

import numpy as np

NA_INTEGER = -(2**31)  # also of a logical vector
_HEADER = b"B\n" + struct.pack("=3i", 2, 0x40000, 0x20300)  # version 2, by R 4.0.0, for R 2.3.0 and later
_HAS_CLASS = 1 << 8
_HAS_ATTRIBUTES = 1 << 9
_HAS_TAG = 1 << 10
_IN_UTF8 = 1 << 15
_INTEGER = struct.Struct("=i")


class Kind(IntEnum):
    SYMBOL = 1
    PAIR = 2
    TEXT = 9
    LOGICAL = 10
    INTEGER = 13
    DOUBLE = 14
    CHARACTER = 16
    LIST = 19
    NULL = 254
    EARLIER_SYMBOL = 255


_NUMBERS: dict[int, np.dtype[Any]] = {
    Kind.LOGICAL: np.dtype(np.int32),
    Kind.INTEGER: np.dtype(np.int32),
    Kind.DOUBLE: np.dtype(np.float64),
}


@dataclass(frozen=True)
class Vector:
    """Its `values` are an array of numbers, or a list of texts or of vectors. None stands for NULL, or a text's NA."""

    kind: Kind
    values: Any
    attributes: Mapping[str, "Vector"] = field(default_factory=dict)

    def attribute(self, name: str) -> Any:
        """Its values, or none."""
        return self.attributes[name].values if name in self.attributes else []

    def as_dict(self) -> dict[str, Any]:
        return dict(zip(self.attribute("names"), self.values, strict=True))


def texts(*values: str | None) -> Vector:
    return Vector(Kind.CHARACTER, values)


def named_list(items: Mapping[str, Vector | None], attributes: Mapping[str, Vector] | None = None) -> Vector:
    return Vector(Kind.LIST, list(items.values()), {"names": texts(*items), **(attributes or {})})


def _text_bytes(text: str | None) -> bytes:
    if text is None:
        return struct.pack("=2i", Kind.TEXT, -1)
    encoded = text.encode(errors="replace")
    return struct.pack("=2i", Kind.TEXT | _IN_UTF8, len(encoded)) + encoded


def _pieces(vector: Vector | None) -> Iterator[bytes]:
    if vector is None:
        yield _INTEGER.pack(Kind.NULL)
        return
    flags = int(vector.kind)
    if vector.attributes:
        flags |= _HAS_ATTRIBUTES | (_HAS_CLASS if "class" in vector.attributes else 0)
    yield struct.pack("=2i", flags, len(vector.values))
    if vector.kind is Kind.LIST:
        for element in vector.values:
            yield from _pieces(element)
    elif vector.kind is Kind.CHARACTER:
        yield from map(_text_bytes, vector.values)
    else:
        yield np.asarray(vector.values, _NUMBERS[vector.kind]).tobytes()
    if vector.attributes:
        for name, value in vector.attributes.items():
            yield struct.pack("=2i", Kind.PAIR | _HAS_TAG, Kind.SYMBOL) + _text_bytes(name)
            yield from _pieces(value)
        yield from _pieces(None)


def write(vector: Vector | None, stream: IO[bytes]) -> None:
    stream.write(b"".join([_HEADER, *_pieces(vector)]))
    stream.flush()


class _Unserialiser:
    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._symbols: list[str] = []

    def take(self, count: int) -> bytes:
        taken = self._stream.read(count)
        if len(taken) < count:
            raise EOFError
        return taken

    def _integer(self) -> int:
        return _INTEGER.unpack(self.take(4))[0]

    def _text(self) -> str | None:
        _, length = struct.unpack("=2i", self.take(8))
        return None if length < 0 else self.take(length).decode(errors="replace")

    def _symbol(self) -> str:
        """One that occurs again is written as its number, counted from 1."""
        flags = self._integer()
        if flags & 0xFF == Kind.EARLIER_SYMBOL:
            return self._symbols[(flags >> 8) - 1]
        self._symbols.append(self._text() or "")
        return self._symbols[-1]

    def _attributes(self) -> Iterator[tuple[str, Any]]:
        while self._integer() != Kind.NULL:
            yield self._symbol(), self.vector()

    def vector(self) -> Vector | None:
        flags = self._integer()
        kind = Kind(flags & 0xFF)
        if kind is Kind.NULL:
            return None
        length = self._integer()
        values: Any
        if kind is Kind.LIST:
            values = [self.vector() for _ in range(length)]
        elif kind is Kind.CHARACTER:
            values = [self._text() for _ in range(length)]
        else:
            values = np.frombuffer(self.take(length * _NUMBERS[kind].itemsize), _NUMBERS[kind])
        return Vector(kind, values, dict(self._attributes()) if flags & _HAS_ATTRIBUTES else {})


def read(stream: IO[bytes]) -> Vector | None:
    """It raises EOFError if the stream ends before the vector does."""
    reader = _Unserialiser(stream)
    reader.take(len(_HEADER))
    return reader.vector()

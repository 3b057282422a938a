"""Where the arrays lie in a MATLAB v5 file.

SciPy loads a struct or a cell whole, however large. So this finds each array's shape and place,
and SciPy is given only the array that is wanted.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

_HEADER_BYTES = 128
_CHUNK = 1 << 20
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _NUMBERS, _LOGICAL = 1, 2, range(6, 16), 0x200


class Found(NamedTuple):
    """An array, or several of one shape that a cell or a struct array stacks."""

    shape: tuple[int, ...]
    spans: list[tuple[int, int]]  # the start and size of each, in its unpacked variable


class _Variable:
    """The bytes of one variable, unpacked as they are read."""

    def __init__(self, file: IO[bytes], start: int) -> None:
        file.seek(0)
        self.header = file.read(_HEADER_BYTES)
        self.order = "<" if self.header[126:] == b"IM" else ">"
        file.seek(start)
        kind, size = struct.unpack(f"{self.order}II", file.read(8))
        self.end, self.position, self._file = start + 8 + size, 0, file
        self._unpacker = zlib.decompressobj() if kind == _COMPRESSED else None
        file.seek(start + 8 * bool(self._unpacker))

    def read(self, count: int) -> bytes:
        parts, left = [], count
        while left:
            if self._unpacker:
                packed = self._unpacker.unconsumed_tail or self._file.read(4096)
                part = self._unpacker.decompress(packed, left)
            else:
                packed = part = self._file.read(left)
            if not part and (not packed or (self._unpacker and self._unpacker.eof)):
                raise EOFError("a variable ends early")
            parts.append(part)
            left -= len(part)
        self.position += count
        return b"".join(parts)

    def skip_to(self, position: int) -> None:
        while self.position < position:
            self.read(min(position - self.position, _CHUNK))

    def element(self) -> bytes:
        """The next of an array's descriptions: its flags, shape, name or field names."""
        tag = self.read(8)
        kind, size = struct.unpack(f"{self.order}II", tag)
        if kind >> 16:  # up to four bytes are kept in the tag itself
            return tag[4 : 4 + (kind >> 16)]
        if size > _CHUNK:
            raise EOFError("an array's description is too long")
        return self.read(size + -size % 8)[:size]

    def integers(self) -> list[int]:
        return list(map(int, np.frombuffer(self.element(), f"{self.order}i4")))


def find_arrays(path: Path) -> Iterator[tuple[str, int, Found]]:
    """Each numeric array's name, the start of its variable in the file, and its place in that."""
    start, size = _HEADER_BYTES, path.stat().st_size
    with path.open("rb") as file:
        while start < size:
            variable = _Variable(file, start)
            for name, found in _walk(variable).items():
                yield name, start, found
            start = variable.end


def read_array(path: Path, start: int, found: Found) -> np.ndarray:
    """One of those that `find_arrays` gave."""
    from scipy.io import loadmat

    arrays = []
    with path.open("rb") as file:
        variable = _Variable(file, start)
        for position, size in found.spans:
            variable.skip_to(position)
            alone = loadmat(io.BytesIO(variable.header + variable.read(size)))
            arrays += [each for each in alone.values() if isinstance(each, np.ndarray)]
    return (arrays[0] if len(arrays) == 1 else np.stack(arrays)).reshape(found.shape)


def _walk(variable: _Variable) -> dict[str, Found]:
    start = variable.position
    kind, size = struct.unpack(f"{variable.order}II", variable.read(8))
    found: dict[str, Found] = {}
    flags = variable.integers()[0] if kind == _MATRIX and size else 0
    if (kind := flags & 0xFF) in (_CELL, _STRUCT, *_NUMBERS) and not flags & _LOGICAL:
        shape, name = tuple(variable.integers()), variable.element().decode("latin1")
        if kind in _NUMBERS:
            found = {name: Found(shape, [(start, 8 + size)])}
        else:
            found = _members(variable, name, shape, kind == _STRUCT)
        if not start and not name:  # MATLAB's own store of objects
            return {}
    if start:  # what follows a whole variable is found without unpacking it
        variable.skip_to(start + 8 + size)
    return found


def _members(
    variable: _Variable, name: str, shape: tuple[int, ...], has_fields: bool
) -> dict[str, Found]:
    fields = [name]
    if has_fields:
        width, names = variable.integers()[0], variable.element().decode("latin1")
        fields = [names[i : i + width].split("\0")[0] for i in range(0, len(names), width or 1)]
        fields = [f"{name}.{field}" for field in fields]
    count = math.prod(shape)
    members: dict[str, list[Found]] = {}
    for _ in range(count if fields else 0):
        for field in fields:
            for inner, found in _walk(variable).items():
                members.setdefault(field + inner, []).append(found)
    # MATLAB's first index runs fastest, so the axes of a cell come out in reverse.
    outer = tuple(size for size in shape[::-1] if size > 1)
    return {
        key: Found(outer + each[0].shape, [span for one in each for span in one.spans])
        for key, each in members.items()
        if len(each) == count and len({one.shape for one in each}) == 1
    }

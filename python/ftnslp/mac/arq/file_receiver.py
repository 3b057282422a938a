"""Putting the pieces of a file together, and judging whether it is the sender's."""

import hashlib
from collections.abc import Callable
from pathlib import Path

from ...io.partial_file import PartialFile
from ...model.arrays import Bytes
from .places import PLACE_BYTES, fingerprint, stretches
from .ranges import Ranges

HASHED_AT_ONCE = 1 << 20  # bytes; so that little is left to do when the last piece comes


class FileReceiver:
    """Only a whole file gets `path`'s name, and only if it has the digest that came with it."""

    def __init__(self, path: Path | None, warn: Callable[[str], None] = print) -> None:
        self._file = path and PartialFile(path, warn)
        self.verified: bool | None = None  # whether the last that was whole had its digest
        self.complete = False  # it is whole, and safely stored if there is a path
        self.restart()

    @property
    def received_bytes(self) -> int:
        """How many of the file's bytes have come."""
        edges = [min(edge, self.size) if self.size is not None else edge for edge in self._edges]
        return sum(edges[1::2]) - sum(edges[::2])

    @property
    def stored(self) -> int:
        """The fingerprint of the file once it is complete, and 0 until then."""
        return fingerprint(self._hash.digest()) if self.complete else 0

    def missing(self) -> list[tuple[int, int | None]]:
        """The ranges of bytes that have not come. None is the file's end, where that has not."""
        if self.size is not None:
            return [*self._ranges.gaps(self.size)]
        return [*self._ranges.gaps(self._edges[-1]), (self._edges[-1], None)]

    def restart(self) -> None:
        """Forget the pieces so far."""
        self._ranges, self._hash, self._hashed = Ranges(), hashlib.sha256(), 0
        self.size: int | None = None  # known from the last piece
        self._digest = b""  # likewise, if the file is checked
        if self._file:
            self._file.clear()

    def add(self, payloads: Bytes, digest: bytes = b"") -> bool:
        """Take a run of payloads, and any `digest` of the file. False if that proves it wrong."""
        for _, rows, start, end, last in stretches(payloads, PLACE_BYTES):
            if self._file:  # what has been hashed must stay as it is
                first = max(start, self._hashed)
                self._file.write(first, rows[:, PLACE_BYTES:].tobytes()[first - start :])
            self._ranges.add(start, end - last)
            # With no digest to catch a wrong end, it must at least be the furthest piece.
            if last and (digest or not (self._digest or self._edges[-1] >= end)):
                self.size, self._digest = end - last, digest
        if self.size is not None and self._ranges.covers(0, self.size):
            return self._finish(self.size)
        if self._ranges.covers(0, self._hashed + HASHED_AT_ONCE):
            self._hash_up_to(self._edges[1])
        return True

    def close(self) -> Path | None:
        """Finish, and return the file that was written, if any."""
        return self._file.close(self.size) if self._file else None

    @property
    def _edges(self) -> list[int]:
        return self._ranges.edges or [0, 0]

    def _finish(self, size: int) -> bool:
        self._hash_up_to(size)
        if self._file and self._digest:
            self.verified = self._hash.digest() == self._digest
            if not self.verified:
                return False
        if self._file:
            self._file.commit(size)
        self.complete = True
        return True

    def _hash_up_to(self, end: int) -> None:
        """From what the file really holds."""
        if end < self._hashed:
            self._hash, self._hashed = hashlib.sha256(), 0
        for start in range(self._hashed, end, HASHED_AT_ONCE) if self._file else ():
            assert self._file
            self._hash.update(self._file.read(start, min(HASHED_AT_ONCE, end - start)))
        self._hashed = end

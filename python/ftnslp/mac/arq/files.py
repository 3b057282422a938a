"""A file as packets. Each payload starts with its place, whose top bit marks the last."""

import hashlib
import io
import math
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ...model.arrays import Bytes
from ...phy.frames.format import FILE
from .places import PLACE_BYTES, stretches
from .ranges import Ranges
from .sender import ArqSender, Segment


class FileSender(ArqSender):
    """Sends `file` in pieces of up to `piece` bytes; if `confirmed`, until all are acknowledged.

    The end of a CHECKED_FILE is a piece of its own, with the digest of all that was read.
    """

    def __init__(
        self, file: BinaryIO, piece: int, confirmed: bool = False, kind: int = FILE
    ) -> None:
        super().__init__(piece, confirmed)
        self.kind, self._hash = kind, hashlib.sha256()
        self._file, self._first = file, file.tell() if file.seekable() else None
        self._size = 0  # as it was at the start, if that can be told
        if self._first is not None:
            self._size = file.seek(0, io.SEEK_END) - self._first
            file.seek(self._first)
        self._next: bytes | None = file.read(1)  # a byte ahead, to know the last piece
        self.sent_bytes = 0

    @property
    def idle(self) -> bool:
        return self._next is None and super().idle

    @property
    def unsent_bytes(self) -> float:
        if self._next is None:
            return super().unsent_bytes
        unread = self._size - self._end
        return super().unsent_bytes + unread if unread > 0 else math.inf

    @property
    def is_ending(self) -> bool:
        return self._next is None

    @property
    def complete(self) -> bool:
        """Whether all has gone and, if it is to be confirmed, has been."""
        return self.idle and (not self.confirmed or self.acknowledged.covers(0, self._end))

    def missing(self) -> list[tuple[int, int | None]]:
        """The ranges of bytes that are not known to have arrived. None is the file's end."""
        size = self._end - (self._next is None)
        gaps: list[tuple[int, int | None]] = [*self.acknowledged.gaps(size)] * self.confirmed
        if self._next is None:
            return gaps
        return (
            [*gaps[:-1], (gaps[-1][0], None)]
            if gaps and gaps[-1][1] == size
            else [*gaps, (size, None)]
        )

    def _more(self, size: int) -> None:
        if self._next is not None:
            data = self._next + self._file.read(size - 1) if self._next else b""
            self._next = self._file.read(1) or None
            self._waiting.extend(self._segments(data, self._next is None))
            self.sent_bytes = max(self.sent_bytes, self._end + len(data))
            self._end = self._waiting[-1].end

    def _segments(self, data: bytes, last: bool) -> Iterator[Segment]:
        if self.kind == FILE:
            yield Segment(self._end, data, last)
            return
        self._hash.update(data)
        if data:
            yield Segment(self._end, data, False)
        if last:
            yield Segment(self._end + len(data), b"", True, digest=self._hash.digest())

    def _restarted(self) -> None:
        super()._restarted()
        if self._first is not None:  # else what the last receiver had stays missing
            self._file.seek(self._first)
            self._hash = hashlib.sha256()
            self._next, self._end, self.floor, self.delivered_bytes = self._file.read(1), 0, 0, 0
            for queue in (self._waiting, self._lost, self._flying):
                queue.clear()


class FileReceiver:
    """Puts pieces together. Only a whole file gets `path`'s name; others end in .partial."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._partial = path and path.with_name(path.name + ".partial")
        self._file: BinaryIO | None = None
        self._ranges, self._place = Ranges(), 0
        self.size: int | None = None  # known from the last piece
        self._digest = b""  # likewise, if the file is checked
        self.verified: bool | None = None  # whether it has that digest, once it is whole

    @property
    def received_bytes(self) -> int:
        """How many of the file's bytes have come."""
        edges = list(self._ranges.edges)
        return sum(edges[1::2]) - sum(edges[::2])

    @property
    def complete(self) -> bool:
        """Whether all of them have, and are not known to be wrong."""
        return self._is_whole and self.verified is not False

    @property
    def _is_whole(self) -> bool:
        return self.size is not None and self._ranges.covers(0, self.size)

    def missing(self) -> list[tuple[int, int | None]]:
        """The ranges of bytes that have not. None is the file's end, where that has not come."""
        if self.size is not None:
            return [*self._ranges.gaps(self.size)]
        end = self._ranges.edges[-1] if self._ranges.edges else 0
        return [*self._ranges.gaps(end), (end, None)]

    def restart(self) -> None:
        """Forget the pieces so far."""
        self._ranges, self.size, self._digest, self.verified = Ranges(), None, b"", None
        if self._file:
            self._file.truncate(0)

    def add(self, payloads: Bytes, digest: bytes = b"") -> None:
        """Take a run of payloads, and the file's `digest` if that came with them."""
        if payloads.shape[1] < PLACE_BYTES:
            raise ValueError("the payload is too short to be a piece of a file")
        for _, rows, start, end, last in stretches(payloads, PLACE_BYTES):
            if self._partial:
                self._file = self._file or self._partial.open("w+b")
                if start != self._place:  # a seek would flush
                    self._file.seek(start)
                self._file.write(rows[:, PLACE_BYTES:].tobytes())
                self._place = end - last
            if last:
                self.size = end - last
            self._ranges.add(start, end - last)
        self._digest = digest or self._digest
        if self._file and self._digest and self.verified is None and self._is_whole:
            self.verified = self._stored_digest(self._file) == self._digest

    def _stored_digest(self, file: BinaryIO) -> bytes:
        file.truncate(self.size)
        file.seek(0)
        self._place, digest = self.size or 0, hashlib.sha256()
        while piece := file.read(1 << 20):
            digest.update(piece)
        return digest.digest()

    def close(self) -> Path | None:
        """Finish, and return the file that was written, if any."""
        if not (self._file and self._path and self._partial):
            return None
        if self.size is not None:
            self._file.truncate(self.size)
        self._file.close()
        return self._partial.replace(self._path) if self.complete else self._partial


def describe_ranges(ranges: list[tuple[int, int | None]]) -> str:
    """Missing bytes, for a message."""
    named = [f"{start} to {'the end' if end is None else end - 1}" for start, end in ranges[:4]]
    more = f" and {len(ranges) - 4} more ranges" if len(ranges) > 4 else ""
    return f"bytes {', '.join(named)}{more}" if ranges else "the mark of its end"

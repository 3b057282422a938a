"""A file as packets. Each payload starts with its place, whose top bit marks the last."""

import hashlib
import io
import math
import os
import stat
from collections.abc import Iterator
from typing import BinaryIO

from ...phy.frames.format import CHECKED_FILE, FILE
from .places import fingerprint, seal
from .sender import Ack, ArqSender, Segment

END_ROOM = 128  # bytes that a frame should have for a sealed end, with its header


class FileSender(ArqSender):
    """Sends `file` in pieces of up to `piece` bytes; if `confirmed`, until it has been stored.

    The end of a CHECKED_FILE is a piece of its own, with the digest of all that was read. A FILE
    becomes one for a receiver that says what it has stored, since that can check it.
    """

    def __init__(
        self, file: BinaryIO, piece: int, confirmed: bool = False, kind: int = FILE
    ) -> None:
        super().__init__(piece, confirmed)
        self.kind, self._own_kind, self._hash = kind, kind, hashlib.sha256()
        self._file, self._first = file, file.tell() if file.seekable() else None
        self._status = _status(file)
        self._size = 0  # as it was at the start, if that can be told
        if self._first is not None:
            self._size = file.seek(0, io.SEEK_END) - self._first
            file.seek(self._first)
        self._next: bytes | None = file.read(1)  # a byte ahead, to know the last piece
        self._stored: int | None = None  # as the receiver last said
        self.sent_bytes = 0
        self.changed = False  # the file did while it was read, so it is given up

    @property
    def idle(self) -> bool:
        return self.changed or (self._next is None and super().idle and self._is_stored)

    @property
    def unsent_bytes(self) -> float:
        if self._next is None or self.changed:
            return super().unsent_bytes + END_ROOM * bool(self._waiting or self._lost)
        unread = self._size - self._end
        return super().unsent_bytes + unread if unread > 0 else math.inf

    @property
    def is_ending(self) -> bool:
        return self._next is None or self.changed

    @property
    def complete(self) -> bool:
        """Whether all has gone and, if it is to be confirmed, has been."""
        came = not self.confirmed or self.acknowledged.covers(0, self._end)
        return self.idle and came and not self.changed

    def begin_frame(self, time: float) -> None:
        # The end may have been acknowledged by mistake, as a piece of an earlier run's file.
        if self._next is None and super().idle and not self.idle:
            self._waiting.append(self._sealed_end(self._end - 1))
        super().begin_frame(time)

    def acknowledge(self, ack: Ack, sent: int) -> tuple[int, int]:
        if self._next is not None:
            self.kind = self._own_kind if ack.stored is None else CHECKED_FILE
        if ack.receiver != self._receiver or not self._stored:  # reports may come out of order
            self._stored = ack.stored
        return super().acknowledge(ack, sent)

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

    @property
    def _is_stored(self) -> bool:
        return self._stored in (None, fingerprint(self._hash.digest()))

    def _is_of_another_run(self, ack: Ack) -> bool:
        # A receiver that checks the digest will find out by itself what is not of this file.
        return ack.stored is None and bool(ack.edges) and ack.edges[-1] > self.sent_bytes + 1

    def _more(self, size: int) -> None:
        while self._next is not None and not (self._waiting or self.changed):
            data = self._next + self._file.read(size - 1) if self._next else b""
            following = self._file.read(1) or None
            self._hash.update(data)
            if self._has_changed(at_end=following is None):
                self.changed = True
                self._lost.clear()
                self._flying.clear()
                return
            self._next, segments = following, [*self._segments(data, following is None)]
            self.sent_bytes = max(self.sent_bytes, self._end + len(data))
            self._end = segments[-1].end
            for each in segments:  # a receiver that came in mid-file has some already
                if each.last or not self.acknowledged.covers(each.start, each.end):
                    self._waiting.append(each)
                else:
                    self.delivered_bytes += len(each.data)

    def _has_changed(self, at_end: bool) -> bool:
        then, now = self._status, _status(self._file)
        if not (then and now):
            return False
        if (now.st_size, now.st_mtime_ns) != (then.st_size, then.st_mtime_ns):
            return True
        if not at_end or now.st_ctime_ns == then.st_ctime_ns:
            return False
        # Either it was only renamed or the like, or a writer has put its old time back.
        self._file.seek(self._first or 0)
        again = hashlib.sha256()
        while piece := self._file.read(1 << 20):
            again.update(piece)
        return again.digest() != self._hash.digest()

    def _segments(self, data: bytes, last: bool) -> Iterator[Segment]:
        if self.kind == FILE:
            yield Segment(self._end, data, last)
            return
        if data:
            yield Segment(self._end, data, False)
        if last:
            yield self._sealed_end(self._end + len(data))

    def _sealed_end(self, size: int) -> Segment:
        return Segment(size, b"", True, digest=seal(self._hash.digest()))

    def _restarted(self) -> None:
        super()._restarted()
        if self._first is not None:  # else what the last receiver had stays missing
            self._file.seek(self._first)
            self._hash = hashlib.sha256()
            self._next, self._end, self.floor, self.delivered_bytes = self._file.read(1), 0, 0, 0
            self.kind = self._own_kind if self._stored is None else CHECKED_FILE
            for queue in (self._waiting, self._lost, self._flying):
                queue.clear()


def _status(file: BinaryIO) -> os.stat_result | None:
    """That of a regular file."""
    try:
        status = os.fstat(file.fileno())
    except io.UnsupportedOperation:
        return None
    return status if stat.S_ISREG(status.st_mode) else None


def describe_ranges(
    ranges: list[tuple[int, int | None]], none: str = "the end-of-file marker"
) -> str:
    """Missing bytes, for a message. `none` is said if there are none."""
    named = [f"{start} to {'the end' if end is None else end - 1}" for start, end in ranges[:4]]
    more = f" and {len(ranges) - 4} more ranges" if len(ranges) > 4 else ""
    return f"bytes {', '.join(named)}{more}" if ranges else none

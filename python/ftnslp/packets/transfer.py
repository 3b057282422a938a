"""A file as packets. Each payload starts with its offset, whose top bit marks the last."""

import bisect
from pathlib import Path
from typing import BinaryIO

from .multiplex import preface_size
from .packet import Encoder

OFFSET_BYTES = 5
LAST = 1 << (8 * OFFSET_BYTES - 1)
SMALLEST_PIECE = 16  # bytes: less room than this is left empty


class FileSender:
    """A `Source` of packets that carry `file`, in pieces of up to `piece` bytes."""

    def __init__(self, file: BinaryIO, fec: bool, piece: int) -> None:
        self._file, self._encoder, self._piece = file, Encoder(fec), piece
        self._next: bytes | None = file.read(1)  # a byte ahead, to know the last piece
        self.sent_bytes = 0

    def __call__(self, room: int) -> bytes | None:
        if self._next is None:
            return None
        if not (size := self._size(room)):
            return b""
        data = self._next + self._file.read(size - 1) if self._next else b""
        self._next = self._file.read(1) or None
        offset = self.sent_bytes % LAST | (LAST if self._next is None else 0)
        self.sent_bytes += len(data)
        return self._encoder.encode(offset.to_bytes(OFFSET_BYTES, "big") + data)

    def bytes_per_frame(self, capacity: int) -> int:
        """How much of the file a full frame of `capacity` bytes carries."""
        total = used = packets = 0
        while size := self._size(capacity - preface_size(packets + 1) - used):
            used += self._encoder.packet_size(size + OFFSET_BYTES)
            total, packets = total + size, packets + 1
        return total

    def _size(self, room: int) -> int:
        fits = self._encoder.payload_size(room) - OFFSET_BYTES
        return min(fits, self._piece) if fits >= SMALLEST_PIECE else 0


class FileReceiver:
    """Puts pieces together. Only a whole file gets `path`'s name; others end in .partial."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._partial = path and path.with_name(path.name + ".partial")
        self._file: BinaryIO | None = None
        self._runs: list[tuple[int, int]] = []  # the bytes that came, as sorted, separate ranges
        self.size: int | None = None  # known from the last piece

    @property
    def received_bytes(self) -> int:
        """How many of the file's bytes have come."""
        return sum(end - start for start, end in self._runs)

    @property
    def complete(self) -> bool:
        """Whether all of them have."""
        return self.size is not None and self._runs == [(0, self.size)]

    def restart(self) -> None:
        """Forget the pieces so far."""
        self._runs, self.size = [], None
        if self._file:
            self._file.truncate(0)

    def add(self, payload: bytes) -> None:
        """Take a packet's payload."""
        if len(payload) < OFFSET_BYTES:
            raise ValueError("the payload is too short to be a piece of a file")
        last, start = divmod(int.from_bytes(payload[:OFFSET_BYTES], "big"), LAST)
        if start == 0 and self._runs:  # the transmitter has begun again, perhaps with another file
            self.restart()
        end = start + len(payload) - OFFSET_BYTES
        if self._partial:
            self._file = self._file or self._partial.open("wb")
            self._file.seek(start)
            self._file.write(payload[OFFSET_BYTES:])
        if last:
            self.size = end
        low = bisect.bisect_left(self._runs, start, key=lambda run: run[1])
        high = bisect.bisect_right(self._runs, end, key=lambda run: run[0])
        edges = [start, end, *(edge for run in self._runs[low:high] for edge in run)]
        self._runs[low:high] = [(min(edges), max(edges))]

    def close(self) -> Path | None:
        """Finish, and return the file that was written, if any."""
        if not (self._file and self._path and self._partial):
            return None
        if self.size is not None:
            self._file.truncate(self.size)
        self._file.close()
        return self._partial.replace(self._path) if self.complete else self._partial

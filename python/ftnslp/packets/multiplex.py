"""One user's share of a frame: a header, a table of lengths, then packets.

The header and the table are always coded, and each has its own CRC.
"""

import collections
import dataclasses
import itertools
import struct
from collections.abc import Callable

import numpy as np

from ..framing.beacon import check_frame_version
from ..framing.coding import SOFT_SCALE, Code, coded_size, with_crc, without_crc
from ..framing.format import FRAME_NUMBERS, whitening
from ..model.link import Link, alphabet
from .packet import SEQUENCE_MODULUS

HEADER = struct.Struct(">BBHI")  # version, packets in this frame, frame number, packets before
MAX_PACKETS = 255  # a frame
MAX_PACKET_BYTES = 65535
MAX_QUEUED_BYTES = 4 << 20  # a user

# Given the bytes that are free, a source returns a packet that fits them, b"" if it has none for
# now, or None once it has no more.
Source = Callable[[int], bytes | None]


def preface_size(packets: int) -> int:
    """The bytes of the header and the table."""
    return coded_size(HEADER.size + 4) + (coded_size(2 * packets + 4) if packets else 0)


class Multiplexer:
    """Queues one user's packets, and packs them into frames."""

    def __init__(
        self, warn: Callable[[str], None], source: Source | None = None, version: int = 1
    ) -> None:
        self._version = version
        self._warn, self._source, self._code = warn, source, Code()
        self._queue: collections.deque[bytes] = collections.deque()
        self._queued_bytes = 0
        self.sent = self.dropped = 0  # receivers count a dropped packet as lost

    @property
    def idle(self) -> bool:
        """Whether nothing waits, and no source has more."""
        return not self._queue and self._source is None

    @property
    def needed(self) -> int:
        """The bytes of a frame that holds the next packet that waits."""
        return preface_size(1) + min(len(self._queue[0]), MAX_PACKET_BYTES) if self._queue else 0

    def add(self, packet: bytes) -> None:
        """Queue `packet`. If the queue is full, the oldest go."""
        self._queue.append(packet)
        self._queued_bytes += len(packet)
        while self._queued_bytes > MAX_QUEUED_BYTES:
            self._drop(f"over {MAX_QUEUED_BYTES >> 20} MB of packets wait")

    def pack(self, frame_number: int, capacity: int) -> bytes:
        """At most `capacity` bytes, with as many packets as fit."""
        largest = min(capacity - preface_size(1), MAX_PACKET_BYTES)
        while self._queue and len(self._queue[0]) > largest:
            self._drop(f"it takes {len(self._queue[0])} bytes, and a frame holds {largest}")
        packets: list[bytes] = []
        while len(packets) < MAX_PACKETS:
            room = capacity - preface_size(len(packets) + 1)
            if not (packet := self._next(min(room, largest))):
                break
            packets.append(packet)
            capacity -= len(packet)
        before = (self.sent + self.dropped) % SEQUENCE_MODULUS
        self.sent += len(packets)
        parts = [HEADER.pack(self._version, len(packets), frame_number % FRAME_NUMBERS, before)]
        if packets:
            parts.append(struct.pack(f">{len(packets)}H", *map(len, packets)))
        return b"".join([*(self._code.encode(with_crc(part)) for part in parts), *packets])

    def _next(self, room: int) -> bytes | None:
        if self._queue:
            return self._pop() if len(self._queue[0]) <= room else None
        packet = self._source(room) if self._source else None
        if packet is None:
            self._source = None
        return packet

    def _pop(self) -> bytes:
        self._queued_bytes -= len(self._queue[0])
        return self._queue.popleft()

    def _drop(self, why: str) -> None:
        self._pop()
        self.dropped += 1
        if self.dropped.bit_count() == 1:  # at 1, 2, 4…, so that a flood does not fill the log
            self._warn(f"dropped a packet ({self.dropped} so far): {why}")


@dataclasses.dataclass(frozen=True, eq=False)
class Contents:
    """What a frame held for one user."""

    frame_number: int
    first: int  # the sequence number of its first packet
    after: int  # and of the next frame's
    packets: list[np.ndarray]  # soft bits; none if the table was damaged


class Demultiplexer:
    """Takes one user's data symbols apart."""

    def __init__(self, link: Link, user: int) -> None:
        self._alphabet, self._code, self._user = alphabet(link), Code(), user
        self._flips = np.empty(0, np.uint8)

    def unpack(self, symbols: np.ndarray) -> Contents | None:
        """The frame's contents, or None if its header is damaged."""
        soft = self._alphabet.soft_bytes(symbols, SOFT_SCALE)
        if len(soft) > len(self._flips):
            self._flips = np.unpackbits(whitening(self._user, len(soft) // 8 + 1)) * np.uint8(255)
        soft ^= self._flips[: len(soft)]
        header = self._protected(soft, 0, preface_size(0))
        if header is None:
            return None
        version, count, frame_number, first = HEADER.unpack(header)
        check_frame_version(version)
        table = self._protected(soft, preface_size(0), preface_size(count)) if count else None
        sizes = np.frombuffer(table or b"", ">u2").tolist()
        ends = itertools.accumulate(sizes, initial=preface_size(count))
        packets = [soft[8 * start : 8 * end] for start, end in itertools.pairwise(ends)]
        return Contents(frame_number, first, (first + count) % SEQUENCE_MODULUS, packets)

    def _protected(self, soft: np.ndarray, start: int, end: int) -> bytes | None:
        fits = 8 * end <= len(soft)
        return without_crc(self._code.decode(soft[8 * start : 8 * end])) if fits else None

"""One user's share of a frame: a header, a table of lengths, then packets.

The header and the table are always coded at rate 1/2, and each has its own CRC.
"""

import collections
import itertools
import math
import struct
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..model.arrays import Bytes, Complexes
from ..model.constellation import constellation
from ..model.link import Link, alphabet
from ..phy.coding import SOFT_SCALE, Code, coded_size, with_crc, without_crc
from ..phy.frames.format import FRAME_NUMBERS, HEADER_SYMBOLS, whitening
from ..phy.frames.signal_field import check_frame_version
from ..phy.mcs import MCS_TABLE, Mcs, Rate, fixed_rate
from ..phy.packets import OVERHEAD, SEQUENCE_MODULUS, Encoder
from .arq.sender import PLAIN, SMALLEST_PIECE, ArqSender

HEADERS = {
    1: struct.Struct(">BBHI"),  # version, packets in this frame, frame number, packets before
    2: struct.Struct(">BBIBIB"),  # kind and mode, packets, packets before, floor (5 bytes), age
}
FIXED_MCS, UNKNOWN_AGE = 15, 255
MAX_PACKETS = 255  # a frame
MAX_PACKET_BYTES = 65535
MAX_QUEUED_BYTES = 4 << 20  # a user


def preface_size(version: int, packets: int) -> int:
    """The bytes of the header and the table."""
    return coded_size(HEADERS[version].size + 4) + (coded_size(2 * packets + 4) if packets else 0)


def adaptive_capacity(symbols: int, mode: Mcs) -> int:
    """The bytes that so many data symbols carry, of which the header's are QPSK."""
    bits = round(constellation(mode.constellation).bits)
    return (2 * HEADER_SYMBOLS + bits * (symbols - HEADER_SYMBOLS)) // 8


def bytes_per_frame(version: int, capacity: int, rate: Rate, arq: ArqSender) -> int:
    """How much of its stream a full frame of `capacity` bytes carries."""
    total, extra = 0, OVERHEAD + arq.header_bytes
    for packets in range(1, MAX_PACKETS + 1):
        size = min(rate.most(capacity - preface_size(version, packets)) - extra, arq.piece)
        if size < SMALLEST_PIECE:
            break
        capacity, total = capacity - rate.size(size + extra), total + size
    return total


class Multiplexer:
    """Packs one user's frames: from its `arq` or, if it has none, from the packets added."""

    def __init__(self, link: Link, warn: Callable[[str], None], version: int = 1) -> None:
        self._warn, self._version, self._code = warn, version, Code()
        self.encoder, self._fixed_rate = Encoder(link.fec), fixed_rate(link.fec)
        self.arq: ArqSender | None = None
        self._queue: collections.deque[bytes] = collections.deque()
        self.queued_bytes = 0
        self.sent = self.dropped = 0  # receivers count a dropped packet as lost

    @property
    def idle(self) -> bool:
        """Whether nothing is to be sent, or waited for."""
        return self.arq.idle if self.arq else not self._queue

    @property
    def needed(self) -> int:
        """The bytes of a frame that holds the next packet that was added."""
        size = min(len(self._queue[0]), MAX_PACKET_BYTES) if self._queue else 0
        return preface_size(self._version, 1) + size

    def add(self, packet: bytes) -> None:
        """Queue an encoded packet. If the queue is full, the oldest go."""
        self._queue.append(packet)
        self.queued_bytes += len(packet)
        while self.queued_bytes > MAX_QUEUED_BYTES:
            self._drop(f"over {MAX_QUEUED_BYTES >> 20} MB of packets wait")

    def pack(
        self, frame_number: int, capacity: int, mode: Mcs | None = None, age: float = math.nan
    ) -> bytes:
        """At most `capacity` bytes, with as many packets as fit. `age` is the CSI's."""
        largest = min(capacity - preface_size(self._version, 1), MAX_PACKET_BYTES)
        while self._queue and len(self._queue[0]) > largest:
            self._drop(f"it takes {len(self._queue[0])} bytes, and a frame holds {largest}")
        self.encoder.rate = mode.rate if mode else self._fixed_rate
        packets: list[bytes] = []
        while len(packets) < MAX_PACKETS:
            room = capacity - preface_size(self._version, len(packets) + 1)
            if not (packet := self._next(min(room, largest))):
                break
            packets.append(packet)
            capacity -= len(packet)
        parts = [self._header(frame_number, len(packets), mode, age)]
        self.sent += len(packets)
        if packets:
            parts.append(struct.pack(f">{len(packets)}H", *map(len, packets)))
        return b"".join([*(self._code.encode(with_crc(part)) for part in parts), *packets])

    def _header(self, frame_number: int, count: int, mode: Mcs | None, age: float) -> bytes:
        before = (self.sent + self.dropped) % SEQUENCE_MODULUS
        if self._version == 1:
            return HEADERS[1].pack(1, count, frame_number % FRAME_NUMBERS, before)
        kind, floor = (self.arq.kind, self.arq.floor) if self.arq else (PLAIN, 0)
        both = kind << 4 | (MCS_TABLE.index(mode) if mode else FIXED_MCS)
        milliseconds = min(round(1e3 * age), UNKNOWN_AGE - 1) if age >= 0 else UNKNOWN_AGE
        return HEADERS[2].pack(both, count, before, floor >> 32 & 255, floor % 2**32, milliseconds)

    def _next(self, room: int) -> bytes | None:
        if self.arq:
            payload = self.arq.take(self.encoder.payload_size(room), self.encoder.sent)
            return payload and self.encoder.encode(payload)
        return self._pop() if self._queue and len(self._queue[0]) <= room else None

    def _pop(self) -> bytes:
        self.queued_bytes -= len(self._queue[0])
        return self._queue.popleft()

    def _drop(self, why: str) -> None:
        self._pop()
        self.dropped += 1
        if self.dropped.bit_count() == 1:  # at 1, 2, 4…, so that a flood does not fill the log
            self._warn(f"dropped a packet ({self.dropped} so far): {why}")


class Header(NamedTuple):
    """What a frame says of one user's share."""

    frame: int
    first: int  # the sequence number of its first packet
    packets: int
    kind: int = PLAIN
    mode: int = FIXED_MCS
    floor: int = 0
    age: float = math.nan  # of the CSI, in seconds


class Demultiplexer:
    """Takes one user's data symbols apart."""

    def __init__(self, link: Link, user: int) -> None:
        self._alphabet, self._code, self._user = alphabet(link), Code(), user
        self._flips: Bytes = np.empty(0, np.uint8)

    def unpack(
        self, symbols: Complexes, number: int | None = None, adaptive: bool = False
    ) -> tuple[Header, list[np.ndarray]] | None:
        """The header and the packets' soft bits, or None if the header is damaged.

        `number` and `adaptive` are the beacon's, in a frame of version 2.
        """
        version = 1 if number is None else 2
        if adaptive:
            soft = constellation("qpsk").soft_bytes(symbols[:HEADER_SYMBOLS], SOFT_SCALE)
        else:
            soft = self._alphabet.soft_bytes(symbols, SOFT_SCALE)
        fields = self._protected(self._unwhitened(soft, 0), 0, preface_size(version, 0))
        if fields is None:
            return None
        header = _header(fields, number)
        if adaptive:
            if header.mode >= len(MCS_TABLE):
                return None
            body = constellation(MCS_TABLE[header.mode].constellation)
            rest = body.soft_bytes(symbols[HEADER_SYMBOLS:], SOFT_SCALE)
            soft = np.concatenate([soft, self._unwhitened(rest, len(soft))])
        start = preface_size(version, header.packets)
        table = self._protected(soft, preface_size(version, 0), start) if header.packets else None
        sizes = struct.unpack(f">{header.packets}H", table) if table else ()
        ends = itertools.pairwise(itertools.accumulate(sizes, initial=start))
        return header, [soft[8 * first : 8 * end] for first, end in ends]

    def _unwhitened(self, soft: Bytes, first: int) -> np.ndarray:
        end = first + len(soft)
        if end > len(self._flips):
            self._flips = np.unpackbits(whitening(self._user, end // 8 + 1)) * np.uint8(255)
        soft ^= self._flips[first:end]
        return soft

    def _protected(self, soft: Bytes, start: int, end: int) -> bytes | None:
        fits = 8 * end <= len(soft)
        return without_crc(self._code.decode(soft[8 * start : 8 * end])) if fits else None


def _header(fields: bytes, number: int | None) -> Header:
    if number is None:
        version, count, number, first = HEADERS[1].unpack(fields)
        check_frame_version(version)
        return Header(number, first, count)
    both, count, first, high, low, age = HEADERS[2].unpack(fields)
    seconds = math.nan if age == UNKNOWN_AGE else age / 1e3
    return Header(number, first, count, both >> 4, both & 15, high << 32 | low, seconds)

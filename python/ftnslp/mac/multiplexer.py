"""Choosing the packets that fill one user's share of a frame."""

import collections
import math
from collections.abc import Callable

import numpy as np

from ..kernel import phy as native
from ..model.arrays import Bytes
from ..phy.convolutional_field import MAX_PACKET_BYTES
from ..phy.data_coding import SEQUENCE_MODULUS, Room, UserPackets
from ..phy.frames.format import PLAIN, FrameDescriptor, FrameFormat, Header
from ..phy.mcs import fixed_rate
from .arq.sender import SMALLEST_PIECE, ArqSender

MAX_QUEUED_BYTES = 4 << 20  # per user


def stream_bytes_per_frame(frame: FrameDescriptor, user: int, arq: ArqSender) -> int:
    """How much of its stream a full frame carries to that user."""
    room, total = frame.format.coding.room(frame, user), 0
    while True:
        size, count = room.payloads(arq.header_bytes + arq.piece, arq.header_bytes + SMALLEST_PIECE)
        if size - arq.header_bytes < SMALLEST_PIECE:
            return total
        room.use(count, size)
        total += count * (size - arq.header_bytes)


class Multiplexer:
    """Packs one user's frames: from its `arq` sender or, if it has none, from a queue."""

    def __init__(self, frames: FrameFormat, user: int, warn: Callable[[str], None]) -> None:
        self._user, self._warn = user, warn
        self._header_size, self._code = frames.header_size, fixed_rate(frames.link.fec).code
        self.arq: ArqSender | None = None
        self._queue: collections.deque[bytes] = collections.deque()
        self.queued_bytes = 0
        self.numbered = 0  # payloads that have been given a sequence number here
        self.sent = self.dropped = 0  # receivers count a dropped packet as lost

    @property
    def idle(self) -> bool:
        """Whether nothing is to be sent, or waited for."""
        return self.arq.idle if self.arq else not self._queue

    @property
    def needed(self) -> int:
        """The bytes of a frame that holds the next packet in the queue."""
        size = min(len(self._queue[0]), MAX_PACKET_BYTES) if self._queue else 0
        return native.preface_size(self._header_size, 1) + size

    def add_payload(self, payload: bytes) -> None:
        """Queue a payload that is to go once, in one packet."""
        self.add(self._code.encode_packet(self.numbered % SEQUENCE_MODULUS, payload))
        self.numbered += 1

    def add(self, packet: bytes) -> None:
        """Queue an encoded packet. If the queue is full, the oldest go."""
        self._queue.append(packet)
        self.queued_bytes += len(packet)
        while self.queued_bytes > MAX_QUEUED_BYTES:
            self._drop(f"over {MAX_QUEUED_BYTES >> 20} MB of packets are waiting")

    def pack(self, frame: FrameDescriptor, age: float = math.nan) -> UserPackets:
        """As many packets as fit. `age` is that of the CSI."""
        room = frame.format.coding.room(frame, self._user)
        sequence, arq = self.numbered, self.arq
        runs = self._from_arq(arq, room) if arq else self._from_queue(room)
        first, mcs = (self.sent + self.dropped) % SEQUENCE_MODULUS, frame.mcs_number(self._user)
        self.sent += room.packets
        kind, floor = (arq.kind, arq.floor) if arq else (PLAIN, 0)
        header = Header(frame.number, first, room.packets, kind, mcs, floor, age, room.blocks)
        return UserPackets(header, sequence % SEQUENCE_MODULUS, runs, encoded=not arq)

    def _from_arq(self, arq: ArqSender, room: Room) -> list[Bytes]:
        runs: list[Bytes] = []
        while True:
            size, count = room.payloads(arq.header_bytes + arq.piece, arq.least_payload)
            if (run := arq.take(size, self.numbered, count)) is None:
                return runs
            runs.append(run)
            room.use(len(run), run.shape[1])
            self.numbered += len(run)

    def _from_queue(self, room: Room) -> list[Bytes]:
        runs, largest = [], room.packet_bytes
        while self._queue and len(self._queue[0]) > largest:
            self._drop(f"it has {len(self._queue[0])} bytes, but a frame holds {largest}")
        while self._queue and len(self._queue[0]) <= room.packet_bytes:
            runs.append(np.frombuffer(self._pop(), np.uint8)[None])
            room.use(1, runs[-1].size, encoded=True)
        return runs

    def _pop(self) -> bytes:
        self.queued_bytes -= len(self._queue[0])
        return self._queue.popleft()

    def _drop(self, why: str) -> None:
        self._pop()
        self.dropped += 1
        if self.dropped.bit_count() == 1:  # at 1, 2, 4…, so that a flood does not fill the log
            self._warn(f"dropped a packet ({self.dropped} so far): {why}")

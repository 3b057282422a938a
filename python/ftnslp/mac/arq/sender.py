"""Selective repeat on a stream of bytes. The work is per run of packets, and not per packet."""

import collections
import dataclasses
import itertools
from collections.abc import Iterable
from typing import NamedTuple

from ...kernel import mac as native
from ...model.arrays import Bytes
from .places import LAST, PLACE_BYTES
from .ranges import Ranges

SMALLEST_PIECE = 16  # bytes: less room than this is left empty
MAX_RANGES = 32  # in an acknowledgement
WINDOW_BYTES = 4 << 20  # from the oldest that is not yet acknowledged


class Ack(NamedTuple):
    """What a receiver has."""

    receiver: int  # drawn afresh each time that one starts
    next: int  # each packet before this sequence number has come, or never will
    edges: tuple[int, ...]  # the starts and ends of the first MAX_RANGES ranges that have come
    stored: int | None = None  # from one that stores files: 0, and then the file's fingerprint


@dataclasses.dataclass(slots=True)
class Segment:
    """Some of the stream. The fields after `record` say how it was last sent."""

    start: int
    data: bytes
    last: bool
    record: tuple[int, int, float] | None = None  # its start, its number and its deadline
    packets: int = 1  # of equal size
    sequence: int = 0  # of the first of them
    frame: int = 0
    digest: bytes = b""  # the seal of a file, which its last segment carries in place of data
    doubled: bool = False  # it went again before it was known to be lost

    @property
    def end(self) -> int:
        """The place after it."""
        return self.start + len(self.data) + self.last

    def split(self, cuts: Iterable[int]) -> list["Segment"]:
        """Its parts, if it is cut before each of those packets."""
        inside = sorted({cut for cut in cuts if 0 < cut < self.packets})
        if not inside:
            return [self]
        piece = len(self.data) // self.packets
        return [
            dataclasses.replace(
                self,
                start=self.start + first * piece,
                data=self.data[first * piece : end * piece],
                last=self.last and end == self.packets,
                packets=end - first,
                sequence=self.sequence + first,
            )
            for first, end in itertools.pairwise([0, *inside, self.packets])
        ]


class ArqSender:
    """What waits for one user, and what it has not yet acknowledged.

    Subclasses add segments to `_waiting`, or make them in `_more`.
    """

    kind: int
    header_bytes = PLACE_BYTES

    def __init__(self, piece: int, confirmed: bool) -> None:
        """Unless it is `confirmed`, each segment is forgotten as it goes."""
        self.piece, self.confirmed = piece, confirmed
        self._waiting: collections.deque[Segment] = collections.deque()
        self._lost: collections.deque[Segment] = collections.deque()
        self._flying: collections.deque[Segment] = collections.deque()  # by sequence number
        self._receiver: int | None = None
        self._end = self._frame = 0  # of the stream so far, and the frames that were begun
        self.acknowledged = Ranges()
        self.floor = 0  # nothing before this will be sent again
        self.delivered_bytes = self.delivered_packets = self.lost_packets = 0

    @property
    def idle(self) -> bool:
        """Whether nothing is to be sent, or waited for."""
        return not (self._waiting or self._lost or self._flying)

    @property
    def heard(self) -> bool:
        """Whether a receiver has acknowledged anything."""
        return self._receiver is not None

    @property
    def least_payload(self) -> int:
        """The room that its next packet needs."""
        queue = self._lost or self._waiting
        return self.header_bytes + max(SMALLEST_PIECE, len(queue[0].digest) if queue else 0)

    @property
    def unsent_bytes(self) -> float:
        """How many wait to be sent, or sent again. It is infinite while a file's end is unknown."""
        waiting = self._end - self._waiting[0].start if self._waiting else 0
        return waiting + sum(len(segment.data) for segment in self._lost)

    @property
    def is_ending(self) -> bool:
        """Whether no more will be added to what waits."""
        return False

    def begin_frame(self, time: float) -> None:
        """Prepare for a frame that goes on the air at `time`."""
        self._frame += 1
        self.floor = self._floor()

    def take(self, room: int, sequence: int, count: int = 1) -> Bytes | None:
        """Up to `count` payloads of `room` bytes at most, for the packets from that number on."""
        size = min(room - self.header_bytes, self.piece)
        if size < SMALLEST_PIECE:
            return None
        if (
            not (self._lost or self._waiting)
            and (left := self.floor + WINDOW_BYTES - self._end) > 0
        ):
            self._more(size * min(count, -(-left // size)))
        queue: collections.deque[Segment] | None = self._lost or self._waiting
        if not queue or queue[0].start - self.floor >= WINDOW_BYTES:
            queue = self._doubling()
            if not queue:
                return None
        if len(queue[0].digest) > room - self.header_bytes:
            return None
        segment = queue.popleft()
        size = min(size, len(segment.data))
        count = min(count, len(segment.data) // size) if size else 1
        if len(segment.data) > (taken := count * size):
            rest = dataclasses.replace(
                segment, start=segment.start + taken, data=segment.data[taken:], packets=1
            )
            queue.appendleft(rest)
            segment.data, segment.last = segment.data[:taken], False
        segment.packets, segment.sequence, segment.frame = count, sequence, self._frame
        segment.doubled = queue is self._flying
        if self.confirmed:
            self._flying.append(segment)
        else:
            self.delivered_bytes += len(segment.data)
        rows = native.cut_payloads(
            segment.data + segment.digest, count, self._fields(segment, size)
        )
        if segment.last:
            rows[-1, 0] |= LAST >> 8 * (PLACE_BYTES - 1)
        return rows

    def acknowledge(self, ack: Ack, sent: int) -> tuple[int, int]:
        """Take `ack`, with `sent` packets sent so far. Returns how many came, and how many not."""
        behind = (sent - ack.next) % (1 << 32)
        if behind > sent or self._is_of_another_run(ack):
            return 0, 0
        self.confirmed = True
        if self._receiver not in (None, ack.receiver):
            self._restarted()
        self._receiver = ack.receiver
        for start, end in zip(ack.edges[::2], ack.edges[1::2], strict=True):
            self.acknowledged.add(start, end)
        known = ack.edges[-1] if len(ack.edges) == 2 * MAX_RANGES else self._end
        came = lost = 0
        for _ in range(len(self._flying)):
            for part in self._by_fate(self._flying.popleft(), sent - behind, known):
                if self.acknowledged.covers(part.start, part.end):
                    came += part.packets
                    self.delivered_bytes += len(part.data)
                elif part.sequence < sent - behind and part.start < known:
                    lost += part.packets
                    self._lost.append(part)
                else:
                    self._flying.append(part)
        self.delivered_packets += came
        self.lost_packets += lost
        return came, lost

    def stop_waiting(self) -> bool:
        """For a receiver that does not acknowledge. True if that changes anything."""
        if self.heard or not self.confirmed:
            return False
        self.confirmed = False
        self._flying.clear()
        return True

    def _is_of_another_run(self, ack: Ack) -> bool:
        return bool(ack.edges) and ack.edges[-1] > self._end

    def _by_fate(self, segment: Segment, settled: int, known: int) -> list[Segment]:
        """Its parts, in each of which all packets have come, are lost, or may yet come."""
        if segment.packets == 1:
            return [segment]
        piece, cuts = len(segment.data) // segment.packets, [settled - segment.sequence]
        for place in [*self.acknowledged.edges_within(segment.start, segment.end), known]:
            cuts += (place - segment.start) // piece, -((segment.start - place) // piece)
        return segment.split(cuts)

    def _doubling(self) -> collections.deque[Segment] | None:
        """With nothing else to send, what may be lost goes again at once, which spares a wait."""
        oldest = self._flying[0] if self._flying else None
        if not oldest or oldest.doubled or oldest.frame >= self._frame:
            return None
        # One packet at a time, so that what is left keeps its sequence numbers.
        self._flying.extendleft(reversed(self._flying.popleft().split([1])))
        return self._flying

    def _floor(self) -> int:
        oldest = [*self._lost, *self._flying, *([self._waiting[0]] if self._waiting else [])]
        return min((self._origin(segment) for segment in oldest), default=self._end)

    def _origin(self, segment: Segment) -> int:
        return segment.start

    def _fields(self, segment: Segment, size: int) -> list[tuple[int, int, int]]:
        """Those before each `size` of data: the first value, the step, and the width in bytes."""
        return [(segment.start % LAST, size, PLACE_BYTES)]

    def _more(self, size: int) -> None:
        """Add a segment of up to `size` bytes to `_waiting`, if there is one."""

    def _restarted(self) -> None:
        """Another receiver has taken the place of the last."""
        self.acknowledged = Ranges()

"""Selective repeat on a stream of bytes, which goes out in segments of any size.

The end of a file or a record takes up one place in the stream, so that it too is acknowledged.
"""

import bisect
import collections
import dataclasses
from typing import NamedTuple

OFFSET_BYTES = 5
LAST = 1 << (8 * OFFSET_BYTES - 1)  # in an offset: the segment ends its file or its record
SMALLEST_PIECE = 16  # bytes: less room than this is left empty
MAX_RANGES = 32  # in an acknowledgement
WINDOW_BYTES = 4 << 20  # from the oldest that is not yet acknowledged
PLAIN, FILE, RECORDS = range(3)  # what a user's packets are


class Ack(NamedTuple):
    """What a receiver has."""

    receiver: int  # drawn afresh each time that one starts
    next: int  # each packet before this sequence number has come, or never will
    edges: tuple[int, ...]  # the starts and ends of the first MAX_RANGES ranges that have come


class Ranges:
    """A set of places, as the sorted `edges` of separate ranges."""

    def __init__(self, edges: tuple[int, ...] = ()) -> None:
        self.edges = list(edges)

    def add(self, start: int, end: int) -> None:
        """Add those from `start` up to `end`."""
        low, high = bisect.bisect_left(self.edges, start), bisect.bisect_right(self.edges, end)
        if start < end:
            self.edges[low:high] = [start] * (low % 2 == 0) + [end] * (high % 2 == 0)

    def covers(self, start: int, end: int) -> bool:
        """Whether it has all of them."""
        place = bisect.bisect_right(self.edges, start)
        return start >= end or (place % 2 == 1 and self.edges[place] >= end)

    def gaps(self, end: int) -> list[tuple[int, int]]:
        """The ranges that it lacks before `end`."""
        edges = [0, *(min(edge, end) for edge in self.edges), end]
        return [
            (low, high) for low, high in zip(edges[::2], edges[1::2], strict=True) if low < high
        ]


@dataclasses.dataclass(slots=True)
class Segment:
    """Some of the stream."""

    start: int
    data: bytes
    last: bool
    record: tuple[int, int, float] | None = None  # its start, its number and its deadline
    sequence: int = 0  # of the packet that last carried it
    frame: int = 0  # likewise
    doubled: bool = False  # that packet went before the one before it was known to be lost

    @property
    def end(self) -> int:
        """The place after it."""
        return self.start + len(self.data) + self.last


class ArqSender:
    """What waits for one user, and what it has not yet acknowledged.

    Subclasses add segments to `_waiting`, or make them in `_more`.
    """

    kind: int
    header_bytes = OFFSET_BYTES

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

    def begin_frame(self, time: float) -> None:
        """Prepare for a frame that goes on the air at `time`."""
        self._frame += 1
        self.floor = self._floor()

    def take(self, room: int, sequence: int) -> bytes | None:
        """The payload, of `room` bytes at most, for the packet of that number."""
        size = min(room - self.header_bytes, self.piece)
        if size < SMALLEST_PIECE:
            return None
        if not (self._lost or self._waiting) and self._end - self.floor < WINDOW_BYTES:
            self._more(size)
        queue: collections.deque[Segment] | None = self._lost or self._waiting
        if not queue or queue[0].start - self.floor >= WINDOW_BYTES:
            queue = self._doubling(size)
            if not queue:
                return None
        segment = queue.popleft()
        if len(segment.data) > size:
            rest = dataclasses.replace(
                segment, start=segment.start + size, data=segment.data[size:]
            )
            queue.appendleft(rest)
            segment.data, segment.last = segment.data[:size], False
        segment.sequence, segment.frame = sequence, self._frame
        segment.doubled = queue is self._flying
        if self.confirmed:
            self._flying.append(segment)
        else:
            self.delivered_bytes += len(segment.data)
        return self._header(segment) + segment.data

    def acknowledge(self, ack: Ack, sent: int) -> tuple[int, int]:
        """Take `ack`, with `sent` packets sent so far. Returns how many came, and how many not."""
        behind = (sent - ack.next) % (1 << 32)
        if behind > sent or (ack.edges and ack.edges[-1] > self._end):  # it is of another run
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
            segment = self._flying.popleft()
            if self.acknowledged.covers(segment.start, segment.end):
                came, self.delivered_bytes = came + 1, self.delivered_bytes + len(segment.data)
            elif segment.sequence < sent - behind and segment.start < known:
                lost += 1
                self._lost.append(segment)
            else:
                self._flying.append(segment)
        self.delivered_packets += came
        self.lost_packets += lost
        return came, lost

    @property
    def heard(self) -> bool:
        """Whether a receiver has acknowledged anything."""
        return self._receiver is not None

    def stop_waiting(self) -> bool:
        """For a receiver that does not acknowledge. True if that changes anything."""
        if self.heard or not self.confirmed:
            return False
        self.confirmed = False
        self._flying.clear()
        return True

    def _doubling(self, size: int) -> collections.deque[Segment] | None:
        """With nothing else to send, what may be lost goes again at once, which spares a wait."""
        oldest = self._flying[0] if self._flying else None
        fit = oldest and not oldest.doubled and oldest.frame < self._frame
        return self._flying if fit else None

    def _floor(self) -> int:
        oldest = [*self._lost, *self._flying, *([self._waiting[0]] if self._waiting else [])]
        return min((self._origin(segment) for segment in oldest), default=self._end)

    def _origin(self, segment: Segment) -> int:
        return segment.start

    def _header(self, segment: Segment) -> bytes:
        return (segment.start % LAST | LAST * segment.last).to_bytes(OFFSET_BYTES, "big")

    def _more(self, size: int) -> None:
        """Add a segment of up to `size` bytes to `_waiting`, if there is one."""

    def _restarted(self) -> None:
        """Another receiver has taken the place of the last."""
        self.acknowledged = Ranges()


def split_offset(payload: bytes) -> tuple[int, bool]:
    """A segment's start, and whether it is a last one."""
    last, start = divmod(int.from_bytes(payload[:OFFSET_BYTES], "big"), LAST)
    return start, bool(last)

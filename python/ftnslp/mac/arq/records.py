"""Payloads as records in a stream, which arrive in order and once, whatever a frame holds."""

import collections
import math
import struct
from collections.abc import Callable, Iterator

from ...model.arrays import Bytes
from ...phy.frames.format import RECORDS, FrameFormat
from .places import PLACE_BYTES, stretches
from .ranges import Ranges
from .sender import WINDOW_BYTES, ArqSender, Segment

RECORD_FIELDS = struct.Struct(">HI")  # after the place: the offset in its record, and its number
NUMBERS = 1 << 32


class RecordSender(ArqSender):
    """Sends each record until it is acknowledged, or `deadline` seconds after it was added.

    Until a receiver acknowledges something, each goes once.
    """

    kind, header_bytes = RECORDS, PLACE_BYTES + RECORD_FIELDS.size

    def __init__(
        self,
        warn: Callable[[str], None],
        deadline: float | None = None,
        piece: int = FrameFormat.default_piece,
    ) -> None:
        super().__init__(piece, confirmed=False)
        self._warn, self.deadline = warn, deadline
        self.added = self.dropped = 0
        self._last_dropped = -1

    @property
    def backlog(self) -> int:
        """The bytes that wait, or may have to go again."""
        return self._end - self.floor

    @property
    def idle(self) -> bool:
        # After a record is given up, the receiver must hear that it need not wait for it.
        return super().idle and (not self.confirmed or self.acknowledged.covers(0, self._end))

    def add(self, payload: bytes, time: float) -> None:
        """Queue a record that came at `time`. If too much waits, the oldest go."""
        record = self._end, self.added, time + (self.deadline or math.inf)
        self._waiting.append(Segment(self._end, payload, True, record))
        self._end, self.added = self._waiting[-1].end, self.added + 1
        while self._end - self._waiting[0].start > WINDOW_BYTES:
            self._drop(
                self._waiting.popleft(), f"over {WINDOW_BYTES >> 20} MB of packets are waiting"
            )

    def begin_frame(self, time: float) -> None:
        if self.deadline:
            late = f"it was not delivered within its deadline of {self.deadline:g} s"
            for queue in (self._flying, self._lost):
                for segment in [each for each in queue if _deadline(each) < time]:
                    queue.remove(segment)
                    if queue is self._lost:  # one that is still on its way may well arrive
                        self._drop(segment, late)
            # When too much is offered, make room: else each would be begun just too late to finish.
            if self._waiting and _deadline(self._waiting[0]) < time:
                while self._waiting and _deadline(self._waiting[0]) < time + self.deadline / 2:
                    self._drop(self._waiting.popleft(), late)
        super().begin_frame(time)

    def _origin(self, segment: Segment) -> int:
        assert segment.record
        return segment.record[0]

    def _fields(self, segment: Segment, size: int) -> list[tuple[int, int, int]]:
        assert segment.record
        origin, number, _ = segment.record
        return [
            *super()._fields(segment, size),
            (segment.start - origin, size, 2),
            (number % NUMBERS, 0, 4),
        ]

    def _drop(self, segment: Segment, why: str) -> None:
        if self._origin(segment) != self._last_dropped:
            self._last_dropped = self._origin(segment)
            self.dropped += 1
            if self.dropped.bit_count() == 1:  # at 1, 2, 4…, so that a flood does not fill the log
                self._warn(f"dropped a packet ({self.dropped} so far): {why}")


def _deadline(segment: Segment) -> float:
    assert segment.record
    return segment.record[2]


class RecordReceiver:
    """Puts records together, and yields each one's number and payload, in order and once."""

    def __init__(self) -> None:
        self.ranges = Ranges()
        self.lost = 0  # that were passed over
        self._position = self._number = 0  # of the next record
        self._pieces: dict[int, bytearray] = collections.defaultdict(bytearray)  # by their starts
        self._ends: dict[int, tuple[int, int]] = {}  # likewise, with their numbers

    def add(self, payloads: Bytes) -> Iterator[tuple[int, bytes]]:
        """Take a run of payloads."""
        header_bytes = RecordSender.header_bytes
        if payloads.shape[1] < header_bytes:
            return
        for _, rows, start, end, last in stretches(payloads, header_bytes):
            offset, number = RECORD_FIELDS.unpack(rows[0, PLACE_BYTES:header_bytes].tobytes())
            data, origin = rows[:, header_bytes:].tobytes(), start - offset
            if not self._position <= origin < self._position + 2 * WINDOW_BYTES:
                continue
            self.ranges.add(start, end)
            record = self._pieces[origin]
            record.extend(bytes(max(0, offset - len(record))))
            record[offset : offset + len(data)] = data
            if last:
                self._ends[origin] = end, number
            yield from self._in_order()

    def skip_to(self, floor: int) -> Iterator[tuple[int, bytes]]:
        """Wait no longer for what lies before `floor`."""
        if floor <= self._position:
            return
        for origin in sorted(each for each in self._pieces if each < floor):
            if self._is_whole(origin):
                yield self._pop(origin)
            self._pieces.pop(origin, None)
            self._ends.pop(origin, None)
        self._position = max(self._position, floor)
        self.ranges.add(0, floor)
        yield from self._in_order()

    def _in_order(self) -> Iterator[tuple[int, bytes]]:
        while self._is_whole(self._position):
            yield self._pop(self._position)

    def _is_whole(self, origin: int) -> bool:
        return origin in self._ends and self.ranges.covers(origin, self._ends[origin][0])

    def _pop(self, origin: int) -> tuple[int, bytes]:
        self._position, number = self._ends.pop(origin)
        self.lost += (number - self._number) % NUMBERS
        self._number = number + 1
        return number, bytes(self._pieces.pop(origin))

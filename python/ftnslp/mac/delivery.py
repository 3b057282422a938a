"""From a user's headers and decoded packets to its payloads, and what it acknowledges."""

import secrets
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..model.arrays import Bytes
from ..phy.data_coding import SEQUENCE_MODULUS
from ..phy.frames.format import CHECKED_FILE, FILE, PLAIN, RECORDS, Header
from .arq.places import PLACE_BYTES, stretches
from .arq.ranges import Ranges
from .arq.records import RecordReceiver
from .arq.sender import MAX_RANGES, Ack


class Payloads(NamedTuple):
    """Payloads of one size whose CRC held, one per row. Their numbers count up from `sequence`."""

    rows: Bytes
    sequence: int
    frame: int | None
    kind: int
    run: int  # counts the transmitter's starts, as far as they were noticed
    digest: bytes = b""  # of the whole file, with the piece that ends a checked one


class PacketCounter:
    """Counts the packets on the air that came, and those that were sent and did not."""

    def __init__(self) -> None:
        self.delivered = self.lost = 0  # the latter from each run's first packet on
        self.expected = 0  # the next sequence number
        self.restarts = 0  # of the transmitter
        self._run: int | None = None

    def add(self, sequence: int, count: int) -> None:
        """Note that so many came, from that number on."""
        self.skip_to(sequence)
        self.delivered += count
        self.expected = (sequence + count) % SEQUENCE_MODULUS

    def skip_to(self, sequence: int, run: int | None = None) -> None:
        """Note that every packet before `sequence` has been sent, in `run` if that is known."""
        self.follow(run)
        gap = (sequence - self.expected) % SEQUENCE_MODULUS
        if gap > SEQUENCE_MODULUS // 2:  # the transmitter counts from 0 again
            self.restarts, gap = self.restarts + 1, sequence
        self.lost += gap
        self.expected = sequence

    def follow(self, run: int | None) -> None:
        """Note that `run` is on the air, if that is known."""
        if run not in (None, self._run):
            self._run, self.expected = run, 0
            self.restarts += 1


class Delivery:
    """Call `begin` with each frame's header, `add` with each run of its packets, and then `end`."""

    def __init__(self) -> None:
        self.packets = PacketCounter()
        self.plain_kind = PLAIN  # what to take packets for, where the header does not say
        self.header: Header | None = None
        self.delivered_bytes = self._delivered = self._lost_records = self._run = 0
        self._identity = secrets.randbits(31)
        self._records, self._pieces = RecordReceiver(), Ranges()

    @property
    def kind(self) -> int:
        """What the payloads are."""
        kind = (self.header.kind if self.header else PLAIN) or self.plain_kind
        return FILE if kind == CHECKED_FILE else kind

    def delivered(self) -> int:
        """The payloads delivered so far."""
        return self._delivered

    def lost(self) -> int:
        """Those that were sent to this user and not delivered. Of a file, all packets count."""
        if self.kind == RECORDS:
            return self._lost_records + self._records.lost
        return self.packets.lost

    def ack(self) -> Ack:
        """What has come in this run."""
        self._follow()
        ranges = self._records.ranges if self.kind == RECORDS else self._pieces
        return Ack(self._identity, self.packets.expected, tuple(ranges.edges[: 2 * MAX_RANGES]))

    def begin(self, header: Header, run: int | None = None) -> Iterator[Payloads]:
        """Take a header. It may say that records that were held back need wait no longer."""
        self.packets.skip_to(header.first, run)
        self._follow()
        self.header = header
        return self._whole(self._records.skip_to(header.floor) if self.kind == RECORDS else ())

    def add(self, sequence: int, rows: Bytes) -> Iterator[Payloads]:
        """Take the payloads of a run of packets, of which the first has that number."""
        self.packets.add(sequence, len(rows))
        if self.kind == RECORDS:
            return self._whole(self._records.add(rows))
        if self.kind == FILE and rows.shape[1] >= PLACE_BYTES:
            self._follow()
            checked = self.header and self.header.kind == CHECKED_FILE
            return (self._checked_pieces if checked else self._new_pieces)(sequence, rows)
        return iter([self._payloads(sequence, rows)])

    def end(self) -> None:
        """Note that the frame has no more."""
        if self.header:
            self.packets.skip_to((self.header.first + self.header.packets) % SEQUENCE_MODULUS)

    def _follow(self) -> None:
        if self._run != self.packets.restarts:
            self._run = self.packets.restarts
            self._lost_records += self._records.lost
            self._records, self._pieces, self.header = RecordReceiver(), Ranges(), None

    def _checked_pieces(self, sequence: int, rows: Bytes) -> Iterator[Payloads]:
        first = 0
        for last in np.flatnonzero(rows[:, 0] >> 7).tolist():
            yield from self._new_pieces(sequence + first, rows[first:last])
            for end in self._new_pieces(sequence + last, rows[last : last + 1, :PLACE_BYTES]):
                yield end._replace(digest=rows[last, PLACE_BYTES:].tobytes())
            first = last + 1
        yield from self._new_pieces(sequence + first, rows[first:])

    def _new_pieces(self, sequence: int, payloads: Bytes) -> Iterator[Payloads]:
        for first, rows, start, end, _ in stretches(payloads, PLACE_BYTES):
            if self._pieces.covers(start, end):
                continue
            if len(rows) > 1 and self._pieces.edges_within(start, end):  # some came before
                for row in range(len(rows)):
                    yield from self._new_pieces(sequence + first + row, rows[row : row + 1])
                continue
            self._pieces.add(start, end)
            yield self._payloads(sequence + first, rows)

    def _whole(self, records: Iterable[tuple[int, bytes]]) -> Iterator[Payloads]:
        for number, record in records:
            yield self._payloads(number, np.frombuffer(record, np.uint8)[None])

    def _payloads(self, sequence: int, rows: Bytes) -> Payloads:
        self._delivered += len(rows)
        self.delivered_bytes += rows.size
        frame = self.header.frame if self.header else None
        return Payloads(rows, sequence, frame, self.kind, self._run)

"""From a user's headers and decoded packets to its payloads, and what it acknowledges."""

import secrets
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..model.arrays import Bytes
from ..phy.data_coding import SEQUENCE_MODULUS
from ..phy.frames.format import CHECKED_FILE, FILE, PLAIN, RECORDS, Header
from .arq.places import PLACE_BYTES, SEAL_BYTES, is_last, sealed_digest, stretches
from .arq.ranges import Ranges
from .arq.records import RecordReceiver
from .arq.sender import MAX_RANGES, WINDOW_BYTES, Ack

MAX_LEAP = 4 * WINDOW_BYTES  # a piece this far beyond all others is wrong, in spite of its CRC


class Payloads(NamedTuple):
    """Payloads of one size whose CRC held, one per row. Their numbers count up from `sequence`."""

    rows: Bytes
    sequence: int
    frame: int | None
    kind: int
    run: int  # counts the times that the stream has begun, as far as they were noticed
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
        self.stored: Callable[[], int] | None = None  # gives that of each `Ack`
        self._identity, self._fresh_starts = secrets.randbits(31), 0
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
        edges, stored = tuple(ranges.edges[: 2 * MAX_RANGES]), self.stored and self.stored()
        return Ack(self._identity, self.packets.expected, edges, stored)

    def start_afresh(self) -> None:
        """Become another receiver, so that the transmitter sends the whole file again."""
        self._identity, self._pieces = secrets.randbits(31), Ranges()
        self._fresh_starts += 1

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
            return self._file_pieces(sequence, rows)
        return iter([self._payloads(sequence, rows)])

    def end(self) -> None:
        """Note that the frame has no more."""
        if self.header:
            self.packets.skip_to((self.header.first + self.header.packets) % SEQUENCE_MODULUS)

    def _follow(self) -> None:
        if self._run != self.packets.restarts:
            self._run = self.packets.restarts
            if self._pieces.edges:
                # The new run may have believed an acknowledgement of what is discarded here.
                self._identity = secrets.randbits(31)
            self._lost_records += self._records.lost
            self._records, self._pieces, self.header = RecordReceiver(), Ranges(), None

    def _file_pieces(self, sequence: int, rows: Bytes) -> Iterator[Payloads]:
        checked, first = self.header and self.header.kind == CHECKED_FILE, 0
        may_seal = rows.shape[1] == PLACE_BYTES + SEAL_BYTES
        for last in map(int, np.flatnonzero(is_last(rows))) if checked or may_seal else ():
            digest = sealed_digest(rows[last]) if may_seal else b""
            if digest or checked:
                yield from self._new_pieces(sequence + first, rows[first:last])
                first = last + 1
            if digest:
                end = rows[last : last + 1, :PLACE_BYTES]
                # Its place may have been taken by a piece of an earlier run, which went unnoticed.
                for each in self._new_pieces(sequence + last, end, again=bool(self.stored)):
                    yield each._replace(digest=digest)
        yield from self._new_pieces(sequence + first, rows[first:])

    def _new_pieces(
        self, sequence: int, payloads: Bytes, again: bool = False
    ) -> Iterator[Payloads]:
        for first, rows, start, end, _ in stretches(payloads, PLACE_BYTES):
            reach = max([self.header.floor if self.header else 0, *self._pieces.edges[-1:]])
            if start > reach + MAX_LEAP or (self._pieces.covers(start, end) and not again):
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
        return Payloads(rows, sequence, frame, self.kind, self._run + self._fresh_starts)

"""From a user's headers and soft bits to its payloads, and what it acknowledges."""

import secrets
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..model.arrays import Bytes
from ..phy.mcs import MCS_TABLE, fixed_rate
from ..phy.packets import SEQUENCE_MODULUS, Decoder
from .arq.records import RecordReceiver
from .arq.sender import FILE, MAX_RANGES, OFFSET_BYTES, PLAIN, RECORDS, Ack, Ranges, split_offset
from .multiplexer import Header


class Packet(NamedTuple):
    """A payload whose CRC held."""

    payload: bytes
    sequence: int
    frame: int | None
    kind: int
    run: int  # counts the transmitter's starts, as far as they were noticed


class Delivery:
    """Call `begin` with each frame's header, `decode` with each of its packets, and then `end`."""

    def __init__(self, fec: bool) -> None:
        self.decoder, self._fixed_rate = Decoder(fec), fixed_rate(fec)
        self.plain_kind = PLAIN  # what to take packets for, where the header does not say
        self.header: Header | None = None
        self.delivered_bytes = self._delivered = self._lost_records = self._run = 0
        self._identity = secrets.randbits(31)
        self._records, self._pieces = RecordReceiver(), Ranges()

    @property
    def kind(self) -> int:
        """What the packets are."""
        return (self.header.kind if self.header else PLAIN) or self.plain_kind

    def delivered(self) -> int:
        """The payloads delivered so far."""
        return self._delivered

    def lost(self) -> int:
        """Those that were sent to this user and not delivered. Of a file, all packets count."""
        if self.kind == RECORDS:
            return self._lost_records + self._records.lost
        return self.decoder.lost()

    def ack(self) -> Ack:
        """What has come in this run."""
        self._follow()
        ranges = self._records.ranges if self.kind == RECORDS else self._pieces
        return Ack(self._identity, self.decoder.expected, tuple(ranges.edges[: 2 * MAX_RANGES]))

    def begin(self, header: Header, run: int | None = None) -> Iterator[Packet]:
        """Take a header. It may say that records that were held back need wait no longer."""
        self.decoder.skip_to(header.first, run)
        self._follow()
        self.header = header
        known = header.mode < len(MCS_TABLE)
        self.decoder.rate = MCS_TABLE[header.mode].rate if known else self._fixed_rate
        return self._packets(self._records.skip_to(header.floor) if self.kind == RECORDS else ())

    def decode(self, soft: Bytes) -> Iterator[Packet]:
        """Take a packet's soft bits."""
        packet = self.decoder.decode(soft)
        if packet is None:
            return iter(())
        if self.kind == RECORDS:
            return self._packets(self._records.add(packet[1]))
        if self.kind == FILE and len(packet[1]) >= OFFSET_BYTES:
            self._follow()
            start, last = split_offset(packet[1])
            end = start + len(packet[1]) - OFFSET_BYTES + last
            if self._pieces.covers(start, end):
                return iter(())
            self._pieces.add(start, end)
        return self._packets([packet])

    def end(self) -> None:
        """Note that the frame has no more."""
        if self.header:
            self.decoder.skip_to((self.header.first + self.header.packets) % SEQUENCE_MODULUS)

    def _follow(self) -> None:
        if self._run != self.decoder.restarts:
            self._run, self._lost_records = (
                self.decoder.restarts,
                self._lost_records + self._records.lost,
            )
            self._records, self._pieces, self.header = RecordReceiver(), Ranges(), None

    def _packets(self, numbered: Iterable[tuple[int, bytes]]) -> Iterator[Packet]:
        for number, payload in numbered:
            self._delivered += 1
            self.delivered_bytes += len(payload)
            yield Packet(
                payload, number, self.header.frame if self.header else None, self.kind, self._run
            )

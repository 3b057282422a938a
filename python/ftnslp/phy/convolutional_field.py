"""One user's data in versions 1 and 2: a header, a table of lengths, and then packets.

A packet is a sequence number, the scrambled payload and a CRC-32, under the convolutional code.
"""

import dataclasses
import functools
import itertools
from collections.abc import Sequence

from ..kernel import phy as native
from ..model.arrays import Bytes, Complexes, Integers
from ..model.constellation import Constellation, constellation
from ..model.link import Link
from ..precoding.labels import absent, first_labels
from ..precoding.scheme import Scheme
from .data_coding import (
    DataCoding,
    HeardField,
    HeardSymbols,
    Room,
    UserPackets,
    pilot_constellation,
    pinned_pilots,
)
from .frames.format import FrameDescriptor, FrameFormat, Header
from .frames.sequences import whitening
from .mcs import MCS_TABLE, SOFT_SCALE, Mcs, Rate, fixed_rate

PACKET_OVERHEAD = 8  # bytes: the sequence number and the CRC
TABLE_ENTRY_BYTES = 4  # a packet's length, after coding
HEADER_SYMBOLS = 136  # of a user's data in an adaptive frame, which are QPSK whatever its MCS
MAX_PACKETS = 255  # per frame
MAX_PACKET_BYTES = 65535


class ConvolutionalCoding(DataCoding):
    """Each packet is a code word of its own."""

    def room(self, frame: FrameDescriptor, user: int) -> Room:
        return _Room(frame, user)

    def encode(
        self, frame: FrameDescriptor, scheme: Scheme, users: Sequence[UserPackets | None]
    ) -> Integers:
        assert frame.slots
        link, slots, adaptive = scheme.link, frame.slots, frame.mcs is not None
        firsts, fields = first_labels(link, scheme.constellations), []
        for user, packets in enumerate(users):
            layout = data_format(link, user, slots.data, adaptive, frame.mcs_of(user))
            pilots = pinned_pilots(pilot_constellation(link, adaptive), user, slots.pilots)
            header = frame.format.pack_header(packets.header) if packets else b""
            _, sequence, runs, encoded = packets or (None, 0, [], False)
            fields.append(
                native.UserData(layout, header, sequence, runs, encoded, pilots, firsts[user])
            )
        return native.encode(slots, fields, absent(link))

    def read(
        self, version: type[FrameFormat], link: Link, user: int, heard: HeardSymbols
    ) -> HeardField | None:
        symbols, _, number, adaptive = heard
        layout = data_format(link, user, len(symbols), adaptive)
        if (data := native.decode_header(layout, symbols, version.header_size)) is None:
            return None
        header, mcs = version.unpack_header(data, number), None
        if adaptive:
            if header.mcs >= len(MCS_TABLE):
                return None
            layout = data_format(link, user, len(symbols), adaptive, mcs := MCS_TABLE[header.mcs])
        return _Field(header, mcs, version.header_size, layout, symbols)


class _Room(Room):
    def __init__(self, frame: FrameDescriptor, user: int) -> None:
        assert frame.slots
        link, symbols, mcs = frame.format.link, frame.slots.data, frame.mcs_of(user)
        rate = mcs.rate if mcs else fixed_rate(link.fec)
        assert isinstance(rate, Rate)
        self._header_size, self._code = frame.format.header_size, rate.code
        self._bytes = data_format(link, user, symbols, frame.mcs is not None, mcs).capacity(symbols)

    @property
    def packet_bytes(self) -> int:
        return min(self._left(), MAX_PACKET_BYTES) if self.packets < MAX_PACKETS else -1

    def payloads(self, wanted: int, least: int) -> tuple[int, int]:
        size = min(self._code.data_size(self.packet_bytes) - PACKET_OVERHEAD, wanted)
        each = self._code.coded_size(max(size, 0) + PACKET_OVERHEAD) + TABLE_ENTRY_BYTES
        return size, min((self._left() + TABLE_ENTRY_BYTES) // each, MAX_PACKETS - self.packets)

    def use(self, count: int, size: int, encoded: bool = False) -> None:
        self.packets += count
        self._bytes -= count * (size if encoded else self._code.coded_size(size + PACKET_OVERHEAD))

    def _left(self) -> int:
        return self._bytes - native.preface_size(self._header_size, self.packets + 1)


@dataclasses.dataclass
class _Field(HeardField):
    header: Header
    mcs: Mcs | None
    header_size: int
    format: native.DataFormat
    symbols: Complexes

    def packets(self) -> list[tuple[int, Bytes]]:
        return native.decode_packets(
            self.format, self.symbols, self.header_size, self.header.packets
        )

    def soft_packets(self) -> tuple[int, list[Bytes]]:
        soft, sizes = native.demap_packets(
            self.format, self.symbols, self.header_size, self.header.packets
        )
        ends = itertools.pairwise(itertools.accumulate(sizes, initial=0))
        return self.header.mcs, [soft[8 * first : 8 * end] for first, end in ends]


def data_format(
    link: Link, user: int, symbols: int, adaptive: bool, mcs: Mcs | None = None
) -> native.DataFormat:
    """Of a user's `symbols` data symbols. With no `mcs`, it serves for a header or for filling."""
    head, size = pilot_constellation(link, adaptive), 2 << symbols.bit_length()
    if not adaptive:
        return _data_format(head, head, 0, fixed_rate(link.fec), user, size)
    mcs = mcs or MCS_TABLE[0]
    return _data_format(
        head, constellation(mcs.constellation), HEADER_SYMBOLS, mcs.rate, user, size
    )


@functools.lru_cache(maxsize=1024)
def _data_format(
    head: Constellation, body: Constellation, head_symbols: int, rate: Rate, user: int, size: int
) -> native.DataFormat:
    demappers = head.demapper(SOFT_SCALE), body.demapper(SOFT_SCALE)
    return native.DataFormat(*demappers, head_symbols, rate.code, whitening(user, size - 1))

"""One user's data in version 3: copies of a header, then equal code blocks that hold packets."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..kernel import ldpc as native
from ..model.arrays import Bytes, Complexes, Integers
from ..model.constellation import constellation
from ..model.link import Link
from ..precoding.labels import first_labels
from ..precoding.scheme import Scheme
from .data_coding import (
    SEQUENCE_MODULUS,
    DataCoding,
    HeardField,
    HeardSymbols,
    Room,
    UserPackets,
    pinned_pilots,
)
from .frames.format import FrameDescriptor, FrameFormat, Header
from .frames.sequences import scrambling
from .mcs import LDPC_MCS_TABLE, MCS_TABLE, QAM_WIDTHS, UNCODED, Mcs

# Base graph 1 holds the first, and graph 2, which suits the rates under a third, the second.
MAX_BLOCK_BYTES, MAX_SMALL_BLOCK_BYTES, SMALL_UNDER = 1056, 478, Fraction(1, 3)
BLOCK_OVERHEAD, PACKET_OVERHEAD = 6, 2  # bytes: a packet's number and the CRC; a length
MIN_BLOCK_BYTES = 16
MAX_PACKETS = 65535  # per frame
HEADER_SYMBOLS = 160  # of each copy
# By MCS, and 1 for the others. The header then bears 2 dB more noise than the data.
HEADER_COPIES = 12, 10, 8, 6, 5, 4, 3, 3, 2, 2
_UNCODED_MCS = [mcs.rate for mcs in MCS_TABLE].index(UNCODED)


class Segmentation(NamedTuple):
    """How a user's data symbols are cut."""

    first: int  # the symbols that the header's copies take
    blocks: int
    code: native.Code
    width: int  # bits per symbol

    def layout(self, user: int, number: int, used: int, symbols: int) -> native.Layout:
        """The kernel's, for a frame in which `used` of the blocks hold packets."""
        mask = scrambling(user, number, symbols)
        return native.Layout(self.code, self.width, self.first, used, mask)


@functools.lru_cache(maxsize=1024)
def segmentation(symbols: int, number: int) -> Segmentation:
    """The code blocks that fill `symbols` with MCS `number`. See docs/reference/frames.md."""
    mcs, copies = LDPC_MCS_TABLE[number], (*HEADER_COPIES, 1)[min(number, len(HEADER_COPIES))]
    assert isinstance(mcs.rate, Fraction)
    first = HEADER_SYMBOLS * max(1, min(copies, symbols // (4 * HEADER_SYMBOLS)))
    width, left = QAM_WIDTHS[mcs.constellation], max(symbols - first, 0)
    per_symbol = width * mcs.rate / 8  # bytes
    most = MAX_SMALL_BLOCK_BYTES if mcs.rate < SMALL_UNDER else MAX_BLOCK_BYTES
    blocks = max(1, math.ceil(left * per_symbol / most))
    if (size := math.floor(left // blocks * per_symbol)) < MIN_BLOCK_BYTES:
        return Segmentation(first, 0, native.Code(MIN_BLOCK_BYTES, 24 * MIN_BLOCK_BYTES), width)
    return Segmentation(first, blocks, native.Code(size, left // blocks * width), width)


def qam_points(width: int) -> Complexes:
    """By a symbol's index, as TS 38.211 maps its bits, of which the first is the highest."""
    signs = 1 - 2 * (np.arange(1 << width)[:, None] >> np.arange(width)[::-1] & 1)
    levels = np.ones((1 << width, 2))
    for done in range(1, width // 2):
        levels = 2**done - signs[:, width - 2 * done :][:, :2] * levels
    return np.asarray((signs[:, :2] * levels) @ [1, 1j] / math.sqrt(2 * ((1 << width) - 1) / 3))


class LdpcCoding(DataCoding):
    """A code block is decoded by itself, and no packet lies in two."""

    is_ldpc = True

    def room(self, frame: FrameDescriptor, user: int) -> Room:
        return _Room(_cut_of(frame, user))

    def encode(
        self, frame: FrameDescriptor, scheme: Scheme, users: Sequence[UserPackets | None]
    ) -> Integers:
        assert frame.slots
        slots, qpsk, fields = frame.slots, constellation("qpsk"), []
        firsts = first_labels(scheme.link, scheme.constellations)
        for user, packets in enumerate(users):
            header = frame.format.pack_header(packets.header) if packets else b""
            used, runs = (packets.header.blocks, packets.runs) if packets else (0, [])
            layout = _cut_of(frame, user).layout(user, frame.number, used, slots.data)
            name = (frame.mcs_of(user) or LDPC_MCS_TABLE[0]).constellation
            tables = _labels("qpsk", 0), _labels(name, firsts[user])
            pilots = pinned_pilots(qpsk, user, slots.pilots)
            fields.append(native.UserBlocks(layout, header, runs, *tables, pilots))
        return native.encode(slots, fields)

    def read(
        self, version: type[FrameFormat], link: Link, user: int, heard: HeardSymbols
    ) -> HeardField | None:
        count, number = len(heard.symbols), heard.number or 0
        symbols = native.HeardSymbols(heard.symbols, heard.pilot_errors)
        mask = scrambling(user, number, count)
        if (data := symbols.header(mask, version.header_size, HEADER_COPIES[0])) is None:
            return None
        header = version.unpack_header(data, number)
        if header.mcs >= len(LDPC_MCS_TABLE):
            return None
        if header.blocks > (cut := segmentation(count, header.mcs)).blocks or cut.first > count:
            return None
        layout = cut.layout(user, number, header.blocks, count)
        return _Field(header, LDPC_MCS_TABLE[header.mcs], symbols, layout)


class _Room(Room):
    def __init__(self, cut: Segmentation) -> None:
        self._all, self._whole = cut.blocks, cut.code.data_bytes - BLOCK_OVERHEAD
        self._left = 0  # bytes, of the block in use

    def payloads(self, wanted: int, least: int) -> tuple[int, int]:
        if self._left - PACKET_OVERHEAD >= least:
            size = min(wanted, self._left - PACKET_OVERHEAD)
            count = self._left // (size + PACKET_OVERHEAD)
        else:  # in equal parts, so that one run of packets fills all the blocks
            parts = math.ceil(self._whole / (wanted + PACKET_OVERHEAD))
            size = min(max(self._whole // parts - PACKET_OVERHEAD, least), wanted)
            count = self._whole // (size + PACKET_OVERHEAD) * (self._all - self.blocks)
        count = min(count, MAX_PACKETS - self.packets)
        return (size, count) if count else (0, 0)

    def use(self, count: int, size: int, encoded: bool = False) -> None:
        each = size + PACKET_OVERHEAD
        self.packets += count
        if (rest := count - self._left // each) <= 0:
            self._left -= count * each
        else:
            full, last = divmod(rest - 1, self._whole // each)
            self.blocks, self._left = self.blocks + full + 1, self._whole - (last + 1) * each


@dataclasses.dataclass
class _Field(HeardField):
    header: Header
    mcs: Mcs | None
    symbols: native.HeardSymbols
    layout: native.Layout

    def packets(self) -> list[tuple[int, Bytes]]:
        return self.symbols.packets(self.layout, self.header.first)

    def soft_packets(self) -> tuple[int, list[Bytes]]:
        # Packets share code blocks, so they are decoded here, and passed on as sure bits.
        packets = [
            UNCODED.code.encode_packet((first + place) % SEQUENCE_MODULUS, row.tobytes())
            for first, rows in self.packets()
            for place, row in enumerate(rows)
        ]
        bits = [np.unpackbits(np.frombuffer(packet, np.uint8)) for packet in packets]
        return _UNCODED_MCS, [(255 * each).astype(np.uint8) for each in bits]


def _cut_of(frame: FrameDescriptor, user: int) -> Segmentation:
    assert frame.slots
    return segmentation(frame.slots.data, frame.mcs_number(user) if frame.mcs_of(user) else 0)


@functools.lru_cache(maxsize=64)
def _labels(name: str, first: int) -> Integers:
    return first + constellation(name).labels(qam_points(QAM_WIDTHS[name]))

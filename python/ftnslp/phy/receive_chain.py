"""From one user's data symbols to its header and its packets."""

import itertools
from typing import NamedTuple

from ..kernel import phy as native
from ..model.arrays import Bytes, Complexes
from ..model.link import Link
from .data_field import data_format
from .frames.format import Header
from .frames.versions import format_heard
from .mcs import MCS_TABLE


class HeardField(NamedTuple):
    """A data field whose header has been read."""

    header: Header
    header_size: int
    format: native.DataFormat
    symbols: Complexes

    def packets(self) -> list[tuple[int, Bytes]]:
        """Runs of packets whose CRC holds: the first sequence number, and the payloads."""
        return native.decode_packets(
            self.format, self.symbols, self.header_size, self.header.packets
        )

    def soft_packets(self) -> list[Bytes]:
        """Each packet's soft bits, with no decoding."""
        soft, sizes = native.demap_packets(
            self.format, self.symbols, self.header_size, self.header.packets
        )
        ends = itertools.pairwise(itertools.accumulate(sizes, initial=0))
        return [soft[8 * first : 8 * end] for first, end in ends]


def read_header(
    link: Link, user: int, symbols: Complexes, number: int | None = None, adaptive: bool = False
) -> HeardField | None:
    """None if the header is damaged. `number` and `adaptive` are the SIGNAL field's, if any."""
    version, layout = (
        format_heard(number is not None),
        data_format(link, user, len(symbols), adaptive),
    )
    data = native.decode_header(layout, symbols, version.header_size)
    if data is None:
        return None
    header = version.unpack_header(data, number)
    if adaptive:
        if header.mcs >= len(MCS_TABLE):
            return None
        layout = data_format(link, user, len(symbols), adaptive, MCS_TABLE[header.mcs])
    return HeardField(header, version.header_size, layout, symbols)

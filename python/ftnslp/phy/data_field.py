"""One user's data in a frame: a header, a table of lengths, and then packets.

A packet is a sequence number, the scrambled payload and a CRC-32, under a code. Payloads cross to
the kernel in runs: each is an array of bytes, with one row per packet.
"""

import functools
from typing import NamedTuple

from ..kernel import phy as native
from ..model.arrays import Bytes
from ..model.constellation import Constellation, constellation
from ..model.link import Link, alphabet
from .frames.format import Header
from .frames.sequences import whitening
from .mcs import MCS_TABLE, SOFT_SCALE, Mcs, Rate, fixed_rate

PACKET_OVERHEAD = 8  # bytes: the sequence number and the CRC
TABLE_ENTRY_BYTES = 4  # a packet's length, after coding
SEQUENCE_MODULUS = 1 << 32
HEADER_SYMBOLS = 136  # of a user's data in an adaptive frame, which are QPSK whatever its MCS


class UserPackets(NamedTuple):
    """What one user gets in a frame."""

    header: Header
    sequence: int  # of the first payload
    runs: list[Bytes]
    encoded: bool = False  # the rows are whole packets already


def pilot_constellation(link: Link, adaptive: bool) -> Constellation:
    """That of a frame's pilots and headers."""
    return constellation("qpsk") if adaptive else alphabet(link)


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

"""What each way of putting one user's packets on its data symbols must offer.

Payloads cross to the kernel in runs: each is an array of bytes, with one row per packet.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

from ..model.arrays import Bytes, Complexes, Integers, Reals
from ..model.constellation import Constellation, constellation
from ..model.link import Link, alphabet
from ..precoding.labels import pinned_in
from ..precoding.scheme import Scheme
from .frames.format import FrameDescriptor, FrameFormat, Header
from .frames.sequences import pilot_labels
from .mcs import Mcs

SEQUENCE_MODULUS = 1 << 32


class UserPackets(NamedTuple):
    """What one user gets in a frame."""

    header: Header
    sequence: int  # of the first payload
    runs: list[Bytes]
    encoded: bool = False  # the rows are whole packets already


class HeardSymbols(NamedTuple):
    """One user's data symbols in a frame, at the scale of the unit constellation."""

    symbols: Complexes
    pilot_errors: Reals  # squared, of pilots that lie evenly among them
    number: int | None = None  # these two are the SIGNAL field's, if there is one
    adaptive: bool = False


class Room:
    """What is left of one user's share of a frame."""

    packets = blocks = 0  # that have been used; the blocks are those of the LDPC code

    @property
    def packet_bytes(self) -> int:
        """The most that one more packet may take, if it has been encoded already."""
        return -1

    def payloads(self, wanted: int, least: int) -> tuple[int, int]:
        """The size of payload, up to `wanted`, that still fits, and how many of those fit.

        It is under `least` only if the frame is full.
        """
        raise NotImplementedError

    def use(self, count: int, size: int, encoded: bool = False) -> None:
        """Take so many payloads, or whole packets if they are `encoded`."""
        raise NotImplementedError


class HeardField:
    """A data field whose header has been read."""

    header: Header
    mcs: Mcs | None  # None where the link's own constellation and code apply

    def packets(self) -> list[tuple[int, Bytes]]:
        """Runs of packets whose CRC holds: the first sequence number, and the payloads."""
        raise NotImplementedError

    def soft_packets(self) -> tuple[int, list[Bytes]]:
        """A header's MCS of version 2, and each packet's soft bits as if it had that MCS."""
        raise NotImplementedError


class DataCoding:
    """Both directions, for the frames of some versions."""

    is_ldpc = False

    def room(self, frame: FrameDescriptor, user: int) -> Room:
        """All of that user's share."""
        raise NotImplementedError

    def encode(
        self, frame: FrameDescriptor, scheme: Scheme, users: Sequence[UserPackets | None]
    ) -> Integers:
        """The labels (K, B·M) of all slots, as `scheme` takes them. None gets filling."""
        raise NotImplementedError

    def read(
        self, version: type[FrameFormat], link: Link, user: int, heard: HeardSymbols
    ) -> HeardField | None:
        """None if the header is damaged."""
        raise NotImplementedError


def pilot_constellation(link: Link, adaptive: bool) -> Constellation:
    """That of a frame's pilots and headers."""
    return constellation("qpsk") if adaptive else alphabet(link)


def pinned_pilots(points: Constellation, user: int, count: int) -> Integers:
    """The labels, as a precoder takes them, of at least so many of a user's pilots."""
    return _pinned_pilots(points, user, 1 << count.bit_length())


@functools.lru_cache(maxsize=256)
def _pinned_pilots(points: Constellation, user: int, count: int) -> Integers:
    return pinned_in(points, pilot_labels(points, user, count))

"""How a packet is coded, and the modes from which an adaptive link chooses."""

import dataclasses
import functools
from typing import NamedTuple

import numpy as np

from ..model.arrays import Bytes, Integers
from .coding import Code, coded_size

TAIL_BITS = 6


@dataclasses.dataclass(frozen=True)
class Rate:
    """No code, or the rate-1/2 code with only those bits that `pattern`, repeated, has a 1 for."""

    name: str
    pattern: tuple[int, ...] = ()
    interleaved: bool = False  # neighbouring bits then fall on different symbols

    def size(self, count: int) -> int:
        """The bytes that `count` bytes become."""
        if not self.pattern:
            return count
        rounds, rest = divmod(2 * (8 * count + TAIL_BITS), len(self.pattern))
        return -(-(rounds * sum(self.pattern) + sum(self.pattern[:rest])) // 8)

    def most(self, room: int) -> int:
        """The most bytes that become no more than `room`. It is negative if none do."""
        count = room * len(self.pattern) // (2 * sum(self.pattern)) if self.pattern else room
        while count >= 0 and self.size(count) > room:
            count -= 1
        return count

    def encode(self, data: bytes, code: Code) -> bytes:
        """`size(len(data))` bytes."""
        if not self.interleaved:
            return code.encode(data) if self.pattern else data
        bits = np.append(code.bits(data), np.uint8(0))  # the zero fills the last byte
        return np.packbits(bits[_places(self, len(data))]).tobytes()

    def decode(self, soft: Bytes, code: Code) -> bytes:
        """The likeliest data behind a coded packet's soft bits."""
        if not self.interleaved:
            return code.decode(soft)
        count = self.most(len(soft) // 8)
        if count < 1 or 8 * self.size(count) != len(soft):
            return b""
        whole = np.full(8 * coded_size(count) + 1, 128, np.uint8)
        whole[_places(self, count)] = soft
        return code.decode(whole[:-1])


@functools.lru_cache(maxsize=32)
def _places(rate: Rate, count: int) -> Integers:
    """For each bit that is sent, which of the code's it is; −1 for filling."""
    bits = 2 * (8 * count + TAIL_BITS)
    kept = np.flatnonzero(np.tile(rate.pattern, bits // len(rate.pattern) + 1)[:bits])
    places = np.full(8 * rate.size(count), -1)
    places[: len(kept)] = kept
    return places.reshape(8, -1).T.ravel()


UNCODED, CODED = Rate("uncoded"), Rate("1/2", (1, 1))  # what `fec` chooses from
_HALF = Rate("1/2", (1, 1), True)
_TWO_THIRDS = Rate("2/3", (1, 1, 1, 0), True)
_THREE_QUARTERS = Rate("3/4", (1, 1, 1, 0, 0, 1), True)
_FIVE_SIXTHS = Rate("5/6", (1, 1, 1, 0, 0, 1, 1, 0, 0, 1), True)


class Mcs(NamedTuple):
    """A constellation and a rate."""

    constellation: str
    rate: Rate
    bits: float  # of data a symbol
    sinr_db: float  # at which about 3% of 680-byte packets are lost

    def __str__(self) -> str:
        return f"{self.constellation} {self.rate.name}"


# A mode's place here is its number on the air. benchmarks/modes.py measures the SINRs.
MCS_TABLE = (
    Mcs("qpsk", _HALF, 1, 4.1),
    Mcs("qpsk", _TWO_THIRDS, 4 / 3, 5.6),
    Mcs("qpsk", _THREE_QUARTERS, 3 / 2, 6.6),
    Mcs("qpsk", _FIVE_SIXTHS, 5 / 3, 7.8),
    Mcs("qpsk", UNCODED, 2, 11.5),
    Mcs("16qam", _HALF, 2, 10.6),
    Mcs("16qam", _TWO_THIRDS, 8 / 3, 12.4),
    Mcs("16qam", _THREE_QUARTERS, 3, 13.4),
    Mcs("16qam", _FIVE_SIXTHS, 10 / 3, 14.4),
    Mcs("16qam", UNCODED, 4, 18.4),
    Mcs("64qam", _TWO_THIRDS, 4, 17.0),
    Mcs("64qam", _THREE_QUARTERS, 9 / 2, 18.6),
    Mcs("64qam", _FIVE_SIXTHS, 5, 20.0),
    Mcs("64qam", UNCODED, 6, 24.5),
)


def fixed_rate(fec: bool) -> Rate:
    """The rate of a link that does not adapt."""
    return CODED if fec else UNCODED

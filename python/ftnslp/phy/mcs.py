"""Code rates, and the modulation and coding schemes (MCS) from which an adaptive link chooses."""

import dataclasses
import functools
from typing import NamedTuple

from ..kernel import phy as native

FIXED_MCS = 15  # in a header: the link's own constellation and code
SOFT_SCALE = 40  # a soft bit of a symbol on target, leaving room for those that are pushed outward


@dataclasses.dataclass(frozen=True)
class Rate:
    """No code, or the rate-1/2 code with only those bits that `pattern`, repeated, has a 1 for."""

    name: str
    pattern: tuple[int, ...] = ()
    interleaved: bool = False  # neighbouring bits then fall on different symbols

    @functools.cached_property
    def code(self) -> native.Code:
        """Its encoder and decoder, which threads may share."""
        return native.Code(self.pattern, self.interleaved)

    @property
    def ratio(self) -> float:
        """Data bits per bit on the air."""
        return len(self.pattern) / 2 / sum(self.pattern) if self.pattern else 1


UNCODED, CODED = Rate("uncoded"), Rate("1/2", (1, 1))  # what `fec` chooses from
_HALF = Rate("1/2", (1, 1), True)
_TWO_THIRDS = Rate("2/3", (1, 1, 1, 0), True)
_THREE_QUARTERS = Rate("3/4", (1, 1, 1, 0, 0, 1), True)
_FIVE_SIXTHS = Rate("5/6", (1, 1, 1, 0, 0, 1, 1, 0, 0, 1), True)


class Mcs(NamedTuple):
    """A constellation and a rate."""

    constellation: str
    rate: Rate
    bits: float  # of data per symbol
    sinr_db: float  # at which about 3% of 680-byte packets are lost

    def __str__(self) -> str:
        return f"{self.constellation} {self.rate.name}"


# The place of an MCS here is its number on the air. benchmarks/mcs.py measures the SINRs.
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

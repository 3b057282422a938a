"""Code rates, and the modulation and coding schemes (MCS) from which an adaptive link chooses."""

import dataclasses
import functools
from fractions import Fraction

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


@dataclasses.dataclass(frozen=True, eq=False)
class Mcs:
    """A constellation and a rate, which is a fraction for the LDPC code."""

    constellation: str
    rate: Rate | Fraction
    bits: float  # of data per symbol
    sinr_db: float  # at which about 3% of packets are lost in white noise

    @functools.cached_property
    def name(self) -> str:
        """Such as 16qam 3/4."""
        return f"{self.constellation} {getattr(self.rate, 'name', self.rate)}"

    @property
    def is_ldpc(self) -> bool:
        """Whether it is one of version 3."""
        return isinstance(self.rate, Fraction)

    def __str__(self) -> str:
        return self.name


# The place of an MCS in a table is its number on the air. benchmarks/mcs.py measures the SINRs, for
# packets of 680 bytes in version 2 of the frame, and for full code blocks in version 3.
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
_LDPC_LADDER = {  # each rate, and its SINR
    "qpsk": (
        "3/20 -5.3, 3/16 -4.4, 7/30 -3.4, 2/7 -2.3, 1/3 -1.5, 2/5 -0.5, 1/2 0.8, 4/7 1.8, 2/3 2.9, "
        "3/4 4.0, 5/6 5.1"
    ),
    "16qam": "15/32 5.6, 8/15 6.7, 3/5 7.6, 2/3 8.7, 3/4 10.0, 5/6 11.4, 8/9 12.5",
    "64qam": "5/8 12.7, 2/3 13.5, 5/7 14.5, 7/9 15.6, 5/6 16.9, 8/9 18.1",
    "256qam": "7/10 18.9, 3/4 20.0, 4/5 21.3, 5/6 22.1, 7/8 23.2, 11/12 24.5",
}
QAM_WIDTHS = {"qpsk": 2, "16qam": 4, "64qam": 6, "256qam": 8}
LDPC_MCS_TABLE = tuple(
    Mcs(name, Fraction(rate), QAM_WIDTHS[name] * float(Fraction(rate)), float(sinr_db))
    for name, steps in _LDPC_LADDER.items()
    for rate, sinr_db in map(str.split, steps.split(", "))
)


def fixed_rate(fec: bool) -> Rate:
    """The rate of a link that does not adapt."""
    return CODED if fec else UNCODED

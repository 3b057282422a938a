"""5G NR's LDPC code, and the data field that uses it.

A ratio is a log-likelihood ratio in 8 bits: positive for a zero, with LLR_SCALE steps per neper.
"""

from collections.abc import Sequence

from ..model.arrays import Bytes, Complexes, Integers, Reals
from .phy import Slots

LLR_SCALE: int
MAX_LLR: int

class Code:
    """One code block, with the standard's base graph, lifting size and rate matching."""

    def __init__(self, data_bytes: int, sent_bits: int) -> None: ...
    @property
    def data_bytes(self) -> int: ...
    @property
    def sent_bits(self) -> int: ...
    @property
    def base_graph(self) -> int: ...
    @property
    def lifting(self) -> int: ...
    def encode(self, data: bytes) -> Bytes:
        """The bits that are sent, one per byte, before the bit interleaver."""

    def decode(self, llrs: Integers) -> tuple[Bytes, Integers]:
        """Ratios (blocks, sent bits) → the data, which end in a CRC, and the iterations.

        Those are 0 where the CRC never held.
        """

class Layout:
    """`blocks` code blocks from data symbol `first` on, with a byte of scrambling per symbol."""

    def __init__(
        self, code: Code, width: int, first: int, blocks: int, scrambling: Bytes
    ) -> None: ...

class UserBlocks:
    """One user's part of a frame. The two tables give the label of each index of a symbol."""

    def __init__(
        self,
        layout: Layout,
        header: bytes,
        payloads: Sequence[Bytes],
        head_labels: Integers,
        body_labels: Integers,
        pilots: Integers,
    ) -> None: ...

def encode(slots: Slots, users: Sequence[UserBlocks]) -> Integers:
    """The labels of all slots, (K, B·M)."""

class HeardSymbols:
    """A user's data symbols, and the squared errors of the pilots that lie evenly among them."""

    def __init__(self, symbols: Complexes, pilot_errors: Reals) -> None: ...
    def header(self, scrambling: Bytes, size: int, copies: int) -> bytes | None:
        """From up to so many copies."""

    def packets(self, layout: Layout, sequence: int) -> list[tuple[int, Bytes]]:
        """Runs of packets of one size: the first one's sequence number, and one row for each."""

    def ratios(self, width: int) -> Integers:
        """(width, symbols), for QAM of `width` bits per symbol and no scrambling."""

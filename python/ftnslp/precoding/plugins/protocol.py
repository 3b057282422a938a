"""What a user's own precoder must be."""

from typing import Protocol, runtime_checkable

from ...model.arrays import ArrayLike, Complexes
from ...model.link import Link


@runtime_checkable
class PrecoderProtocol(Protocol):
    """A class that is made as `Class(link, taps)`, and has `precode`. It need not derive from this.

    `taps` is complex (K, N, ν+1). With cyclic padding a block arrives as its circular convolution
    with them, and the module adds the guard. These are optional:

    - `guard`, `delay`: whole numbers that replace the link's.
    - `update(taps)`: takes new CSI. Without it, each CSI gets an instance of its own.
    - `flush()`: gives the blocks (…, N, M) that `precode` has held back.
    - `stats`: a dictionary of numbers or real arrays about the last call, which is passed on.
    """

    def __init__(self, link: Link, taps: Complexes) -> None:
        """Prepare for one link and one CSI."""

    def precode(self, symbols: Complexes) -> ArrayLike:
        """Points (B, K, M) → samples (B, N, M), which aim at `link.amplitudes` times them."""

"""Where a block lies in its stream."""

from typing import NamedTuple


class Timing(NamedTuple):
    """The guard R and the delay δ, in samples."""

    guard: int
    delay: int

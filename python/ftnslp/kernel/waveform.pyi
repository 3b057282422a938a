"""Filters, and the cyclic prefix."""

from collections.abc import Iterable, Sequence

from ..model.arrays import Complexes, Reals

class FilterBank:
    def __init__(self, weights: Reals, before: int) -> None:
        """`weights` is (phases, taps), and tap `before` belongs to the sample at the time."""

    def along(self, signals: Complexes, start: float, step: float, count: int) -> Complexes:
        """`signals` (streams, n), filtered, at the times `start` + i·`step`."""

class Convolver:
    """A matrix of filters that move in a straight line, applied by transforms of `size`."""

    def __init__(self, outputs: int, inputs: int, taps: int, size: int) -> None: ...
    def set_filters(self, first: Complexes, last: Complexes) -> None:
        """Both are (outputs, inputs, taps)."""

    def apply(
        self, signals: Complexes, first: int, chunk: int, chunks: int, share: float, step: float
    ) -> Complexes:
        """Filter `chunks` chunks, which start at sample `first` + taps − 1 of `signals`.

        At output i, the filters have gone `share` + i·`step` of their way.
        """

def fill_prefixes(
    streams: Complexes,
    first: int,
    blocks: int,
    guard: int,
    size: int,
    edge: int,
    continuation: Complexes,
) -> None:
    """Fill the guard before each block in place, and bring `continuation` up to date."""

def fading_shares(count: int) -> Reals:
    """The share of the last block in each sample of a fade."""

def copy_rows(
    inputs: Sequence[Complexes], outputs: Iterable[Complexes], count: int, threads: int
) -> None:
    """Copy the first `count` samples of each input to its output, which will not be read soon."""

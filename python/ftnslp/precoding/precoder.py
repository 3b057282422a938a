"""The symbol-level precoder, as programs use it."""

import warnings
from typing import Any

import numpy as np

from ..channels.fitting import trusted_taps
from ..model.checks import LinkWarning
from ..model.link import Link, alphabet
from .design import Design
from .labels import in_time_order
from .problem import Timing
from .stats import Stats, shortfall
from .stream import Stream
from .timing import choose_timing

PRECODERS = ("slp", "zf")  # this one, and the baseline


class Precoder:
    """Turns K users' symbols into the N antennas' samples of least energy.

    Each block minimises xᴴC_f x, subject to every noiseless received symbol, forward IBI
    included, lying in the constructive region of q·s. The precoder remembers what it has sent,
    so a stream may be fed in any pieces.

    Args:
        link: the settings.
        taps: the equivalent channel at T_s, complex (K, N, ν+1).
        solver: "native", or "cvxpy" for the slow, literal reference.
    """

    def __init__(self, link: Link, taps: Any, solver: str = "native") -> None:
        self._solver = solver
        self._stream = Stream(design_for(link, taps, solver))
        self._stats = Stats.join([], link.users)
        self._warned = False

    @property
    def link(self) -> Link:
        """The settings."""
        return self._stream.design.link

    @property
    def guard(self) -> int:
        """The guard R in use."""
        return self._stream.design.timing.guard

    @property
    def delay(self) -> int:
        """The delay δ in use."""
        return self._stream.design.timing.delay

    @property
    def stats(self) -> Stats:
        """The last call's `energy`, `iterations`, `margin`, `softened`, `optimal` and `seconds`."""
        return self._stats

    def precode(self, symbols: Any) -> np.ndarray:
        """Points (B, K, M) → unpadded time samples (B, N, M).

        With look-ahead, the last ⌈L/M⌉ blocks come out of the next call, or of `flush`.
        """
        labels = alphabet(self.link).labels(checked_symbols(self.link, symbols))
        return self._record(*self._stream.push(in_time_order(labels)))

    def flush(self) -> np.ndarray:
        """The blocks (…, N, M) that look-ahead still holds back, as the end of the stream."""
        return self._record(*self._stream.flush())

    def update(self, taps: Any) -> None:
        """Use new CSI from the next block on. An automatic guard or delay may change."""
        current = self._stream.design.timing
        self._stream.redesign(design_for(self.link, taps, self._solver, current))

    def _record(self, samples: np.ndarray, stats: Stats) -> np.ndarray:
        self._stats = stats
        if not self._warned and (message := shortfall(self.link, stats)):
            self._warned = True
            warnings.warn(message, LinkWarning, stacklevel=3)
        return samples


def design_for(
    link: Link, taps: Any, solver: str = "native", current: Timing | None = None
) -> Design:
    """Check `taps`, choose the timing, and factorise."""
    if not isinstance(link, Link):
        raise TypeError(f"link must be an ftnslp.Link, not {type(link).__name__}")
    taps = trusted_taps(link, taps)
    return Design(link, taps, choose_timing(link, taps, current), solver)


def checked_symbols(link: Link, symbols: Any) -> np.ndarray:
    """`symbols` as a (B, K, M) array."""
    symbols = np.asarray(symbols)
    if symbols.dtype.kind not in "iufc":
        raise ValueError("symbols must be an array of numbers")
    if symbols.ndim != 3 or symbols.shape[1:] != (link.users, link.subcarriers):
        raise ValueError(
            f"symbols have shape {symbols.shape}, but the link needs (blocks, users, subcarriers) "
            f"= (any, {link.users}, {link.subcarriers})"
        )
    return symbols

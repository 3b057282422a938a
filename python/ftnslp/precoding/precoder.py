"""The symbol-level precoder, as programs use it."""

import dataclasses

import numpy as np

from ..model.arrays import ArrayLike, Complexes, Reals
from ..model.checks import warn_of_link
from ..model.link import Link
from ..waveform.guards import Guards
from .feed import Feed
from .power import prepared
from .registry import DEFAULT_PRECODER, PrecoderName, scheme_for
from .scheme import Setup, checked_blocks, checked_symbols
from .stats import Stats


class Precoder:
    """Turns K users' symbols into the N antennas' samples of least energy.

    Each block minimises xᴴC_f x, subject to every noiseless received symbol, forward IBI
    included, lying in the constructive region of q·s. The precoder remembers what it has sent,
    so a stream may be fed in any pieces.

    Args:
        link: the settings.
        taps: the equivalent channel at T_s, complex (K, N, ν+1).
        solver: "native", or "cvxpy" for the slow, literal reference.
        threads: how many cyclic blocks are solved at once. The samples do not depend on it.
        scheme: a rival's name, or a class of your own, in place of that precoder.
    """

    def __init__(
        self,
        link: Link,
        taps: ArrayLike,
        solver: str = "native",
        threads: int = 1,
        scheme: PrecoderName = DEFAULT_PRECODER,
    ) -> None:
        self._link, self._setup = link, Setup(solver=solver, threads=threads)
        self._feed = Feed.to(prepared(scheme_for(link, scheme), link, taps, self._setup))
        self._guards = Guards(link.padding, link.antennas)
        self._stats = Stats.join([], link.users)
        self._warned = False

    @property
    def link(self) -> Link:
        """The settings."""
        return self._link

    @property
    def amplitudes(self) -> Reals:
        """q of each user as it arrives: the link's, but for a fixed power or an MMSE rival."""
        return np.array(self._feed.scheme.format.amplitudes)

    @property
    def guard(self) -> int:
        """The guard R in use."""
        return self._feed.scheme.guard

    @property
    def delay(self) -> int:
        """The delay δ in use."""
        return self._feed.scheme.delay

    @property
    def stats(self) -> Stats:
        """What the last call did, block by block."""
        return self._stats

    def precode(self, symbols: ArrayLike) -> Complexes:
        """Points (B, K, M) → unpadded time samples (B, N, M).

        With look-ahead, the last ⌈L/M⌉ blocks come out of the next call, or of `flush`.
        """
        self._feed.add_points(checked_symbols(self.link, symbols))
        return self._take(self._feed.ready, more=True)

    def flush(self) -> Complexes:
        """The blocks (…, N, M) that look-ahead still holds back, as the end of the stream."""
        return self._take(self._feed.waiting, more=False)

    def serialise(self, x: ArrayLike, last: bool = False) -> Complexes:
        """Blocks (B, N, M) → the stream (N, B·P), with the guard now in use before each.

        Calls continue one stream, since each cyclic block fades into the next. With `last`, a
        few more samples fade the last one out, and the next call starts from silence.
        """
        link, scheme = self.link, self._feed.scheme
        x = checked_blocks("samples", x, "antennas", (link.antennas, link.subcarriers))
        stream = self._guards.fill(x, scheme.guard, scheme.edge)
        return np.concatenate([stream, self._guards.end()], axis=1) if last else stream

    def update(self, taps: ArrayLike) -> None:
        """Use new CSI from the next block on. An automatic guard or delay may change."""
        scheme = self._feed.scheme
        setup = dataclasses.replace(self._setup, current=scheme.timing)
        self._feed.switch(prepared(type(scheme), self.link, taps, setup))

    def _take(self, count: int, more: bool) -> Complexes:
        samples, self._stats = self._feed.take(count, more)
        if not self._warned and (message := self._feed.scheme.shortfall(self._stats)):
            self._warned = True
            warn_of_link(message, stacklevel=3)
        return samples

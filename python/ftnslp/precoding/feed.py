"""Bringing symbols to any precoder, in the form and the pieces that it takes."""

import numpy as np

from ..model.arrays import Complexes, Integers
from ..model.link import Link, alphabet
from .labels import absent, region_table
from .scheme import Scheme
from .stats import Stats


def precode_into(scheme: Scheme, labels: Integers, out: Complexes) -> Stats:
    """Precode a whole stream of `labels` (B, K, M) into `out` (B, N, M)."""
    if in_place := getattr(scheme, "send_into", None):
        return in_place(labels, out)
    feed = Feed.to(scheme)
    feed.add_labels(labels)
    out[:], stats = feed.take(len(labels))
    return stats


class Feed:
    """Holds symbols until their blocks go, while the precoder may change with the CSI."""

    def __init__(self, link: Link, kind: type[Scheme]) -> None:
        self._link, self._kind = link, kind
        self._scheme: Scheme | None = None
        dtype = np.int32 if kind.takes_labels else np.complex64
        self._blocks: np.ndarray = np.empty((0, link.users, link.subcarriers), dtype)
        self._partial = np.empty((link.users, 0), dtype)

    @classmethod
    def to(cls, scheme: Scheme) -> "Feed":
        """A feed that starts with `scheme`."""
        feed = cls(scheme.link, type(scheme))
        feed.switch(scheme)
        return feed

    @property
    def scheme(self) -> Scheme:
        """The precoder in use."""
        assert self._scheme
        return self._scheme

    @property
    def waiting(self) -> int:
        """The whole blocks that are held."""
        return len(self._blocks)

    @property
    def ready(self) -> int:
        """Those of them whose look-ahead has come."""
        spare = self._partial.shape[1] - self._kind.lookahead(self._link)
        return max(0, self.waiting + min(0, spare // self._link.subcarriers))

    def switch(self, scheme: Scheme) -> None:
        """Send with `scheme` from the next block on."""
        if self._scheme:
            scheme.follow(self._scheme)
        self._scheme = scheme

    def add_points(self, points: Complexes) -> None:
        """Add blocks (B, K, M), or streams (K, n)."""
        self._add(alphabet(self._link).labels(points) if self._kind.takes_labels else points)

    def add_labels(self, labels: Integers) -> None:
        """Add the labels of labels.py, in either shape."""
        points = region_table(self._link, self.scheme.constellations)[0]
        self._add(labels if self._kind.takes_labels else points[labels])

    def fill(self) -> int:
        """Complete the last block with symbols that carry nothing, and say how many."""
        filling = self._filling()
        self._add(filling)
        return filling.shape[1]

    def take(self, count: int, more: bool = False) -> tuple[Complexes, Stats]:
        """Precode `count` blocks. One that lacks its look-ahead is taken to be near the end.

        A user's class may hold some back. They come once none waits, unless `more` will be added.
        """
        symbols = self._blocks
        if self._partial.size and self._kind.lookahead(self._link):
            last = np.concatenate([self._partial, self._filling()], axis=1)
            symbols = np.concatenate([symbols, last[None]])
        samples, stats = self.scheme.send(symbols, count)
        self._blocks = self._blocks[count:]
        if not (more or self.waiting) and (rest := self.scheme.flush()):
            return np.concatenate([samples, rest[0]]), Stats.join(
                [stats, rest[1]], self._link.users
            )
        return samples, stats

    def _filling(self) -> np.ndarray:
        shape = self._link.users, -self._partial.shape[1] % self._link.subcarriers
        blank = absent(self._link) if self._kind.takes_labels else 0
        return np.full(shape, blank, self._partial.dtype)

    def _add(self, symbols: np.ndarray) -> None:
        if symbols.ndim == 2:
            streams, size = np.concatenate([self._partial, symbols], axis=1), self._link.subcarriers
            count = streams.shape[1] // size
            symbols = streams[:, : count * size].reshape(len(streams), count, size).swapaxes(0, 1)
            self._partial = streams[:, count * size :]
        self._blocks = np.concatenate([self._blocks, symbols]) if self.waiting else symbols

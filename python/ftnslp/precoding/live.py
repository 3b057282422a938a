"""Precoding a stream whose CSI keeps changing."""

import heapq
import itertools
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, TypeVar

import numpy as np

Prepared = TypeVar("Prepared")


class CsiSchedule(Generic[Prepared]):
    """Decides which CSI serves which block, and prepares it away from the stream's thread.

    CSI that names a block serves from exactly that block. Other CSI serves from the first block
    boundary after it is prepared, and only the newest is prepared.
    """

    def __init__(self, prepare: Callable[[np.ndarray], Prepared]) -> None:
        self._prepare = prepare
        self._worker = ThreadPoolExecutor(1, "ftnslp-csi")
        self._order = itertools.count()
        self._named: list[tuple[int, int, np.ndarray]] = []
        self._upcoming: tuple[int, Future[Prepared]] | None = None
        self._newest: np.ndarray | None = None
        self._preparing: Future[Prepared] | None = None
        self._latest: np.ndarray | None = None
        self._started = False

    @property
    def has_csi(self) -> bool:
        """Whether there is anything to start from."""
        return self._started or bool(self._named) or self._newest is not None

    def offer(self, taps: np.ndarray, block: int | None = None) -> None:
        """Add checked CSI."""
        if block is None:
            self._newest = taps
        else:
            heapq.heappush(self._named, (block, next(self._order), taps))

    def renew(self) -> None:
        """Prepare the latest CSI again, since what `prepare` makes of it has changed."""
        self._upcoming = None
        if self._newest is None:
            self._newest = self._latest

    def _due(self, block: int) -> Prepared | None:
        """What takes over at `block`, if anything does. The first call always has an answer."""
        prepared = self._unnamed()
        while self._named and (self._named[0][0] <= block or not (self._started or prepared)):
            prepared = self._prefetch().result()
            self._latest = heapq.heappop(self._named)[2]
        self._started = True
        return prepared

    def _blocks_until_change(self, block: int) -> int:
        """How many blocks from `block` on may go before `_due` must be asked again."""
        if not self._named:
            return sys.maxsize
        self._prefetch()
        return self._named[0][0] - block

    def _unnamed(self) -> Prepared | None:
        prepared = None
        if self._preparing and self._preparing.done():
            prepared, self._preparing = self._preparing.result(), None
        taps, ready = self._newest, self._preparing is None
        if taps is not None and ready:
            self._newest, self._latest = None, taps
            if not self._started:
                return self._prepare(taps)
            self._preparing = self._worker.submit(self._prepare, taps)
        return prepared

    def _prefetch(self) -> Future[Prepared]:
        _, order, taps = self._named[0]
        if self._upcoming is None or self._upcoming[0] != order:
            self._upcoming = order, self._worker.submit(self._prepare, taps)
        return self._upcoming[1]

    def runs(self, first: int, count: int) -> Iterator[tuple[Prepared | None, int]]:
        """Split `count` blocks from `first` on: what takes over, if anything, and for how many."""
        while count > 0:
            prepared = self._due(first)
            length = min(count, self._blocks_until_change(first))
            yield prepared, length
            first, count = first + length, count - length

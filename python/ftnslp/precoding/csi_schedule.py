"""Precoding a stream whose CSI keeps changing."""

import heapq
import itertools
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, NamedTuple, TypeVar

from ..model.arrays import Complexes
from ..model.link import Link

Prepared = TypeVar("Prepared")
REST = 4  # after preparing, rest this many times as long: the stream needs the processor more


class Estimate(NamedTuple):
    """CSI, with the error that its source puts on it, if any."""

    taps: Complexes
    error_db: float | None = None
    frame: int | None = None  # over the air: the oldest whose sounding is in it

    def applied_to(self, link: Link) -> Link:
        """`link`, expecting the larger of its own CSI error and this one."""
        expected = link.expected_csi_error_db
        if self.error_db is None or (expected is not None and expected > self.error_db):
            return link
        return link.replace(expected_csi_error_db=self.error_db)


class CsiSchedule(Generic[Prepared]):
    """Decides which CSI serves which block, and prepares it away from the stream's thread.

    CSI that names a block serves from exactly that block. Other CSI serves from the first block
    boundary after it is prepared, and only the newest is prepared. With `wait`, the stream waits
    for that too, which makes a simulation repeatable.

    Any thread may call `offer` and `renew`, and neither waits for a preparation. The rest is for
    the stream's thread.
    """

    def __init__(self, prepare: Callable[[Estimate], Prepared], wait: bool = False) -> None:
        self._prepare, self._wait = prepare, wait
        self._worker = ThreadPoolExecutor(1, "ftnslp-csi")
        self._rested = 0.0
        self._lock = threading.Lock()  # over all that follows
        self._order = itertools.count()
        self._named: list[tuple[int, int, Estimate]] = []
        self._upcoming: tuple[int, Future[Prepared]] | None = None
        self._newest: Estimate | None = None
        self._preparing: Future[Prepared] | None = None
        self._latest: Estimate | None = None
        self._started = False

    @property
    def has_csi(self) -> bool:
        """Whether there is anything to start from."""
        return self._started or bool(self._named) or self._newest is not None

    def offer(self, csi: Estimate, block: int | None = None) -> None:
        """Add checked CSI."""
        with self._lock:
            if block is None:
                self._newest = csi
                self._begin_preparing()
            else:
                heapq.heappush(self._named, (block, next(self._order), csi))

    def renew(self) -> None:
        """Prepare the latest CSI again, since what `prepare` makes of it has changed."""
        with self._lock:
            self._upcoming = None
            if self._newest is None:
                self._newest = self._latest

    def restart(self) -> None:
        """Begin again at block 0, from the newest CSI. What named a later block is dropped."""
        if self._started:
            self.renew()
            with self._lock:
                self._named, self._preparing, self._started = [], None, False

    def due(self, block: int) -> Prepared | None:
        """What takes over at `block`, if anything does. The first call always has an answer."""
        prepared = self._unnamed()
        while named := self._pop_named(block if self._started or prepared else sys.maxsize):
            prepared = named.result()
        self._started = True
        return prepared

    def _pop_named(self, block: int) -> Future[Prepared] | None:
        """The first CSI that names a block up to this one."""
        with self._lock:
            if not self._named or self._named[0][0] > block:
                return None
            future = self._prefetch()
            self._latest = heapq.heappop(self._named)[2]
            return future

    def _blocks_until_change(self, block: int) -> int:
        """How many blocks from `block` on may go before `due` must be asked again."""
        with self._lock:
            if not self._named:
                return sys.maxsize
            self._prefetch()
            return max(0, self._named[0][0] - block)  # one may just have come for an earlier block

    def _unnamed(self) -> Prepared | None:
        with self._lock:
            csi, done = self._newest, None
            if csi is None or (self._started and not self._wait):
                if self._preparing and self._preparing.done():
                    done, self._preparing = self._preparing, None
                self._begin_preparing()
                return done.result() if done else None
            self._latest, self._newest = csi, None
        return self._prepare(csi)

    def _begin_preparing(self) -> None:
        free = self._started and not self._wait and self._preparing is None
        if free and self._newest is not None and time.monotonic() >= self._rested:
            self._latest, self._newest = self._newest, None
            self._preparing = self._worker.submit(self._prepare_then_rest, self._latest)

    def _prepare_then_rest(self, csi: Estimate) -> Prepared:
        began = time.thread_time()
        prepared = self._prepare(csi)
        self._rested = time.monotonic() + REST * (time.thread_time() - began)
        return prepared

    def _prefetch(self) -> Future[Prepared]:
        _, order, csi = self._named[0]
        if self._upcoming is None or self._upcoming[0] != order:
            self._upcoming = order, self._worker.submit(self._prepare, csi)
        return self._upcoming[1]

    def runs(self, first: int, count: int) -> Iterator[tuple[Prepared | None, int]]:
        """Split `count` blocks from `first` on: what takes over, if anything, and for how many."""
        while count > 0:
            prepared = self.due(first)
            length = min(count, self._blocks_until_change(first))
            yield prepared, length
            first, count = first + length, count - length

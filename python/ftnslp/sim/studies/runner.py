"""Running a study's draws on workers.

A point's result is its first so many draws, and each draw has its own seed. So neither the
number of workers nor the order in which they finish can change it.
"""

import collections
import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from typing import Any

from ...model.checks import lacking
from ...processor import use_one_blas_thread
from .draws import run_draw
from .journal import Journal
from .recheck import recheck
from .study import Study

TASKS_PER_WORKER = 3
CONNECT_SECONDS = 10


@contextlib.contextmanager
def local_workers(count: int) -> Iterator[tuple[Executor, int]]:
    """Processes on this machine."""
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield pool, count
    except BrokenExecutor:
        raise RuntimeError(
            "a worker died, perhaps because memory ran out or your own precoder crashed. The "
            "results so far are kept: run the same command again to continue"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def dask_workers(address: str) -> Iterator[tuple[Executor, int]]:
    """The workers of a Dask scheduler, which runs a lost worker's tasks again elsewhere."""
    try:
        from distributed import Client
    except ImportError:
        raise lacking("--scheduler", "distributed", "cluster") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise ValueError(f"no Dask scheduler answers at {address}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * CONNECT_SECONDS)
            client.run(use_one_blas_thread)
        except TimeoutError:
            raise ValueError(f"the Dask scheduler at {address} has no workers") from None
        except ImportError as error:
            raise ValueError(f"gr-ftnslp must be installed on every worker: {error}") from None
        yield client.get_executor(pure=False), sum(client.nthreads().values())


def run_study(
    study: Study,
    journal: Journal,
    workers: tuple[Executor, int],
    progress: Callable[[int], None] = lambda draws: None,
) -> list[list[dict[str, Any]]]:
    """Run what `journal` lacks, and return the draws of each point.

    `progress` is told the draws that are done or spared, of points × `max_draws`.
    """
    executor, count = workers
    recheck(study, journal, executor)
    tallies = [_Tally(study, journal, index) for index in range(len(study.points))]
    waiting = collections.deque(tally for tally in tallies if not tally.finished)
    running: dict[Future[dict[str, Any]], tuple[_Tally, int]] = {}
    settled = sum(tally.settled for tally in tallies)
    while waiting or running:
        while waiting and len(running) < TASKS_PER_WORKER * count:
            tally = waiting.popleft()  # in turn, so that few draws run past a point's end
            if (draw := tally.next_draw()) is not None:
                task = study.points[tally.index], study.stop, study.seed, draw
                running[executor.submit(run_draw, *task)] = tally, draw
                waiting.append(tally)
        for future in wait(running, 1, FIRST_COMPLETED).done:
            tally, draw = running.pop(future)
            journal.add(tally.index, draw, future.result())
            settled -= tally.settled
            tally.advance()
            settled += tally.settled
        progress(settled)
    return [tally.draws for tally in tallies]


class _Tally:
    """The unbroken run of one point's draws, from the first up to where it stops."""

    def __init__(self, study: Study, journal: Journal, index: int) -> None:
        self.index, self._stop, self._journal = index, study.stop, journal
        self.draws: list[dict[str, Any]] = []
        self.finished, self._errors, self._asked = False, 0, 0
        self.advance()

    @property
    def settled(self) -> int:
        return self._stop.max_draws if self.finished else len(self.draws)

    def advance(self) -> None:
        while not self.finished and (
            draw := self._journal.draws.get((self.index, len(self.draws)))
        ):
            self.draws.append(draw)
            self._errors += int(draw["errors"])
            self.finished = self._stop.reached(len(self.draws), self._errors)

    def next_draw(self) -> int | None:
        while not self.finished and self._asked < self._stop.max_draws:
            self._asked += 1
            if (self.index, self._asked - 1) not in self._journal.draws:
                return self._asked - 1
        return None


def _start_worker() -> None:
    use_one_blas_thread()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()

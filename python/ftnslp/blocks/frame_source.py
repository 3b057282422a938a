"""What both framing blocks do: have a `MacTransmitter` build each frame just in time."""

import collections
import itertools
import math
import time
import weakref
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Any

import numpy as np
import pmt

from ..channels.paths import checked_taps
from ..mac.pacing import Pacer
from ..mac.reports import Report
from ..mac.transmitter import NEVER, Burst, MacTransmitter
from ..mac.workload import Workload
from ..model.arrays import ArrayLike
from ..model.checks import whole
from ..model.link import Link
from ..phy.frames.format import GAP_SAMPLES, FrameFormat
from ..precoding.csi_schedule import Estimate
from .byte_ports import ByteInlet
from .messages import (
    BURST_END,
    BURST_LENGTH,
    BURST_START,
    PACER_KEY,
    stats_message,
    to_dict,
)
from .retuning import require_live_change
from .runtime.base import Ports, StreamBlock, Tag, checked_link

# A stream is all that joins a framer to a radio's block, so each burst names its pacer in a tag.
PACERS: weakref.WeakValueDictionary[int, Pacer] = weakref.WeakValueDictionary()
UNCLAIMED_FRAMES = 64  # more than the buffers before a radio hold
MAX_REST, SCHEDULER_REST = 0.01, 0.001  # seconds
MAX_LOAD = 0.4  # of a frame's length, that one thread may take to precode it
_identities = itertools.count()


def burst_buffer(link: Link) -> int:
    """Items enough that a whole burst passes in one call."""
    return max(1 << 14, 2 * FrameFormat(link).samples)


class FrameSource(StreamBlock):
    """Sends N waveforms, one tagged burst a frame."""

    def __init__(
        self,
        name: str,
        link: Link,
        threads: int,
        frames: int,
        inlets: Sequence[ByteInlet] = (),
        **options: Any,
    ) -> None:
        self.link, self.buffer_items = checked_link(link), burst_buffer(link)
        super().__init__(name, Ports(0), Ports(link.antennas), inlets)
        self.transmitter = MacTransmitter(link, self.warn, live=True, **options)
        self._frames_a_run = whole("frames", frames, 0, NEVER) or NEVER
        self.feedback: Callable[[], Iterable[Report]] = tuple  # is asked before each frame
        self._threads = whole("threads", threads, 1, 256)
        self._pool = ThreadPoolExecutor(self._threads, "ftnslp-frame")
        self._refused, self._workload = 0, Workload()
        self.reset()
        self.add_message_output("stats")

    def reset(self) -> None:
        self.transmitter.restart(self._frames_a_run)
        self._building: collections.deque[Future[tuple[Burst, float]]] = collections.deque()
        self._unbooked: collections.deque[Burst] = collections.deque()  # out, but with no time yet
        # The lengths of the last frames that went out before any radio had made itself known.
        self._unclaimed: dict[int, float] = {}
        self._pauses = 0
        self._identity, self.pacer = next(_identities), Pacer()
        PACERS[self._identity] = self.pacer
        self._samples, self._seconds_out = 0, self.transmitter.seconds  # sent so far
        self._free = self.transmitter.seconds  # when the last booked burst ends

    def set_link(self, link: Link) -> None:
        """Change the users' targets or a limit while running."""
        require_live_change(self.link, checked_link(link))
        self.link = link
        self.soon(partial(self.transmitter.retarget, link))

    @property
    def format(self) -> FrameFormat:
        """The frame's layout."""
        return self.transmitter.format

    @property
    def frames(self) -> int:
        """Begun so far."""
        return self.transmitter.frames

    def set_csi(self, taps: ArrayLike, error_db: float | None = None) -> None:
        """Precode for these taps."""
        self.transmitter.set_csi(Estimate(checked_taps(self.link, taps), error_db))

    def generate(self) -> np.ndarray | None:
        self._take_bookings()
        while len(self._building) < self._threads and self._until_due() <= 0:
            self.pacer.begin(self.frames)
            self._collect()
            self._choose_effort()
            build = partial(_timed, self.transmitter.begin(self._next_start()))
            if not self._building and self._keeps_up():  # then a thread would only cost time
                return self._sent(*build())
            self._building.append(self._pool.submit(build))
        if not self._building:
            return self._idle()
        # With a thread to spare, come back in time to begin the next frame.
        patience = min(self._until_due(), MAX_REST) if len(self._building) < self._threads else None
        if not wait([self._building[0]], patience).done:
            return np.empty((self.link.antennas, 0), np.complex64)
        return self._sent(*self._building.popleft().result())

    def _collect(self) -> None:
        for report in self.feedback():
            self._hear(report)

    def _choose_effort(self) -> None:
        scheduler, timetable = self.transmitter.scheduler, self.pacer.timetable
        self._workload.may_limit = bool(timetable and timetable.paced and scheduler.chooses_limit)
        scheduler.spare_time = self._workload.may_limit and self._workload.spare_time

    def _weigh(self, burst: Burst, work: float) -> None:
        pauses = self.pacer.timetable.pauses if self.pacer.timetable else 0
        if burst.plan:
            self._workload.add(work / _seconds(burst), burst.plan.limited, pauses > self._pauses)
        self._pauses = pauses

    def _keeps_up(self) -> bool:
        timetable = self.pacer.timetable
        return self._threads == 1 or bool(
            timetable and timetable.paced and self._workload.load < MAX_LOAD
        )

    def _hear(self, report: Report) -> None:
        try:
            self.transmitter.hear(report, self.pacer.now())
        except ValueError as error:
            self.refused(str(error))

    def refused(self, why: str) -> None:
        """Log a bad report, ever more rarely, so that a flood does not fill the log."""
        self._refused += 1
        if self._refused.bit_count() == 1:
            self.warn(f"ignored a message on feedback ({self._refused} so far): {why}")

    def _idle(self) -> np.ndarray | None:
        if not self.transmitter.ended:
            # The scheduler then waits a little longer, and brings any messages.
            time.sleep(min(max(self._until_due() - SCHEDULER_REST, 0), MAX_REST))
            return np.empty((self.link.antennas, 0), np.complex64)
        while self._unbooked:  # too late to wait for their times
            self._aired(self._unbooked.popleft(), self._free)
        return None

    def _until_due(self) -> float:
        return (
            math.inf if self.transmitter.ended else self.pacer.until_due(self._free, self._ahead())
        )

    def _next_start(self) -> float:
        return self.pacer.next_start(self._free, self._ahead())

    def _ahead(self) -> float:
        """The seconds of frames that have been begun, and have no time yet."""
        begun = self.transmitter.seconds - self._seconds_out
        unclaimed = sum(self._unclaimed.values()) if self.pacer.timetable else 0
        return begun + unclaimed + sum(map(_seconds, self._unbooked))

    def _take_bookings(self) -> None:
        while self.pacer.bookings:
            number, start = self.pacer.bookings.popleft()
            if self._unbooked and self._unbooked[0].number == number:
                self._aired(self._unbooked.popleft(), start)
            else:
                self.transmitter.booked(number, start)
                self._free = start + self._unclaimed.pop(number, 0)
        if timetable := self.pacer.timetable:  # or shorter frames would only leave longer pauses
            self.transmitter.scheduler.least_seconds = 2 * timetable.delay
        rate = self.pacer.sample_rate
        if rate and abs(rate / self.transmitter.link.waveform_rate - 1) > 1e-9:
            self.transmitter.set_link(self.link.replace(sample_rate=rate))

    def _sent(self, burst: Burst, work: float) -> np.ndarray:
        self._weigh(burst, work)
        first, count = self._samples, burst.waveforms.shape[1]
        self._samples += count
        self._seconds_out += _seconds(burst)
        rate = pmt.from_double(burst.link.waveform_rate)
        for key, value in (
            (
                PACER_KEY,
                pmt.make_tuple(*map(pmt.from_uint64, (self._identity, burst.number)), rate),
            ),
            (BURST_LENGTH, pmt.from_long(count)),
            (BURST_START, pmt.PMT_T),
        ):
            self.add_tag(Tag(first, key, value, port=0))
        self.add_tag(Tag(first + count - 1, BURST_END, pmt.PMT_T, port=0))
        if self.pacer.timetable:
            self._unbooked.append(burst)
        else:  # perhaps there is no radio, so take frames to follow each other
            self._unclaimed[burst.number] = _seconds(burst)
            self._unclaimed.pop(burst.number - UNCLAIMED_FRAMES, None)
            self._aired(burst, self._free)
        return burst.waveforms

    def _aired(self, burst: Burst, start: float) -> None:
        self._free = start + _seconds(burst)
        facts: dict[str, Any] = {"frame": burst.number, "run": self.transmitter.run}
        facts["csi_age"] = self.transmitter.aired(burst, start)
        if burst.plan and burst.stats:
            timing = burst.plan.scheme.timing
            self.publish(
                "stats", partial(stats_message, burst.stats, timing, burst.own_stats, **facts)
            )
        else:
            self.publish("stats", partial(to_dict, facts))


def _seconds(burst: Burst) -> float:
    return (burst.waveforms.shape[1] + GAP_SAMPLES) / burst.link.waveform_rate


def _timed(build: Callable[[], Burst]) -> tuple[Burst, float]:
    began = time.thread_time()  # not the clock's: more threads are no help on busy cores
    return build(), time.thread_time() - began

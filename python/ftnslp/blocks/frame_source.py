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
from ..mac.scheduling.scheduler import Effort
from ..mac.transmitter import NEVER, MacTransmitter
from ..mac.workload import Workload
from ..model.arrays import ArrayLike
from ..model.checks import whole
from ..model.link import Link
from ..phy.frames.format import FrameFormat
from ..phy.frames.versions import frame_format
from ..phy.transmit_chain import Burst
from ..precoding.csi_schedule import Estimate
from ..precoding.registry import PrecoderName
from .byte_ports import ByteInlet
from .messages import (
    BURST_END,
    BURST_LENGTH,
    BURST_START,
    PACER_KEY,
    pacer_value,
    stats_message,
    to_dict,
)
from .retuning import SETTING, live_scheme, require_live_change
from .runtime.base import Ports, StreamBlock, Tag, checked_link

# A stream is all that joins a framer to a radio's block, so each burst names its pacer in a tag.
PACERS: weakref.WeakValueDictionary[int, Pacer] = weakref.WeakValueDictionary()
UNCLAIMED_FRAMES = 64  # more than the buffers before a radio hold
MAX_REST, SCHEDULER_REST = 0.01, 0.001  # seconds
MAX_LOAD = 0.4  # of a frame's length, that one thread may take to precode it
BUILDS_PER_WRITE = 4  # a frame takes at least this many times as long to build as to write
_identities = itertools.count()


def burst_buffer(link: Link) -> int:
    """Items enough that a whole burst passes in one call."""
    frames = frame_format(link)
    return max(1 << 14, 2 * frames.samples, frames.samples_of(frames.longest + link.subcarriers))


class FrameSource(StreamBlock):
    """Sends N waveforms, one tagged burst per frame."""

    writes_in_place = True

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
        self._frames_per_run = whole("frames", frames, 0, NEVER) or NEVER
        self.feedback: Callable[[], Iterable[Report]] = tuple  # is asked before each frame
        self._threads = whole("threads", threads, 1, 256)
        self._pool = ThreadPoolExecutor(self._threads, "ftnslp-frame")
        self._refused, self._workload = 0, Workload(self._threads)
        self.reset()
        self.add_message_output("stats")

    def reset(self) -> None:
        self.transmitter.restart(self._frames_per_run)
        self._building: collections.deque[Future[tuple[Burst, float]]] = collections.deque()
        self._unbooked: collections.deque[Burst] = collections.deque()  # out, but with no time yet
        # The lengths of the last frames that went out before any radio had made itself known.
        self._unclaimed: dict[int, float] = {}
        self._writing: Burst | None = None  # the burst that is going out
        self._written = self._pauses = 0
        self._identity, self.pacer = next(_identities), Pacer()
        PACERS[self._identity] = self.pacer
        self._samples, self._seconds_out = 0, self.transmitter.seconds  # sent so far
        self._free = self.transmitter.seconds  # when the last booked burst ends

    def set_link(self, link: Link) -> None:
        """Change the link settings while the flowgraph runs.

        Only `target_sinr_db`, `noise_variance`, `power_limit_db`, `expected_csi_error_db`,
        `transmit_snr_db` and `papr_db` may differ from the present link.
        """
        require_live_change(self.link, checked_link(link))
        with SETTING:
            self.link = link
            self.soon(self.transmitter.retarget, link)

    def set_precoder(self, precoder: PrecoderName) -> None:
        """Change the precoder while the flowgraph runs, without losing any data.

        The link must have cyclic padding, and the old and the new precoder must both be among
        `"slp"`, `"ci-mmse"`, `"rzf"` and `"linear-zf"`. The receivers need no change.
        """
        kind = live_scheme(self.link, self.transmitter.kind, precoder)
        self.soon(self.transmitter.set_kind, kind)

    @property
    def format(self) -> FrameFormat:
        """The frame's layout."""
        return self.transmitter.format

    @property
    def frames(self) -> int:
        """The number of frames that have been started so far."""
        return self.transmitter.frames

    def set_csi(self, taps: ArrayLike, error_db: float | None = None) -> None:
        """Precode for these taps, of shape (K, N, ν+1), whose relative error is `error_db`."""
        self.soon(self.transmitter.set_csi, Estimate(checked_taps(self.link, taps), error_db))

    def write(self, outputs: list[np.ndarray]) -> int | None:
        self._take_bookings()
        self._begin_due_frames()
        if self._writing is None and self._building and self._may_take_first():
            self._start_writing(*self._building.popleft().result())
            self._begin_due_frames()  # so that the pool works while this thread writes
        if self._writing is None:
            return 0 if self._building else self._idle()
        signal, first = self._writing.signal, self._written
        count = min(signal.samples - first, *map(len, outputs))
        signal.write(
            outputs, first, count, 1 if self._keeps_up() else 1 + self._threads // BUILDS_PER_WRITE
        )
        self._written += count
        if self._written == signal.samples:
            self._writing = None
        return count

    def _begin_due_frames(self) -> None:
        # With no radio to wait for, one more frame stands ready, so that no thread idles.
        at_once = self._threads + (not self._workload.paced)
        while len(self._building) < at_once and self._until_due() <= 0:
            by_itself = not self._building and self._keeps_up()  # another thread would cost time
            if by_itself and self._writing:
                return
            self.pacer.begin(self.frames)
            self._collect()
            build = partial(_timed, self.transmitter.begin(self._next_start(), self._effort()))
            if by_itself:
                self._start_writing(*build())
            else:
                self._building.append(self._pool.submit(build))

    def _may_take_first(self) -> bool:
        if len(self._building) >= self._threads:
            return True  # there is nothing else to do while it is being built
        # With a thread to spare, come back in time to begin the next frame.
        return bool(wait([self._building[0]], min(self._until_due(), MAX_REST)).done)

    def _collect(self) -> None:
        for report in self.feedback():
            self._hear(report)

    def _effort(self) -> Effort:
        timetable, workload = self.pacer.timetable, self._workload
        workload.paced = bool(timetable and timetable.paced)
        workload.may_limit = self.transmitter.scheduler.chooses_limit
        # Frames shorter than twice the time that they take would only leave longer pauses.
        return workload.effort(2 * timetable.delay if timetable else 0)

    def _weigh(self, burst: Burst, work: float) -> None:
        pauses = self.pacer.timetable.pauses if self.pacer.timetable else 0
        if burst.scheme:
            self._workload.add(
                work / burst.frame.seconds, burst.peak_limited, pauses > self._pauses
            )
        self._pauses = pauses

    def _keeps_up(self) -> bool:
        return self._threads == 1 or (self._workload.paced and self._workload.load < MAX_LOAD)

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

    def _idle(self) -> int | None:
        if not self.transmitter.ended:
            # The scheduler then waits a little longer, and brings any messages.
            time.sleep(min(max(self._until_due() - SCHEDULER_REST, 0), MAX_REST))
            return 0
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
        return begun + unclaimed + sum(each.frame.seconds for each in self._unbooked)

    def _take_bookings(self) -> None:
        while self.pacer.bookings:
            number, start = self.pacer.bookings.popleft()
            if self._unbooked and self._unbooked[0].frame.number == number:
                self._aired(self._unbooked.popleft(), start)
            else:
                self.transmitter.booked(number, start)
                self._free = start + self._unclaimed.pop(number, 0)
        rate = self.pacer.sample_rate
        if rate and abs(rate / self.transmitter.link.waveform_rate - 1) > 1e-9:
            self.transmitter.set_sample_rate(rate)

    def _start_writing(self, burst: Burst, work: float) -> None:
        self._weigh(burst, work)
        self._writing, self._written = burst, 0
        first, count = self._samples, burst.frame.samples
        self._samples += count
        self._seconds_out += burst.frame.seconds
        rate = burst.frame.format.link.waveform_rate
        for key, value in (
            (PACER_KEY, pacer_value(self._identity, burst.frame.number, rate)),
            (BURST_LENGTH, pmt.from_long(count)),
            (BURST_START, pmt.PMT_T),
        ):
            self.add_tag(Tag(first, key, value, port=0))
        self.add_tag(Tag(first + count - 1, BURST_END, pmt.PMT_T, port=0))
        if self.pacer.timetable:
            self._unbooked.append(burst)
        else:  # perhaps there is no radio, so take frames to follow each other
            self._unclaimed[burst.frame.number] = burst.frame.seconds
            self._unclaimed.pop(burst.frame.number - UNCLAIMED_FRAMES, None)
            self._aired(burst, self._free)

    def _aired(self, burst: Burst, start: float) -> None:
        self._free = start + burst.frame.seconds
        facts: dict[str, Any] = {"frame": burst.frame.number, "run": self.transmitter.run}
        facts["csi_age"] = self.transmitter.aired(burst, start)
        if (scheme := burst.scheme) and burst.stats:
            facts["tolerance_db"] = scheme.tolerance_db
            self.publish(
                "stats",
                partial(stats_message, burst.stats, scheme.timing, scheme.own_stats, **facts),
            )
        else:
            self.publish("stats", partial(to_dict, facts))


def _timed(build: Callable[[], Burst]) -> tuple[Burst, float]:
    began = time.thread_time()  # not the clock's: more threads are no help on busy cores
    return build(), time.thread_time() - began

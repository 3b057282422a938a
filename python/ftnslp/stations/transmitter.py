"""Packets, reports and a time in; a frame out."""

import dataclasses
import math
import secrets
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..framing.builder import FrameBuilder, Plan
from ..framing.format import FRAME_NUMBERS, GAP_SAMPLES, FrameFormat, Slots
from ..framing.sounding import Collector, Report
from ..model.link import Link
from ..packets.multiplex import MAX_PACKET_BYTES, Multiplexer, Source
from ..packets.packet import Encoder
from ..precoding.live import CsiSchedule, Estimate
from ..precoding.stats import Stats, shortfall
from .durations import Durations

CLOSING_FRAMES = 3  # empty ones after the last packet: they tell receivers what they missed
NEVER = 2**62


@dataclasses.dataclass(frozen=True, eq=False)
class Burst:
    """One frame's N waveforms. A frame that only sounds has no `plan` and no `stats`."""

    number: int
    waveforms: np.ndarray
    link: Link  # with the sample rate that it was shaped for
    plan: Plan | None = None
    stats: Stats | None = None


class Transmitter:
    """Sounds alone until there is CSI. A user's packets wait while it has none.

    Args:
        link: the settings.
        warn: is told what goes wrong without stopping the link.
        stale_frames: a user that has been silent for this many is left out.
        run: names this transmitter's frames, from 0 to 65,535; by default it is random.
        live: prepare slow precoders on a thread of their own, while frames use the last CSI.
    """

    def __init__(
        self,
        link: Link,
        warn: Callable[[str], None],
        stale_frames: int = 8,
        run: int | None = None,
        live: bool = False,
    ) -> None:
        self.run, self._warn = secrets.randbits(16) if run is None else run, warn
        self.set_link(link)
        self.collector = Collector(self.format, stale_frames)
        self.collector.run = self.run
        self.queues = [self._queue(user) for user in range(link.users)]
        self._encoders = [Encoder(link.fec) for _ in range(link.users)]
        self._schedule = CsiSchedule(self._prepare, wait=not live or self.format.version > 1)
        self._news = self._finite = self._warned = False
        self.plan: Plan | None = None
        self.frames = 0  # begun so far
        self.seconds = 0.0  # that they last, without any pauses
        self.guard: int | None = None  # of the last that served anyone
        self.duration = math.inf  # it ends once `seconds` reaches this
        self._last_frame = NEVER
        self.ages = Durations()  # of the CSI, frame by frame
        self._first_aired = math.inf
        self._aired = np.full(FRAME_NUMBERS, np.nan)  # each frame's start, by its number

    def set_link(self, link: Link) -> None:
        """Take the same link at another sample rate."""
        self.link, self.format = link, FrameFormat(link)
        self._builder = FrameBuilder(self.format, self.run)

    @property
    def ended(self) -> bool:
        """Whether its last frame has been begun."""
        return self.frames >= self._last_frame or self.seconds >= self.duration

    def end_after(self, frames: int) -> None:
        """End no later than after `frames` frames in all."""
        self._last_frame = min(self._last_frame, frames)

    def send(self, user: int, payload: bytes) -> None:
        """Queue a payload."""
        if len(payload) > MAX_PACKET_BYTES:
            raise ValueError(f"it has {len(payload)} bytes, over the limit of {MAX_PACKET_BYTES}")
        self.queues[user].add(self._encoders[user].encode(payload))

    def draw_from(self, sources: Sequence[Source]) -> None:
        """Take the first users' packets from `sources` as there is room, and end when they do."""
        self.queues[: len(sources)] = [self._queue(*each) for each in enumerate(sources)]
        self._finite = bool(sources)

    def set_csi(self, csi: Estimate) -> None:
        """Precode for CSI that came by some other way than `hear`."""
        self._schedule.offer(csi)

    def hear(self, report: Report, time: float) -> None:
        """Take a report that arrives at `time`, in seconds on the radio's clock."""
        # One that names no run, and comes before this one was on the air, is from the last.
        if report.run is not None or time >= self._first_aired:
            self._news |= self.collector.add(report)

    def frame(self, time: float) -> Burst:
        """The next frame, which goes on the air at `time`."""
        burst = self.begin()()
        self.aired(burst, time)
        return burst

    def begin(self) -> Callable[[], Burst]:
        """Fill the next frame. What is returned does the heavy work, on any thread."""
        if self.collector.tick() | self._news:
            self._news = False
            self._schedule.offer(self.collector.csi())
        if self._schedule.has_csi and (prepared := self._schedule.due(self.frames)):
            (self.plan,) = prepared
        number, plan, builder = self.frames, self.plan, self._builder
        self.frames += 1
        if plan is None:
            self._count(self.format.length)
            waveforms = builder.sounding_only(builder.beacon(number, None))
            return partial(Burst, number, waveforms, self.link)
        served = [queue for queue, on in zip(self.queues, plan.served, strict=True) if on]
        slots = self.format.slots(plan.scheme.guard, max(queue.needed for queue in served))
        self.guard = slots.guard
        self._count(self.format.length_of(slots))
        pack = partial(Multiplexer.pack, frame_number=number, capacity=self.format.capacity(slots))
        contents = [pack(queue) if queue in served else b"" for queue in self.queues]
        if self._finite and all(queue.idle for queue in self.queues):
            self.end_after(self.frames + CLOSING_FRAMES)
        return partial(
            _build, builder, number, plan, slots, builder.beacon(number, slots), contents
        )

    def booked(self, number: int, time: float) -> None:
        """Note when a frame starts, or correct that."""
        self._aired[number % FRAME_NUMBERS] = time
        if number == 0:
            self._first_aired = time

    def aired(self, burst: Burst, time: float) -> float | None:
        """Note when a frame starts. Returns its CSI's age, from the sounding to its own middle."""
        self.booked(burst.number, time)
        if burst.plan is None:
            return None
        if not self._warned and (message := shortfall(self.link, burst.stats, burst.plan.served)):
            self._warned = True
            self._warn(message)
        if burst.plan.measured is None:
            return None
        sounding = (self.format.sounding_start + self.format.known_end) / 2
        measured = self._aired[burst.plan.measured] + sounding / self.format.symbol_rate
        age = float(time + burst.waveforms.shape[1] / burst.link.waveform_rate / 2 - measured)
        if not age > 0:  # a report named a frame that has not been sent
            return None
        self.ages.add(age)
        return age

    def _count(self, length: int) -> None:
        self.seconds += (self.format.samples_of(length) + GAP_SAMPLES) / self.link.waveform_rate

    def _prepare(self, csi: Estimate) -> tuple[Plan | None]:
        return (self._builder.plan(csi),)  # in a tuple, since "serve nobody" is an answer too

    def _queue(self, user: int, source: Source | None = None) -> Multiplexer:
        def warn(message: str) -> None:
            self._warn(f"user {user}: {message}")

        return Multiplexer(warn, source, self.format.version)


def _build(
    builder: FrameBuilder,
    number: int,
    plan: Plan,
    slots: Slots,
    beacon: np.ndarray,
    contents: list[bytes],
) -> Burst:
    waveforms, stats, _ = builder.build(plan, slots, beacon, contents)
    return Burst(number, waveforms, builder.frame.link, plan, stats)

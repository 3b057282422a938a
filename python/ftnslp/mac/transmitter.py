"""Packets, reports and a time in; a frame out."""

import collections
import dataclasses
import math
import secrets
from collections.abc import Callable, Sequence

import numpy as np

from ..model.arrays import Complexes, Reals
from ..model.checks import real
from ..model.link import LIVE_SETTINGS, Link
from ..phy.frames.format import FRAME_NUMBERS, GAP_SAMPLES, FrameFormat, Slots, TrainingFormat
from ..phy.mcs import Mcs
from ..phy.sounding import Measurement
from ..phy.transmit_chain import Built, FrameBuilder, Plan, frame_papr_db
from ..precoding.csi_schedule import CsiSchedule, Estimate
from ..precoding.registry import DEFAULT_PRECODER, PrecoderName, framed_scheme_for
from ..precoding.stats import Stats
from .arq.sender import ArqSender
from .csi_collector import Collector
from .durations import Durations
from .multiplexer import MAX_PACKET_BYTES, adaptive_capacity
from .reports import Report
from .scheduling.predictive import Layout, PredictiveScheduler
from .state import UserState
from .user_context import UserContext

CLOSING_FRAMES = 3  # empty ones after the last packet: they tell receivers how things ended
EAGER_FRAMES, EAGER_SECONDS = 8, 0.004  # the first frames only sound, and so can be short
SURE_ERROR_DB = -20  # with poorer CSI, falling short of a target says nothing of the channel
RECENT_SHAPES = 64
NEVER = 2**62


@dataclasses.dataclass(frozen=True, eq=False)
class Burst:
    """One frame's N waveforms. A frame that only sounds has no `plan` and no `stats`."""

    number: int
    link: Link  # with the sample rate that it was shaped for
    plan: Plan | None
    waveforms: Complexes
    known_amplitude: float
    stats: Stats | None
    own_stats: dict[str, Reals]  # of a user's class


class MacTransmitter:
    """Sounds alone until there is CSI. A user's packets wait while it has none.

    Args:
        link: the settings.
        warn: is told what goes wrong without stopping the link.
        stale_frames: a user that has been silent for this many is left out.
        deadline: in frames of version 2, a payload is given up after this many seconds.
        run: names this transmitter's frames, from 0 to 65,535; by default it is random.
        live: prepare slow precoders on a thread of their own, while frames use the last CSI.
        precoder: the name of one of ours, or a user's class.
    """

    def __init__(
        self,
        link: Link,
        warn: Callable[[str], None],
        stale_frames: int = 8,
        deadline: float | None = None,
        run: int | None = None,
        live: bool = False,
        precoder: PrecoderName = DEFAULT_PRECODER,
    ) -> None:
        self._kind = framed_scheme_for(link, precoder)
        self.run, self._warn = secrets.randbits(16) if run is None else run, warn
        self.set_link(link)
        if deadline is not None and self.format.version == 1:
            raise ValueError('a deadline needs padding = "cyclic"')
        deadline = deadline and real("deadline", deadline, 1e-3, 1e9)
        self.collector = Collector(self.format, stale_frames)
        self.collector.run = self.run
        self.scheduler = PredictiveScheduler(
            self.format, self._kind, self._builder.setup, stale_frames
        )
        version = self.format.version
        self.users = [
            UserContext(link, user, version, deadline, warn) for user in range(link.users)
        ]
        self.queues = [user.queue for user in self.users]
        self._schedule = CsiSchedule(self._prepare, wait=not live or self.format.version > 1)
        self._news = self._warned = False
        self.closing = False  # it ends once all that waits has gone
        self._given: Plan | None = None  # for CSI that is not predicted
        self.layout: Layout | None = None  # of the last frame that served anyone
        # Of the last few of those: the opening, the slots, and the first served user's mode.
        self.shapes: collections.deque[tuple[TrainingFormat, Slots, Mcs | None]] = (
            collections.deque(maxlen=RECENT_SHAPES)
        )
        self.frames = 0  # begun so far
        self.limited_frames = 0  # of those that were sent, the ones under a peak limit
        self.seconds = 0.0  # that they last, without any pauses
        self.duration = math.inf  # it ends once `seconds` reaches this
        self._last_frame, self._time = NEVER, 0.0
        self.ages = Durations()  # of the CSI, frame by frame
        self._first_aired = math.inf
        self._aired = np.full((FRAME_NUMBERS, 2), np.nan)  # each frame's start, and amplitude

    def set_link(self, link: Link) -> None:
        """Take the same link at another sample rate."""
        self.link, self.format = link, FrameFormat(link)
        self._builder = FrameBuilder(self.format, self._kind, self.run)

    @property
    def ended(self) -> bool:
        """Whether its last frame has been begun."""
        return self.frames >= self._last_frame or self.seconds >= self.duration

    def end_after(self, frames: int) -> None:
        """End no later than after `frames` frames in all."""
        self._last_frame = min(self._last_frame, frames)

    def send(self, user: int, payload: bytes, time: float | None = None) -> None:
        """Queue a payload that comes at `time`, by default that of the last frame."""
        if len(payload) > MAX_PACKET_BYTES:
            raise ValueError(f"it has {len(payload)} bytes, over the limit of {MAX_PACKET_BYTES}")
        queue = self.queues[user]
        if self.format.version == 1:
            queue.add(queue.encoder.encode(payload))
            return
        self.users[user].records().add(payload, self._time if time is None else time)

    def retarget(self, link: Link) -> None:
        """Take `link`'s targets and limits."""
        live = {key: vars(link)[key] for key in LIVE_SETTINGS}
        self.set_link(self.link.replace(**live))
        self.scheduler.set_link(self.link)
        self._schedule.renew()

    def restart(self, frames: int) -> None:
        """Go on after the flowgraph has stopped, for `frames` more at most."""
        self._last_frame, self.closing = self.frames + frames, False

    def draw_from(self, senders: Sequence[ArqSender]) -> None:
        """Take the first users' packets from `senders` as there is room, and end when they do."""
        for queue, arq in zip(self.queues, senders, strict=False):
            queue.arq = arq
        self.closing = bool(senders)

    def set_csi(self, csi: Estimate) -> None:
        """Precode for CSI that came by some other way than `hear`."""
        self._schedule.offer(csi)

    def hear(self, report: Report, time: float) -> None:
        """Take a report that arrives at `time`, in seconds on the radio's clock."""
        heard = report.measurement.checked(self.format)
        # One that names no run, and comes before this one was on the air, is from the last.
        if heard.run != self.run and (heard.run is not None or time < self._first_aired):
            return
        if self.format.version == 1:
            self._news |= self.collector.add(heard)
        elif not self._follow(heard):
            return
        fates = self.users[heard.user].hear(report)
        if adaptation := self.scheduler.adaptation:
            adaptation.settled(heard.user, *fates)
            if report.quality:
                adaptation.measured(heard.user, *report.quality)

    def states(self) -> list[UserState]:
        """The figures of a live display."""
        return [user.state() for user in self.users]

    def frame(self, time: float) -> Burst:
        """The next frame, which goes on the air at `time`."""
        burst = self.begin(time)()
        self.aired(burst, time)
        return burst

    def begin(self, time: float) -> Callable[[], Burst]:
        """Fill the next frame, for about `time`. What is returned does the rest, on any thread."""
        frame, builder, number, self._time = self.format, self._builder, self.frames, time
        for queue in self.queues:
            if queue.arq:
                queue.arq.begin_frame(time)
        layout = self._layout(time)
        present, given = self.scheduler.present(self.frames), self._given
        for index, user in enumerate(self.users):
            user.note_csi(index in present or bool(given and given.served[index]), self.seconds)
        self.frames += 1
        self._aired[number % FRAME_NUMBERS] = np.nan
        if layout is None:
            length = self._sounding_length()
            built = builder.sounding_only(
                builder.training(number, frame.trainings[0], None), length
            )
            self._count(length)
            return lambda: Burst(number, frame.link, None, *built)
        self.layout, (plan, form, slots, modes, _) = layout, layout
        self.shapes.append((form, slots, next(filter(None, modes or ()), None)))
        contents = [self._pack(number, user, layout) for user in range(frame.link.users)]
        if self.closing and all(queue.idle for queue in self.queues):
            self.end_after(self.frames + CLOSING_FRAMES)
        training, length = (
            builder.training(number, form, slots, bool(modes)),
            frame.length_of(slots, form),
        )
        self._count(length)

        def build() -> Burst:
            built: Built = builder.build(plan, training, slots, length, contents)
            return Burst(number, frame.link, plan, *built)

        return build

    def booked(self, number: int, time: float) -> None:
        """Note when a frame starts, or correct that."""
        self._aired[number % FRAME_NUMBERS, 0] = time
        if number == 0:
            self._first_aired = time

    def aired(self, burst: Burst, time: float) -> float | None:
        """Note when a frame starts. Returns its CSI's age, from the sounding to its own middle."""
        self._aired[burst.number % FRAME_NUMBERS, 1] = burst.known_amplitude
        self.booked(burst.number, time)
        if burst.plan is None:
            return None
        self._warn_of_shortfall(burst.plan, burst.stats)
        if burst.plan.limited and burst.stats:
            self.limited_frames += 1
            self.scheduler.note_papr(frame_papr_db(burst.stats))
        if burst.plan.measured is None:
            return None
        sounding = self.format.trainings[0].middle / self.format.symbol_rate
        middle = time + burst.waveforms.shape[1] / burst.link.waveform_rate / 2
        age = float(middle - self._aired[burst.plan.measured, 0] - sounding)
        if not age > 0:  # a CSI message named a frame that has not been sent
            return None
        self.ages.add(age)
        return age

    def _follow(self, heard: Measurement) -> bool:
        """Give the planner a measurement, if it names a frame that has been sent."""
        if heard.run is None or heard.frame is None:
            return False
        start, amplitude = self._aired[heard.frame].tolist()
        if start != start or amplitude != amplitude:
            return False
        number = self.frames - 1 - (self.frames - 1 - heard.frame) % FRAME_NUMBERS
        self.scheduler.add(heard, number, start, amplitude, self.frames)
        return True

    def _layout(self, time: float) -> Layout | None:
        if present := self.scheduler.present(self.frames):
            # Where the link may choose, power goes to those with something to get, or just come.
            wanted = [user for user in present if self.users[user].wants_serving]
            everyone = not (self.link.adaptive and wanted)
            return self.scheduler.layout(self.frames, time, present if everyone else wanted)
        if self.collector.tick() | self._news:
            self._news = False
            self._schedule.offer(self.collector.csi())
        if self._schedule.has_csi and (prepared := self._schedule.due(self.frames)):
            (self._given,) = prepared
        if (plan := self._given) is None:
            return None
        needed = max(queue.needed for queue, on in zip(self.queues, plan.served, strict=True) if on)
        slots = self.format.slots(plan.scheme.guard, needed)
        return Layout(plan, self.format.trainings[0], slots, None, {})

    def _pack(self, number: int, user: int, layout: Layout) -> bytes:
        if not layout.plan.served[user]:
            return b""
        mode, age = layout.modes and layout.modes[user], layout.ages.get(user, math.nan)
        self.users[user].csi_age = age
        if mode:
            self.users[user].mode = str(mode)
            return self.queues[user].pack(
                number, adaptive_capacity(layout.slots.data, mode), mode, age
            )
        return self.queues[user].pack(number, self.format.capacity(layout.slots), None, age)

    def _sounding_length(self) -> int:
        frame = self.format
        if frame.version == 1 or self.link.frame_symbols != "auto" or self.frames > EAGER_FRAMES:
            return frame.length
        return min(
            frame.length, max(round(EAGER_SECONDS * frame.symbol_rate), 2 * frame.precoded_start)
        )

    def _count(self, length: int) -> None:
        self.seconds += (self.format.samples_of(length) + GAP_SAMPLES) / self.link.waveform_rate

    def _warn_of_shortfall(self, plan: Plan, stats: Stats | None) -> None:
        error_db = plan.scheme.link.expected_csi_error_db
        if (
            self._warned
            or plan.scheme.setup.constellations
            or (error_db or -math.inf) > SURE_ERROR_DB
        ):
            return
        if stats and (message := plan.scheme.shortfall(stats, plan.served)):
            self._warned = True
            self._warn(message)

    def _prepare(self, csi: Estimate) -> tuple[Plan | None]:
        return (self._builder.plan(csi),)  # in a tuple, since "serve nobody" is an answer too

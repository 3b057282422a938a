"""Packets, reports and a time in; a frame out."""

import collections
import functools
import math
import secrets
from collections.abc import Callable, Sequence

from ..model.checks import real, whole
from ..model.link import LIVE_SETTINGS, Link
from ..phy.convolutional_field import MAX_PACKET_BYTES
from ..phy.frames.format import FRAME_NUMBERS, FrameDescriptor
from ..phy.frames.versions import frame_format
from ..phy.transmit_chain import Burst, TransmitChain
from ..precoding.csi_schedule import Estimate
from ..precoding.registry import DEFAULT_PRECODER, PrecoderName, framed_scheme_for
from ..precoding.scheme import Scheme
from .air_log import AirLog
from .arq.sender import ArqSender
from .durations import Durations
from .reports import Report
from .scheduling.latest import CollectingScheduler, GivenCsiScheduler
from .scheduling.predictive import PredictiveScheduler
from .scheduling.scheduler import Effort, Scheduler
from .state import UserState
from .user_context import UserContext

CLOSING_FRAMES = 3  # empty ones after the last packet: they tell receivers how things ended
SURE_ERROR_DB = -20  # with poorer CSI, falling short of a target says nothing of the channel
RECENT_FRAMES = 64
NEVER = 2**62
FULL_EFFORT = Effort()


class MacTransmitter:
    """Sounds alone until there is CSI. A user's packets wait while it has none.

    All calls come from one thread. Only what `begin` returns may run on another.

    Args:
        link: the settings.
        warn: is told what goes wrong without stopping the link.
        stale_frames: a user that has been silent for this many is left out.
        deadline: with cyclic padding, a payload is given up after this many seconds.
        run: names this transmitter's frames, from 0 to 65,535; by default it is random.
        live: prepare slow precoders on a thread of their own, while frames use the last CSI.
        precoder: the name of one of ours, or a user's class.
        takes_reports: false if all CSI will come through `set_csi`.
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
        takes_reports: bool = True,
    ) -> None:
        self.kind, self.air_log = framed_scheme_for(link, precoder), AirLog()
        self.run, self._warn = secrets.randbits(16) if run is None else run, warn
        if link.adaptive and not takes_reports:  # its packets come with the convolutional code
            if link.frame_version == 3:
                raise ValueError(
                    "frame_version = 3 needs a PacketTransmitter, because the packets that a "
                    "Framer takes are already encoded"
                )
            link = link.replace(frame_version=2)
        self._take_link(link)
        if deadline is not None and not self.format.carries_records:
            raise ValueError('a deadline needs padding = "cyclic"')
        deadline = deadline and real("deadline", deadline, 1e-3, 1e9)
        self._stale_frames = stale_frames = whole("stale_frames", stale_frames, 1, 1 << 30)
        self.scheduler = self._scheduler(takes_reports, live, stale_frames)
        self.users = [UserContext(self.format, user, deadline, warn) for user in range(link.users)]
        self.queues = [user.queue for user in self.users]
        self.closing = False  # it ends once all that waits has gone
        # The last few frames that served anyone.
        self.recent: collections.deque[FrameDescriptor] = collections.deque(maxlen=RECENT_FRAMES)
        self.frames = 0  # begun so far
        self.limited_frames = 0  # of those that were sent, the ones under a peak limit
        self.widened_frames = 0  # and the ones with a wider tolerance than the link's
        self.seconds = 0.0  # that they last, without any pauses
        self.duration = math.inf  # it ends once `seconds` reaches this
        self.ages = Durations()  # of the CSI, frame by frame
        self._last_frame, self._time, self._warned = NEVER, 0.0, False

    @property
    def ended(self) -> bool:
        """Whether its last frame has been begun."""
        return self.frames >= self._last_frame or self.seconds >= self.duration

    @property
    def notes(self) -> tuple[str, ...]:
        """What to tell a user whose precoder restricts an adaptive link."""
        if not self.link.adaptive or self.kind.mixes_constellations:
            return ()
        return ("with your own class the link adapts only the code rate, and always sends QPSK",)

    def end_after(self, frames: int) -> None:
        """End no later than after `frames` frames in all."""
        self._last_frame = min(self._last_frame, frames)

    def restart(self, frames: int) -> None:
        """Go on after the flowgraph has stopped, for `frames` more at most."""
        self._last_frame, self.closing = self.frames + frames, False

    def set_sample_rate(self, rate: float) -> None:
        """Shape the next frames for this rate."""
        self._take_link(self.link.replace(sample_rate=rate))
        self.scheduler.set_chain(self.format, self._chain)

    def retarget(self, link: Link) -> None:
        """Take `link`'s targets and limits."""
        self._take_link(self.link.replace(**{key: vars(link)[key] for key in LIVE_SETTINGS}))
        self.scheduler.set_chain(self.format, self._chain)

    def set_kind(self, kind: type[Scheme]) -> None:
        """Precode the next frames with another class, which must suit the same receivers."""
        if kind is not self.kind:
            self.kind = kind
            self._take_link(self.link)
            self.scheduler.set_kind(kind, self._chain)

    def send(self, user: int, payload: bytes, time: float | None = None) -> None:
        """Queue a payload that comes at `time`, by default that of the last frame."""
        if len(payload) > MAX_PACKET_BYTES:
            raise ValueError(
                f"the payload has {len(payload)} bytes, over the limit of {MAX_PACKET_BYTES}"
            )
        if self.format.carries_records:
            self.users[user].records().add(payload, self._time if time is None else time)
        else:
            self.queues[user].add_payload(payload)

    def draw_from(self, senders: Sequence[ArqSender]) -> None:
        """Take the first users' packets from `senders` as there is room, and end when they do."""
        for queue, sender in zip(self.queues, senders, strict=False):
            queue.arq = sender
        self.closing = bool(senders)

    def set_csi(self, csi: Estimate) -> None:
        """Precode for CSI that came by some other way than `hear`."""
        self.scheduler.set_csi(csi)

    def hear(self, report: Report, time: float) -> None:
        """Take a report that arrives at `time`, in seconds on the radio's clock."""
        heard = report.measurement.checked(self.format)
        # One that names no run, and comes before this one was on the air, is from the last.
        if heard.run != self.run and (heard.run is not None or time < self.air_log.first_start):
            return
        user = self.users[heard.user]
        if not user.follows(report.ack, self.frames, self._stale_frames):
            return
        if self.scheduler.hear(heard, self.frames):
            came, lost = user.hear(report)
            self.scheduler.note_reception(heard, came, lost, report.quality)

    def states(self) -> list[UserState]:
        """The figures of a live display."""
        return [user.state() for user in self.users]

    def frame(self, time: float) -> Burst:
        """The next frame, which goes on the air at `time`."""
        burst = self.begin(time)()
        self.aired(burst, time)
        return burst

    def begin(self, time: float, effort: Effort = FULL_EFFORT) -> Callable[[], Burst]:
        """Fill the next frame, for about `time`. What is returned does the rest, on any thread."""
        number, self._time = self.frames, time
        for queue in self.queues:
            if queue.arq:
                queue.arq.begin_frame(time)
        plan = self.scheduler.plan(number, time, self.users, effort)
        for index, user in enumerate(self.users):
            user.note_csi(self.scheduler.can_serve(index), self.seconds)
        frame = plan.frame if plan else self.format.describe(number, None)
        self.frames, self.seconds = number + 1, self.seconds + frame.seconds
        self.air_log.forget(number)
        if plan is None:
            return functools.partial(self._chain.sound, frame)
        self.recent.append(frame)
        packets = [
            user.pack(frame, plan.ages.get(index, math.nan))
            if plan.precoding.served[index]
            else None
            for index, user in enumerate(self.users)
        ]
        if self.closing and all(queue.idle for queue in self.queues):
            self.end_after(self.frames + CLOSING_FRAMES)
        return functools.partial(
            self._chain.build, frame, plan.precoding, packets, effort.tolerance_db
        )

    def booked(self, number: int, time: float) -> None:
        """Note when a frame starts, or correct that."""
        self.air_log.set_start(number, time)

    def aired(self, burst: Burst, time: float) -> float | None:
        """Note when a frame starts. Returns its CSI's age, from the sounding to its own middle."""
        frame = burst.frame
        self.air_log.amplitudes[frame.number % FRAME_NUMBERS] = burst.training_amplitude
        self.booked(frame.number, time)
        if not (burst.precoding and burst.scheme):
            return None
        self._warn_of_shortfall(burst)
        self.scheduler.note_burst(burst)
        self.limited_frames += burst.peak_limited
        self.widened_frames += (burst.scheme.tolerance_db or 0) > self.link.tolerance_db
        if burst.precoding.measured is None:
            return None
        sounding = self.format.trainings[0].middle / self.format.symbol_rate
        middle = time + frame.samples / frame.format.link.waveform_rate / 2
        age = float(middle - self.air_log.starts[burst.precoding.measured] - sounding)
        if not age > 0:  # a CSI message named a frame that has not been sent
            return None
        self.ages.add(age)
        return age

    def _take_link(self, link: Link) -> None:
        self.link, self.format = link, frame_format(link)
        self._chain = TransmitChain(self.format, self.kind, self.run)

    def _scheduler(self, takes_reports: bool, live: bool, stale_frames: int) -> Scheduler:
        frames, chain = self.format, self._chain
        if not takes_reports:
            return GivenCsiScheduler(frames, chain, live)
        if frames.describes_itself:
            return PredictiveScheduler(frames, chain, self.kind, self.air_log, stale_frames)
        return CollectingScheduler(frames, chain, live, stale_frames)

    def _warn_of_shortfall(self, burst: Burst) -> None:
        assert burst.precoding and burst.scheme and burst.stats
        unsure = (burst.scheme.link.expected_csi_error_db or -math.inf) > SURE_ERROR_DB
        if self._warned or burst.frame.mcs or unsure:
            return
        if message := burst.scheme.shortfall(burst.stats, burst.precoding.served):
            self._warned = True
            self._warn(message)

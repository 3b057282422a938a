"""When each burst goes on the air, and so when to begin building it."""

import collections
import math
import time
from collections.abc import Callable

from ..phy.frames.format import GAP_SAMPLES
from .durations import Durations

FIRST_LEAD = 0.05  # seconds, as are all of these
MIN_MARGIN, MAX_MARGIN = 0.004, 0.03  # for a burst to get from us into the radio
SLACK = 0.002  # besides, so that a frame that is a little slower than usual leaves no pause
MAX_DELAY = 0.1
MARGIN_GROWTH, MARGIN_DECAY = 1.4, 0.997  # at a late burst, and at any other
RECENT_FRAMES = 64
ON_TIME_SHARE = 0.95  # of frames that must be built in time; the rest only leave a pause


class Timetable:
    """Gives bursts their times: each right after the last, unless that is too late for the radio.

    Args:
        rate: of samples.
        clock: reads the radio's time, in seconds. Without one, time waits for the bursts, and
            `progress` says how far it has come.
        start: the earliest time of the first burst.
    """

    def __init__(
        self, rate: float, clock: Callable[[], float] | None = None, start: float = 0
    ) -> None:
        self._rate, self._clock = rate, clock
        self.progress: Callable[[], float] | None = None
        self.in_real_time = bool(clock)  # then frames must be begun as early as they take to build
        self.pauses = 0  # how often the transmitter fell behind
        self.leads = Durations()  # by which bursts were handed over before their time
        self._shift = math.ceil(start * rate)  # a sample's time, less its stream index
        self._margin, self._started = MIN_MARGIN, False
        self._delays: collections.deque[float] = collections.deque([0.0], RECENT_FRAMES)
        self.delay = 0.0  # that a frame usually takes
        self._skew = 0.0  # the radio's clock less the host's: asking a radio takes a round trip

    @property
    def paced(self) -> bool:
        """Whether `now` means anything."""
        return bool(self._clock or self.progress)

    @property
    def lead(self) -> float:
        """How long before its time to begin a frame."""
        return self.delay + self._margin + SLACK

    def now(self) -> float:
        """The radio's time."""
        return self.progress() if self.progress else time.monotonic() + self._skew

    def book(self, offset: int) -> int:
        """The time, in samples, of the burst that is handed over now and starts at `offset`."""
        self._shift += GAP_SAMPLES
        if self._clock:
            now = self._clock()
            self._skew = now - time.monotonic()
            ahead = (offset + self._shift) / self._rate - now
            if self._started:
                self._margin = max(MIN_MARGIN, MARGIN_DECAY * self._margin)
            if ahead < self._margin:
                self.pauses += self._started
                ahead = self._margin + SLACK if self._started else FIRST_LEAD
                self._shift = math.ceil((now + ahead) * self._rate) - offset
            self.leads.add(ahead)
        self._started = True
        return offset + self._shift

    def restart(self, offset: int) -> None:
        """The stream's index goes back to 0 from `offset`, and time goes on."""
        self._shift, self._started = self._shift + offset, False

    def note_delay(self, seconds: float) -> None:
        """Take the time that a frame took, from being begun to being handed over."""
        if self.in_real_time:
            self._delays.append(min(seconds, MAX_DELAY))
            self.delay = sorted(self._delays)[int(ON_TIME_SHARE * (len(self._delays) - 1))]

    def note_late(self) -> None:
        """Hand bursts over earlier, since one reached the radio late."""
        self._margin = min(MAX_MARGIN, MARGIN_GROWTH * self._margin)


class Pacer:
    """A transmitter's view of the `Timetable` of whichever radio its bursts turn out to reach."""

    def __init__(self) -> None:
        self.timetable: Timetable | None = None
        self.sample_rate: float | None = None  # the radio's
        self.bookings: collections.deque[tuple[int, float]] = collections.deque()
        self._begun: dict[int, float] = {}  # by frame, on the host's clock

    def begin(self, number: int) -> None:
        """Note that work on a frame begins now."""
        if self.timetable:
            self._begun[number] = time.monotonic()

    def booked(self, timetable: Timetable, sample_rate: float, number: int, seconds: float) -> None:
        """Called by the radio with each frame's number and time. Only the first radio counts."""
        if self.timetable in (None, timetable):
            if (begun := self._begun.pop(number, None)) is not None:
                timetable.note_delay(time.monotonic() - begun)
            self.bookings.append((number, seconds))
            self.sample_rate, self.timetable = sample_rate, timetable

    def now(self) -> float:
        """The radio's time. With no radio, all that was sent is taken to be past."""
        return self.timetable.now() if self.timetable and self.timetable.paced else math.inf

    def until_due(self, free: float, unbooked: float) -> float:
        """Seconds until a frame must be begun. The air is `free` then, but for `unbooked` more."""
        if self.timetable is None or not self.timetable.paced:
            return 0.0
        return max(free - self.now(), 0) + unbooked - self.timetable.lead

    def next_start(self, free: float, unbooked: float) -> float:
        """When a frame that is begun now will go on the air."""
        timetable = self.timetable
        if timetable and not timetable.progress and self.until_due(free, unbooked) < -SLACK:
            return self.now() + timetable.lead  # after a pause
        return free + unbooked

"""How much of a frame's length it takes to build, and so what the next frames can afford."""

from .scheduling.scheduler import Effort

LOAD_GAIN, PAUSE_GAIN = 0.1, 0.03  # of the two running means
LIMIT_COSTS = 3.5  # times the work of a frame without: `ftnslp bench` gives 3 at 2×2 and 3.8 at 4×4
# To start limiting the peaks, and to go on. With more load the CSI would age, and a few pauses are
# the host's doing.
LOAD_TO_START, MAX_LOAD = 0.35, 0.45
PAUSES_TO_START, MAX_PAUSES = 0.04, 0.12
FIRST_WAIT, MAX_WAIT = 8, 2048  # frames
WIDE_TOLERANCE_DB = 0.3
# Per thread: the load over which the tolerance is widened, and that under which it goes back.
# Planning, shaping and the radio's driver need the rest of the processor.
LOAD_TO_WIDEN, LOAD_TO_NARROW = 0.6, 0.4


class Workload:
    """With time to spare it limits the peaks, and when short of time it widens the tolerance.

    It begins with neither, and waits ever longer to try the limit again after giving it up.
    """

    def __init__(self, threads: int = 1) -> None:
        self.paced = False  # by a radio; without one, time does not matter
        self.may_limit = False  # the link leaves that choice to us
        self.limits = self.widens = False
        self.load = self._pauses = 0.0  # of recent frames
        self._threads, self._wait = threads, FIRST_WAIT
        self._left = FIRST_WAIT

    def effort(self, min_seconds: float = 0.0) -> Effort:
        """For the next frame."""
        return Effort(self.limits, WIDE_TOLERANCE_DB * self.widens, min_seconds)

    def add(self, load: float, limited: bool, paused: bool) -> None:
        """Take a precoded frame: its work over its length, and if the radio has had to wait."""
        may_limit = self.paced and self.may_limit
        if may_limit and limited != self.limits:  # it was begun before the last change
            return
        self.load += (LOAD_GAIN if self.load else 1) * (load - self.load)
        self._pauses += PAUSE_GAIN * (paused - self._pauses)
        self._left -= 1
        if not may_limit:
            self.limits = False
        elif self.limits:
            if self.load > MAX_LOAD or self._pauses > MAX_PAUSES:
                self._left = self._wait = min(4 * self._wait, MAX_WAIT)
                self.limits, self.load = False, self.load / LIMIT_COSTS
        elif self._left <= 0 and self._has_room():
            self.limits, self.load = True, self.load * LIMIT_COSTS
        self.widens = self.paced and not self.limits and self._is_short()

    def _has_room(self) -> bool:
        return self.load * LIMIT_COSTS < LOAD_TO_START and self._pauses < PAUSES_TO_START

    def _is_short(self) -> bool:
        load, pauses = (
            (LOAD_TO_NARROW, PAUSES_TO_START) if self.widens else (LOAD_TO_WIDEN, MAX_PAUSES)
        )
        # Pauses count only where the frames' work is enough to be a cause of them.
        return self.load > load * self._threads or (
            self._pauses > pauses and self.load > LOAD_TO_START
        )

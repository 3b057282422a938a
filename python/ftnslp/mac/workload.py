"""How much of a frame's length it takes to build, and whether that leaves time to limit peaks."""

LOAD_GAIN, PAUSE_GAIN = 0.1, 0.03
LIMIT_COSTS = 2.5  # times the work of a frame without
# To start, and to go on. With more load the CSI would age, and a few pauses are the host's doing.
LOAD_TO_START, MAX_LOAD = 0.35, 0.45
PAUSES_TO_START, MAX_PAUSES = 0.04, 0.12
FIRST_WAIT, LONGEST_WAIT = 8, 2048  # frames


class Workload:
    """It begins without the limit, and waits ever longer to try again after giving it up."""

    def __init__(self) -> None:
        self.may_limit = False  # a radio sets the pace, and the link leaves the choice to us
        self.spare_time = False
        self.load = self._pauses = 0.0  # of recent frames
        self._wait = self._left = FIRST_WAIT

    def add(self, load: float, limited: bool, paused: bool) -> None:
        """Take a precoded frame: its work over its length, and if the radio has had to wait."""
        if self.may_limit and limited != self.spare_time:  # it was begun before the last change
            return
        self.load += (LOAD_GAIN if self.load else 1) * (load - self.load)
        self._pauses += PAUSE_GAIN * (paused - self._pauses)
        self._left -= 1
        if not self.may_limit:
            self.spare_time = False
        elif self.spare_time:
            if self.load > MAX_LOAD or self._pauses > MAX_PAUSES:
                self._left = self._wait = min(4 * self._wait, LONGEST_WAIT)
                self.spare_time, self.load = False, self.load / LIMIT_COSTS
        elif self._left <= 0 and self._has_room():
            self.spare_time, self.load = True, self.load * LIMIT_COSTS

    def _has_room(self) -> bool:
        return self.load * LIMIT_COSTS < LOAD_TO_START and self._pauses < PAUSES_TO_START

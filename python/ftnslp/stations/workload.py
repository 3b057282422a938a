"""How much of a frame's length it takes to build, and whether that leaves time to limit peaks."""

GAIN = 0.1
LIMIT_COSTS = 3.5  # times the work of a frame without
# Shares of a frame's length. Beyond these the CSI would age, and other threads go short.
START_UNDER, STOP_OVER = 0.35, 0.45
FIRST_WAIT, LONGEST_WAIT = 8, 4096  # frames
BEARABLE_PAUSES = 0.15  # a frame: one in a while is the host's doing


class Workload:
    """It begins without the limit, and waits ever longer to try again after giving it up."""

    def __init__(self) -> None:
        self.may_limit = False  # a radio sets the pace, and the link leaves the choice to us
        self.load = 0.0  # of recent frames
        self.spare_time = False
        self._pausing = 0.0
        self._wait = self._left = FIRST_WAIT

    def add(self, load: float, limited: bool, paused: bool) -> None:
        """Take a precoded frame: its work over its length, and if the radio has had to wait."""
        if self.may_limit and limited != self.spare_time:  # it was begun before the last change
            return
        self.load += (GAIN if self.load else 1) * (load - self.load)
        self._pausing += GAIN * (paused - self._pausing)
        behind, self._left = self._pausing > BEARABLE_PAUSES, self._left - 1
        if not self.may_limit:
            self.spare_time = False
        elif self.spare_time and (behind or self.load > STOP_OVER):
            self._left = self._wait = min(4 * self._wait, LONGEST_WAIT)
            self.spare_time, self.load = False, self.load / LIMIT_COSTS
        elif not (self.spare_time or behind) and self._left <= 0:
            self.spare_time = self.load * LIMIT_COSTS < START_UNDER
            self.load *= LIMIT_COSTS if self.spare_time else 1

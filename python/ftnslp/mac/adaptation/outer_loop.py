"""Outer-loop link adaptation (OLLA): what the solve cannot know, learnt from a user's reports."""

GAIN = 0.15  # per frame
LOSS_DB = 6.0  # the offset settles this much lower, times the share of packets that are lost
MARGIN_DB, SCATTER_WEIGHT = 0.4, 1.5
MAX_STEP_DB = 3.0  # a frame's SINR counts as no further than this from what was expected
OFFSET_RANGE_DB = -20.0, 10.0


class OuterLoop:
    """One user's offset, which is added to the SINR that is predicted for it, and its margin.

    The offset follows the SINR that the receiver measured less the one that the solve predicted,
    and each loss pushes it down. The margin grows with the scatter of that difference. Both are
    means over recent frames, so nothing of a bad spell stays.
    """

    def __init__(self) -> None:
        self._offset_db, self._scatter_db = 0.0, 1.0

    @property
    def margin(self) -> float:
        """How far the predicted SINR must be over what an MCS needs, as a ratio of powers."""
        return 10 ** ((MARGIN_DB + SCATTER_WEIGHT * self._scatter_db - self._offset_db) / 10)

    def measured(self, excess_db: float) -> None:
        """Take how far a frame's SINR was over the prediction."""
        surprise_db = min(max(excess_db - self._offset_db, -MAX_STEP_DB), MAX_STEP_DB)
        self._scatter_db += GAIN * (abs(surprise_db) - self._scatter_db)
        self._move(surprise_db)

    def settled(self, came: int, lost: int) -> None:
        """Take the fate of some packets."""
        if lost:
            self._move(-LOSS_DB * lost / (came + lost))

    def passed_over(self) -> None:
        """A user that is not served measures nothing, so a low offset could keep it out."""
        if self._offset_db < 0:
            self._move(-self._offset_db * GAIN)

    def _move(self, change_db: float) -> None:
        low, high = OFFSET_RANGE_DB
        self._offset_db = min(max(self._offset_db + GAIN * change_db, low), high)

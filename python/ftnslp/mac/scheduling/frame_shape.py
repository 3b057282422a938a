"""The shape of each frame: its length, its training fields, its SIGNAL field and its guard."""

import math

from ...model.padding import EDGE
from ...phy.frames.format import FrameFormat
from ...phy.frames.training import TrainingFormat
from ...precoding.timing import Timing
from ..channel_tracker import ChannelTracker
from ..user_context import UserContext
from .scheduler import Effort

FRAME_TURNS = 0.03  # a frame lasts at most this over the Doppler shift
# With more noise than this share of a sounding, frames may be longer: it hides as much more drift,
# and it raises the estimate of the Doppler shift. But weak pilots cannot follow a very long frame.
CLEAN_SHARE, MAX_STRETCH = 1e-3, 3
SETTLED_SOUNDINGS = 16  # after so many, the Doppler shift is known well enough for long frames
ROBUST_UNDER_DB = 18.0  # of the SNR at the frame's peak power
ROBUST_EVERY = 4  # frames, while a user has not been heard from
MIN_BLOCKS = 3
MAX_PARTS = 4  # of a frame, each with its own prediction
FULL_SOUNDING_EVERY = 16  # frames, since a short sounding cannot show that the taps have spread
OUTSIDE_SHARE = 0.05  # taps may be left out while their energy is this share of the CSI's error
SOUNDED_SHARE = 0.5  # likewise of the sounding, which doubles in length for one more tap


class FrameShape:
    """For one frame. `trackers` are those of the users that are present."""

    def __init__(
        self, frames: FrameFormat, number: int, trackers: dict[int, ChannelTracker]
    ) -> None:
        self._format, self._link = frames, frames.link
        self._number, self._trackers = number, trackers
        self.doppler = max(each.predictor.doppler for each in trackers.values())

    def length(self, users: list[UserContext], effort: Effort) -> int:
        """Over the usual length only if data wait, and the Doppler shift is known to allow it."""
        frames = self._format
        if self._link.frame_symbols != "auto":
            return frames.length
        soundings = min(each.predictor.soundings for each in self._trackers.values())
        longest = frames.longest if soundings >= SETTLED_SOUNDINGS else frames.length
        wanted = frames.precoded_start + max(user.unsent_symbols for user in users)
        if not all(user.is_ending for user in users):  # else the last acknowledgements come sooner
            wanted = max(wanted, frames.length)
        wanted = min(
            wanted, min(map(_steady_seconds, self._trackers.values())) * frames.symbol_rate
        )
        shortest = min(effort.min_seconds * frames.symbol_rate, frames.length)
        return round(min(max(wanted, shortest), longest))

    def least_span(self, users: list[UserContext], robust: bool) -> int:
        """Of the blocks. One is enough for strong users whose last acknowledgements are awaited."""
        is_idle = not robust and all(user.is_ending and not user.unsent_bytes for user in users)
        return self._link.subcarriers * (1 if is_idle else MIN_BLOCKS)

    def needs_robust_signal(self, gains: dict[int, float]) -> bool:
        """For a weak user, and now and then for one that has not been heard from."""
        if len(gains) < self._link.users and self._number % ROBUST_EVERY == 0:
            return True
        power = self._link.antennas * self._format.peak**2
        weakest = min(gain * power / self._trackers[user].noise for user, gain in gains.items())
        return weakest < 10 ** (ROBUST_UNDER_DB / 10)

    def reach(self, errors: dict[int, float], share: float = OUTSIDE_SHARE) -> tuple[int, int]:
        """The first tap that matters to any of those users, and the one after the last."""
        reaches = [
            self._trackers[user].predictor.reach(share / 2 * min(max(error, 2e-4), 0.01))
            for user, error in errors.items()
        ]
        first = min(first for first, _ in reaches) % self._link.sounding_taps  # 0 if none has any
        return first, max(first + 1, *(end for _, end in reaches))

    def timing(self, taps: int, edge: int = EDGE) -> Timing:
        """The link's own, or a guard that holds so many taps and an edge."""
        fixed = [each for each in (self._link.guard, self._link.delay) if isinstance(each, int)]
        fixed = fixed or [min(taps - 1 + edge, self._format.longest_guard)]
        return Timing(fixed[0], fixed[-1])

    def training(self, errors: dict[int, float]) -> TrainingFormat:
        """The shortest that holds the taps, with one to spare each side for a frame's jitter."""
        full, *shorter = self._format.trainings
        if self._number % FULL_SOUNDING_EVERY and self._link.frame_symbols == "auto":
            first, end = self.reach(errors, SOUNDED_SHARE)
            for form in reversed(shorter):
                start = full.precursors - form.precursors
                if start < first and end < start + form.window:
                    return form
        return full

    def parts(self, blocks: int, seconds: float, error: float) -> int:
        """So many that in each the channel drifts by a sixth of the prediction's error at most."""
        return min(
            math.ceil(math.pi * self.doppler * seconds / math.sqrt(error)), blocks, MAX_PARTS
        )


def _steady_seconds(tracker: ChannelTracker) -> float:
    stretch = min(max(math.sqrt(tracker.noise_share / CLEAN_SHARE), 1), MAX_STRETCH)
    return FRAME_TURNS * stretch / tracker.predictor.doppler

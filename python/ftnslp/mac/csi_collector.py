"""Joining the users' latest measurements into one channel estimate, with no prediction."""

import math

import numpy as np

from ..model.arrays import Complexes
from ..model.checks import whole
from ..phy.frames.format import FRAME_NUMBERS, FrameFormat
from ..phy.sounding import Measurement
from ..precoding.csi_schedule import Estimate

WEAKEST_SHARE = 0.1  # a user is not given more than ten times the power of the strongest
PULSE_TAILS = 8  # taps kept beside those that stand out of the noise


class Collector:
    """Keeps each user's latest measurement, until it is `stale_frames` old."""

    def __init__(self, frame: FrameFormat, stale_frames: int = 8) -> None:
        self._frame, users = frame, frame.link.users
        self._stale_frames = whole("stale_frames", stale_frames, 1, 1 << 30)
        self._rows: dict[int, Complexes] = {}  # scaled so that each tap's error has variance 1
        self._measured: dict[int, int | None] = {}  # the frame that each is from
        self.run: int | None = None  # reports that name another are passed over
        # Row k: the reports of each user, then the frames sent, since user k's last report.
        self._since = np.zeros((users, users + 1), int)

    def add(self, heard: Measurement) -> bool:
        """Check `heard`, and take it unless it is of another run, or older than the last."""
        heard = heard.checked(self._frame)
        user, number = heard.user, heard.frame
        if None not in (heard.run, self.run) and heard.run != self.run:
            return False
        last = self._measured.get(user) if user in self._rows else None
        if number is not None and last is not None and _frames_between(last, number) <= 0:
            return False
        self._rows[user] = heard.in_window(self._frame.trainings[0]) / math.sqrt(heard.noise)
        self._measured[user] = number
        self._since[user] = 0
        self._age(user)
        return True

    def follow(self, run: int) -> bool:
        """Serve the transmitter's `run`. True if that drops reports, which may be of another."""
        if run == self.run:
            return False
        self.run, dropped, self._rows = run, bool(self._rows), {}
        return dropped

    def tick(self) -> bool:
        """Note that a frame went out. True if that made a user stale."""
        return self._age(-1)

    def csi(self) -> Estimate:
        """All rows, with zeros for users that are left out.

        Each is scaled by its user's noise, so equal targets give equal SNRs whatever the
        receivers' gains.
        """
        link = self._frame.link
        taps = np.zeros((link.users, link.antennas, link.sounding_taps), complex)
        if not self._rows:
            return Estimate(taps[..., :1])
        users, rows = list(self._rows), np.array(list(self._rows.values()))
        power = np.mean(np.abs(rows) ** 2, axis=1)
        standing = np.flatnonzero(power.max(axis=0) >= min(12.0, power.max()))
        kept = slice(max(0, standing[0] - PULSE_TAILS), standing[-1] + PULSE_TAILS + 1)
        gains = power[:, kept].mean(axis=1)
        lifted = np.maximum(gains, WEAKEST_SHARE * gains.max())
        taps[users] = rows * np.sqrt(lifted / np.maximum(gains, 1e-300))[:, None, None]
        error_db = float(np.clip(-10 * np.log10(lifted.min()), -120, 0))
        return Estimate(taps[..., kept], error_db, self._oldest())

    def _oldest(self) -> int | None:
        numbers = [number for user in self._rows if (number := self._measured[user]) is not None]
        return min(numbers, key=lambda each: _frames_between(numbers[0], each), default=None)

    def _age(self, column: int) -> bool:
        self._since[:, column] += 1
        stale = [user for user in self._rows if self._since[user].max() > self._stale_frames]
        for user in stale:
            del self._rows[user]
        return bool(stale)


def _frames_between(first: int, second: int) -> int:
    return (second - first + FRAME_NUMBERS // 2) % FRAME_NUMBERS - FRAME_NUMBERS // 2

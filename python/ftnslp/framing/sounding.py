"""Measuring the channel from the sounding, and joining the users' measurements."""

import dataclasses

import numpy as np

from ..model.checks import real, whole
from ..precoding.live import Estimate
from .format import FRAME_NUMBERS, FrameFormat

NOISE_FRAMES = 10  # the noise is averaged over about this many
NOISE_JUMP = 8  # a sounding this much noisier than the last ones was cut or hit
BEST_ERROR_DB = -50.0  # no estimate is trusted further
WEAKEST_SHARE = 0.1  # a user is not given more than ten times the power of the strongest
PULSE_TAILS = 8  # taps kept beside those that stand out of the noise


@dataclasses.dataclass(frozen=True, eq=False)
class Report:
    """One user's row of the CSI."""

    user: int
    taps: np.ndarray  # (N, sounding_taps)
    noise: float  # the variance of each tap's error
    run: int | None = None  # these two name the frame that was measured, if it had a beacon
    frame: int | None = None


def least_squares(frame: FrameFormat, sounding: np.ndarray) -> np.ndarray:
    """The taps (N, sounding_taps) behind a sounding (periods, n)."""
    taps = np.fft.ifft(np.fft.fft(sounding.sum(axis=0)) * frame.sounding_inverse)
    return taps.reshape(frame.link.antennas, frame.window)


class Estimator:
    """Least squares on one user's soundings."""

    def __init__(self, frame: FrameFormat, user: int) -> None:
        self._frame, self._user = frame, user
        self._noise, self._frames = 0.0, 0

    def estimate(
        self, sounding: np.ndarray, run: int | None = None, number: int | None = None
    ) -> Report | None:
        """The report for a sounding (periods, n), or None if it is damaged."""
        taps, mean = least_squares(self._frame, sounding), sounding.sum(axis=0)
        # Along the signal only: phase noise would make a strong user look noisy.
        along = (sounding * np.exp(-1j * np.angle(mean))).real
        noise = 2 * along.var(axis=0, ddof=1).mean() / sounding.size
        noise = float(noise + 10 ** (BEST_ERROR_DB / 10) * np.mean(np.abs(taps) ** 2))
        usual = self._noise
        if usual and noise > NOISE_JUMP * usual:
            self._noise = 0.0  # if the next is as noisy, that is how things now are
            return None
        settled = usual and noise > usual / NOISE_JUMP
        self._frames = min(self._frames + 1, NOISE_FRAMES) if settled else 1
        self._noise = usual + (noise - usual) / self._frames
        return Report(self._user, taps, self._noise, run, number)


class Collector:
    """Keeps each user's latest report, until it is `stale_frames` old."""

    def __init__(self, frame: FrameFormat, stale_frames: int = 8) -> None:
        self._frame, users = frame, frame.link.users
        self._stale_frames = whole("stale_frames", stale_frames, 1, 1 << 30)
        self._rows: dict[int, np.ndarray] = {}  # scaled so that each tap's error has variance 1
        self._measured: dict[int, int | None] = {}  # the frame that each is from
        self.run: int | None = None  # reports that name another are passed over
        # Row k: the reports of each user, then the frames sent, since user k's last report.
        self._since = np.zeros((users, users + 1), int)

    def add(self, report: Report) -> bool:
        """Check `report`, and take it unless it is of another run, or older than the last."""
        link = self._frame.link
        user = whole("user", report.user, 0, link.users - 1)
        if report.taps.shape != (link.antennas, self._frame.window):
            raise ValueError(
                f"user {user} reports taps of shape {report.taps.shape}, but the link has "
                f"(antennas, sounding_taps) = {link.antennas, self._frame.window}"
            )
        if not np.isfinite(report.taps).all():
            raise ValueError(f"user {user}'s taps contain NaN or infinity")
        deviation = np.sqrt(real("noise", report.noise, 1e-100, 1e100))
        if not deviation < np.abs(report.taps).max() < 1e9 * deviation:
            raise ValueError(f"user {user}'s taps are out of all proportion to their noise")
        run, number = (
            None if value is None else whole(name, value, 0, FRAME_NUMBERS - 1)
            for name, value in (("run", report.run), ("frame", report.frame))
        )
        if None not in (run, self.run) and run != self.run:
            return False
        last = self._measured.get(user) if user in self._rows else None
        if number is not None and last is not None and _frames_between(last, number) <= 0:
            return False
        self._rows[user], self._measured[user] = report.taps / deviation, number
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
        taps = np.zeros((link.users, link.antennas, self._frame.window), complex)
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

"""Measuring the channel from the sounding, and joining the users' measurements."""

import dataclasses
import math
from typing import Any

import numpy as np

from ..kernel import vector
from ..model.arrays import Complexes
from ..model.checks import real, whole
from ..precoding.live import Estimate
from .beacon import BINS, tone_phases
from .format import BEACON_PERIOD, FRAME_NUMBERS, SOUNDING_PERIODS, FrameFormat, OpeningFormat

NOISE_FRAMES = 10  # the noise is averaged over about this many
NOISE_JUMP = 8  # a sounding this much noisier than the last ones was cut or hit
BEST_ERROR_DB = -50.0  # no estimate is trusted further
WEAKEST_SHARE = 0.1  # a user is not given more than ten times the power of the strongest
PULSE_TAILS = 8  # taps kept beside those that stand out of the noise


@dataclasses.dataclass(frozen=True, eq=False)
class Measurement:
    """One user's row of the CSI."""

    user: int
    taps: Complexes  # (N, window)
    noise: float  # the variance of each tap's error
    run: int | None = None  # these two name the frame that was measured, if it had a beacon
    frame: int | None = None

    def checked(self, frame: FrameFormat) -> "Measurement":
        """This, with plain numbers, if it could be of that link. Anybody may have made it."""
        link = frame.link
        user = whole("user", self.user, 0, link.users - 1)
        if self.taps.shape not in [(link.antennas, form.window) for form in frame.openings]:
            raise ValueError(
                f"user {user} reports taps of shape {self.taps.shape}, but the link has "
                f"(antennas, sounding_taps) = {link.antennas, link.sounding_taps}"
            )
        noise, largest = real("noise", self.noise, 1e-100, 1e100), np.abs(self.taps).max()
        if not math.isfinite(largest):
            raise ValueError(f"user {user}'s taps contain NaN or infinity")
        if not math.sqrt(noise) < largest < 1e9 * math.sqrt(noise):
            raise ValueError(f"user {user}'s taps are out of all proportion to their noise")
        run, number = (
            None if value is None else whole(name, value, 0, FRAME_NUMBERS - 1)
            for name, value in (("run", self.run), ("frame", self.frame))
        )
        return Measurement(user, self.taps, noise, run, number)

    def in_window(self, full: OpeningFormat) -> Complexes:
        """The taps, with zeros where a short sounding did not measure them."""
        window = self.taps.shape[1]
        if window == full.window:
            return self.taps
        taps, first = (
            np.zeros((len(self.taps), full.window), complex),
            full.precursors - 3 * window // 8,
        )
        taps[:, first : first + window] = self.taps
        return taps


def opening_reader(form: OpeningFormat) -> Any:
    """The kernel's reader of that sounding, and of a beacon after it."""
    delayed = np.roll(form.sounding, -form.precursors)  # so that the precursors come first
    inverse = 1 / (SOUNDING_PERIODS * np.fft.fft(delayed))
    places = form.precursors, SOUNDING_PERIODS, form.sounding_start, form.beacon_start
    return vector.OpeningReader(*places, BEACON_PERIOD, inverse, BINS, tone_phases(form.antennas))


class NoiseMeter:
    """Averages the noise of one user's soundings, and tells by it when one is damaged."""

    def __init__(self, user: int) -> None:
        self._user, self._noise, self._frames = user, 0.0, 0

    def measurement(
        self, taps: Complexes, noise: float, run: int | None = None, number: int | None = None
    ) -> Measurement | None:
        """For least-squares `taps`, each with an error of variance `noise`. None if damaged."""
        taps = taps.astype(complex)
        # Summed over the taps, it does not depend on how many the sounding measures.
        noise = noise * taps.size + 10 ** (BEST_ERROR_DB / 10) * float(np.vdot(taps, taps).real)
        usual = self._noise
        if usual and noise > NOISE_JUMP * usual:
            self._noise = 0.0  # if the next is as noisy, that is how things now are
            return None
        settled = usual and noise > usual / NOISE_JUMP
        self._frames = min(self._frames + 1, NOISE_FRAMES) if settled else 1
        self._noise = usual + (noise - usual) / self._frames
        return Measurement(self._user, taps, self._noise / taps.size, run, number)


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
        self._rows[user] = heard.in_window(self._frame.openings[0]) / math.sqrt(heard.noise)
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

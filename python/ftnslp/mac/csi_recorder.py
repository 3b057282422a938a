"""Keeping the soundings that a transmitter is told of, as a trace that can be played again."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..io.atomic import replacing
from ..io.csi.arrays import MAX_VALUES
from ..io.csi.reader import SAVED_VERSION
from ..kernel import mac as native
from ..model.arrays import Complexes, Reals
from ..phy.frames.format import FrameFormat
from ..phy.sounding import Measurement

OVER_NOISE = 1.5  # a tap is kept if its mean power is this many times the noise
PULSE_TAILS = 3  # taps that are kept beside those


class _Sounding(NamedTuple):
    time: float
    taps: Complexes  # (N, window), for a sounding of amplitude 1
    noise: float  # of the receiver, in proportion
    tap_noise: float


class CsiRecorder:
    """Holds as many soundings as a CSI file may, and then says that it is full."""

    def __init__(self, frames: FrameFormat, warn: Callable[[str], None]) -> None:
        if not frames.describes_itself:
            raise ValueError(
                "CSI can be saved only with cyclic padding: with frame version 1, reports do not "
                "include the time of the measurement"
            )
        self._full, self._warn, users = frames.trainings[0], warn, frames.link.users
        self._users: list[list[_Sounding]] = [[] for _ in range(users)]
        self._times: set[float] = set()
        self._max_times = MAX_VALUES // (users * self._full.sounding_period)
        self._is_full = False

    def add(self, measurement: Measurement, time: float, amplitude: float) -> None:
        """Take a sounding that was sent at that time and amplitude."""
        if time not in self._times and len(self._times) == self._max_times:
            if not self._is_full:
                self._warn(f"stopped saving CSI at the limit of {self._max_times} snapshots")
            self._is_full = True
            return
        self._times.add(time)
        taps = (measurement.in_window(self._full) / amplitude).astype(np.complex64)
        noise = measurement.noise * measurement.taps.shape[1]
        self._users[measurement.user].append(
            _Sounding(time, taps, noise, measurement.noise / amplitude**2)
        )

    def save(self, path: Path) -> int:
        """Write `taps` (snapshots, K, N, ν+1) and `time_s`, if there are any. Returns how many."""
        if not self._times:
            return 0
        times, full = np.array(sorted(self._times)), self._full
        taps = np.zeros((len(times), len(self._users), full.antennas, full.window), np.complex64)
        heard = np.zeros(full.window, bool)
        for user, soundings in enumerate(self._users):
            if soundings:
                own_times, own, noises, tap_noises = map(np.array, zip(*soundings, strict=True))
                own = _centred(native.aligned(own))
                heard |= np.mean(np.abs(own) ** 2, axis=(0, 1)) > OVER_NOISE * tap_noises.mean()
                # Over the noise, so that users compare as their SNRs do, whatever their gains.
                taps[:, user] = _at(times, own_times, own) / np.sqrt(np.median(noises))
        first, last = np.flatnonzero(heard | ~heard.any())[[0, -1]]
        kept = taps[..., max(first - PULSE_TAILS, 0) : last + 1 + PULSE_TAILS]
        with replacing(path) as scratch, scratch.open("wb") as file:
            np.savez(file, version=SAVED_VERSION, taps=kept, time_s=times - times[0])
        return len(times)


def _centred(soundings: Complexes) -> Complexes:
    """With their energy in the middle of the window, whose ends are joined."""
    powers = np.sum(np.abs(soundings) ** 2, axis=(0, 1))
    middle = -np.angle(np.fft.fft(powers)[1]) / (2 * np.pi) * len(powers)
    return np.roll(soundings, round(len(powers) / 2 - middle), axis=2)


def _at(times: Reals, known: Reals, values: Complexes) -> Complexes:
    """A user's soundings, with straight lines where its reports are missing."""
    places = np.interp(times, known, np.arange(len(known)))
    before = places.astype(int)
    share = (places - before).astype(np.float32)[:, None, None]
    after = values[np.minimum(before + 1, len(known) - 1)]
    return np.asarray(values[before] * (1 - share) + after * share)

"""A receiver's level and clipping, and whether its gain suits them. Full scale is 1."""

import math
from typing import NamedTuple

import numpy as np

from ..model.arrays import Complexes

STRIDE, WINDOW = 127, 4096  # it looks at every 127th sample, and judges so many at a time
FULL_SCALE = 0.99  # the last level of an 8-bit converter is 127/128
OVER_FULL_SCALE = 1.05  # larger samples are in some other unit
MAX_CLIPPED = 2e-3  # where the distortion of a Gaussian signal is about −35 dB
MIN_LEVEL_DB = -50.0
MIN_OVER_STEPS_DB = 25.0  # over the converter's rounding noise
BEST_LEVEL_DB = -18.0


class Level(NamedTuple):
    """Of some samples. NaN is not known."""

    level_db: float = math.nan  # the RMS without the DC offset, in dB of full scale (dBFS)
    clipped: float = math.nan  # the share of I and Q values that are at full scale
    rounding_db: float = math.nan  # the noise that the converter's steps make, in dBFS

    @property
    def is_clipped(self) -> bool:
        """Whether that does harm."""
        return self.clipped > MAX_CLIPPED

    def advice(self) -> str:
        """What is wrong with the gain, or "" if nothing is."""
        if self.is_clipped:
            return (
                f"{self.clipped:.1%} of the samples are clipped: lower the receiver's gain by "
                f"{max(self.level_db - BEST_LEVEL_DB, 3):.0f} dB or more"
            )
        if self.level_db == -math.inf:
            return "the samples do not change: check the radio, and raise the receiver's gain"
        if self.level_db < max(MIN_LEVEL_DB, self.rounding_db + MIN_OVER_STEPS_DB):
            return (
                f"the level is only {self.level_db:.0f} dBFS: raise the receiver's gain by up to "
                f"{BEST_LEVEL_DB - self.level_db:.0f} dB"
            )
        return ""

    def __str__(self) -> str:
        if math.isnan(self.clipped):
            return "level not known"
        return f"level {self.level_db:.0f} dBFS, {self.clipped:.2%} clipped"


class LevelMeter:
    """Keeps the level of the last window that had frames in it or, until one has, of any."""

    def __init__(self) -> None:
        self._samples = np.zeros(WINDOW, np.complex64)
        self._count = self._skip = self._frames = 0
        self.settled: Level | None = None  # of a whole window

    @property
    def has_signal(self) -> bool:
        """Whether the settled level is that of frames, and not of noise alone."""
        return self._frames > 0

    @property
    def level(self) -> Level:
        """The settled level, or else that of what there is so far."""
        return self.settled or _measured(self._samples[: self._count])

    def add(self, samples: Complexes, frames: int) -> None:
        """Take samples. So many `frames` have been heard before them."""
        picked, self._skip = samples[self._skip :: STRIDE], (self._skip - len(samples)) % STRIDE
        while len(picked):
            part, picked = picked[: WINDOW - self._count], picked[WINDOW - self._count :]
            self._samples[self._count : self._count + len(part)] = part
            self._count = (self._count + len(part)) % WINDOW
            if not self._count and (frames > self._frames or not frames):
                self.settled, self._frames = _measured(self._samples), frames


def _measured(samples: Complexes) -> Level:
    parts = samples.view(np.float32)
    if not len(parts) or not np.abs(parts).max() < OVER_FULL_SCALE:
        return Level()
    steps = np.diff(np.sort(parts))
    step = float(steps[steps > 0].min(initial=1.0))
    clipped = np.count_nonzero(np.abs(parts) >= FULL_SCALE) / len(parts)
    return Level(_decibels(float(samples.var(dtype=complex).real)), clipped, _decibels(step**2 / 6))


def _decibels(power: float) -> float:
    return 10 * math.log10(power) if power > 0 else -math.inf

"""The training fields at the start of each frame: the preamble, and the sounding."""

import functools
import itertools
import math

import numpy as np

from ...model.arrays import Complexes
from .sequences import zadoff_chu

PREAMBLE_PERIOD = 32
PREAMBLE_SIGNS = np.array([1, 1, 1, 1, -1, 1, 1, -1])  # neighbours' products are Barker's 7
PREAMBLE_LENGTH = PREAMBLE_PERIOD * len(PREAMBLE_SIGNS)
SOUNDING_PERIODS = 3
SIGNAL_PERIOD = 128
MIN_WINDOW = 16


class TrainingFormat:
    """The preamble, a sounding of `window` taps, and where a SIGNAL field would follow them.

    Positions are in symbol periods from the frame's start.
    """

    def __init__(self, antennas: int, window: int) -> None:
        self.antennas, self.window = antennas, window
        self.precursors = 3 * window // 8  # taps that are measured before the main arrival
        self.sounding_period = antennas * window
        # With root 1, phase noise would look like a change of the channel. A larger one scatters
        # it over all delays, where the projection takes most of it out.
        roots = itertools.count(self.sounding_period // 7)
        root = next(root for root in roots if math.gcd(root, 2 * self.sounding_period) == 1)
        self.sounding = zadoff_chu(self.sounding_period, root)
        self.sounding_start = PREAMBLE_LENGTH + window - self.precursors  # past its prefix
        self.known_end = PREAMBLE_LENGTH + window + SOUNDING_PERIODS * self.sounding_period
        self.middle = (self.sounding_start + self.known_end) / 2  # of the sounding
        self.signal_start = self.known_end + window - self.precursors  # past its prefix
        self.signal_end = self.known_end + window + SIGNAL_PERIOD

    def signals_end(self, copies: int) -> int:
        """Where so many copies of the SIGNAL field end."""
        return self.known_end + copies * (self.window + SIGNAL_PERIOD)

    @functools.cached_property
    def known_samples(self) -> Complexes:
        """The preamble and the sounding, (N, known_end)."""
        antennas, rows = self.antennas, []
        for antenna in range(antennas):
            period = np.roll(zadoff_chu(PREAMBLE_PERIOD, 1), antenna * PREAMBLE_PERIOD // antennas)
            index = np.arange(PREAMBLE_LENGTH, self.known_end) - self.sounding_start
            sounding = self.sounding.take(index - antenna * self.window, mode="wrap")
            rows.append(np.concatenate([np.outer(PREAMBLE_SIGNS, period).ravel(), sounding]))
        return np.array(rows, np.complex64)


@functools.lru_cache(maxsize=16)
def training_formats(antennas: int, window: int) -> list[TrainingFormat]:
    """That of the whole `window`, and then those of its halves."""
    windows = [window >> halvings for halvings in range(4) if window >> halvings >= MIN_WINDOW]
    return [TrainingFormat(antennas, each) for each in windows]

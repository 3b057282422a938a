"""The median of ever more durations, in memory that does not grow."""

import collections
import math

import numpy as np

STEP = 0.005  # neighbouring bins differ by this share


class Durations:
    """Positive times, in seconds."""

    def __init__(self) -> None:
        self._counts: collections.Counter[int] = collections.Counter()

    def add(self, seconds: float) -> None:
        """Count one."""
        self._counts[round(math.log(max(seconds, 1e-9)) / STEP)] += 1

    def median(self) -> float:
        """NaN if there are none."""
        if not self._counts:
            return math.nan
        bins, counts = np.transpose(sorted(self._counts.copy().items()))
        return math.exp(STEP * bins[np.searchsorted(np.cumsum(counts), counts.sum() / 2)])

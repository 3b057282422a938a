"""When each recent frame went on the air, and how strong its sounding was."""

import math

import numpy as np

from ..phy.frames.format import FRAME_NUMBERS


class AirLog:
    """By frame number, modulo 2¹⁶. Times are on the radio's clock, and NaN is not yet known."""

    def __init__(self) -> None:
        self.starts, self.amplitudes = np.full((2, FRAME_NUMBERS), np.nan)
        self.first_start = math.inf

    def forget(self, number: int) -> None:
        """Clear the entry that frame `number` takes over."""
        self.starts[number % FRAME_NUMBERS] = self.amplitudes[number % FRAME_NUMBERS] = np.nan

    def set_start(self, number: int, time: float) -> None:
        """Note when a frame starts, or correct that."""
        self.starts[number % FRAME_NUMBERS] = time
        if number == 0:
            self.first_start = time

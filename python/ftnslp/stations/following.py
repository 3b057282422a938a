"""What the transmitter knows of one user's channel, and whether to believe what it is told."""

import math

from ..framing.format import SOUNDING_PERIODS, FrameFormat
from ..framing.sounding import Measurement
from ..kernel import vector

TRUSTED_SOUNDINGS = 3  # fewer say too little to judge the next by
SURPRISE, LEAST_SURPRISE = 10, 0.05  # a mismatch this far over what is expected is a bad sounding
GAIN_STEP = 2.0  # a change of power by more than this is the receiver's doing


class Follower:
    """One user's `forecast`. A sounding that is far off is passed over, unless the next is too."""

    def __init__(self, frame: FrameFormat) -> None:
        self._full = frame.openings[0]
        self.forecast = vector.Forecast(self._full.antennas, self._full.window)
        self.frame = -1  # the last that it reported on, in full
        self.time = -math.inf  # of the last sounding that was taken
        self.heard_at = 0  # the transmitter's count of frames, when that came
        self.noise = 1.0  # the receiver's, a symbol, in the units of the forecast's taps
        self._unit, self._doubted = 1.0, False

    def add(self, measurement: Measurement, time: float, amplitude: float) -> bool:
        """Take a checked measurement of a sounding that was sent at `time` and `amplitude`."""
        deviation = math.sqrt(measurement.noise) / amplitude
        if not 1e-4 < deviation / self._unit < 1e4:  # the forecast is in single precision
            self._unit = deviation
            self.forecast.clear()
        taps = measurement.in_window(self._full) / (amplitude * self._unit)
        noise, window = (deviation / self._unit) ** 2, measurement.taps.shape[1]
        spread_noise = noise * window / self._full.window
        gain, mismatch, expected = self.forecast.align(taps, spread_noise, time)
        if self.forecast.soundings >= TRUSTED_SOUNDINGS:
            if mismatch > SURPRISE * expected + LEAST_SURPRISE:
                self._doubted = not self._doubted
                if self._doubted:
                    return False
                self.forecast.clear()
            elif expected < 1 / SURPRISE and not 1 / GAIN_STEP < gain < GAIN_STEP:
                self.forecast.rescale(gain)
        self.forecast.accept(window == self._full.window)
        self.time, self._doubted = time, False
        self.noise = noise * SOUNDING_PERIODS * len(taps) * window
        return True

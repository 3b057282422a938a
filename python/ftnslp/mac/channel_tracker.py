"""What the transmitter knows of one user's channel, and whether to believe what it is told."""

import math

from ..kernel import mac as native
from ..phy.frames.format import FrameFormat
from ..phy.frames.training import SOUNDING_PERIODS
from ..phy.sounding import NOISE_JUMP, Measurement

TRUSTED_SOUNDINGS = 3  # fewer say too little to judge the next by
UNRELATED = 0.5  # unless the mismatch is over this, when one of them was bad
SURPRISE, MIN_SURPRISE = 10, 0.05  # a mismatch this far over what is expected is a bad sounding
ALIASING = 1.02  # times α_min; below this, next to nothing of the pulse is folded over
MAX_GAP = 0.5  # seconds; what was learnt before a longer silence is dropped
GAIN_STEP = 2.0  # a change of power by more than this is the receiver's doing


class ChannelTracker:
    """One user's `predictor`. A sounding that is far off is passed over, unless the next is too."""

    def __init__(self, frame: FrameFormat) -> None:
        self._full = frame.trainings[0]
        aliased = frame.link.alpha > ALIASING * frame.link.min_alpha
        self.predictor = native.ChannelPredictor(self._full.antennas, self._full.window, aliased)
        self.frame = -1  # the last that it reported on, in full
        self.time = -math.inf  # of the last sounding that was taken
        self.heard_at = 0  # the transmitter's count of frames, when that came
        self.noise = 1.0  # the receiver's, per symbol, in the units of the predictor's taps
        self._unit, self._doubted = 1.0, False
        self.noise_share = 0.0  # of the energy of the last sounding that was taken
        self._needed = 1  # soundings; after a surprise, two must agree

    @property
    def known(self) -> bool:
        """Whether the predictor is fit to precode for."""
        return bool(self.predictor.soundings >= self._needed)

    def add(self, measurement: Measurement, time: float, amplitude: float) -> bool:
        """Take a checked measurement of a sounding that was sent at `time` and `amplitude`."""
        deviation = math.sqrt(measurement.noise) / amplitude
        if not 1e-4 < deviation / self._unit < 1e4:  # the predictor is in single precision
            self._unit = deviation
            self._restart()
        if time > self.time + MAX_GAP:
            self._restart()
        noise, (antennas, window) = (deviation / self._unit) ** 2, measurement.taps.shape
        spread_noise, scale = noise * window / self._full.window, 1 / (amplitude * self._unit)
        energy, gain, mismatch, expected = self.predictor.align(
            measurement.taps, measurement.first_tap(self._full), scale, spread_noise, time
        )
        # The predictor weighs its soundings alike, so those of a burst must not mix with the rest.
        share = spread_noise * self._full.sounding_period / energy
        jumped = not 1 / NOISE_JUMP < share / (self.noise_share or share) < NOISE_JUMP
        if self.predictor.soundings >= TRUSTED_SOUNDINGS:
            if jumped or mismatch > SURPRISE * expected + MIN_SURPRISE:
                self._doubted = not self._doubted
                if self._doubted:
                    return False
                self._restart()
            elif expected < 1 / SURPRISE and not 1 / GAIN_STEP < gain < GAIN_STEP:
                self.predictor.rescale(gain)
        elif jumped or (mismatch > UNRELATED and expected < UNRELATED / 2):
            self._restart()
        self.predictor.accept(window == self._full.window)
        self.time, self._doubted, self.noise_share = time, False, share
        self.noise = noise * amplitude**2 * SOUNDING_PERIODS * antennas * window
        return True

    def _restart(self) -> None:
        self._needed = 2 if self.predictor.soundings else self._needed
        self.predictor.clear()

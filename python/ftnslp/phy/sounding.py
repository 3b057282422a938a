"""Measuring the channel from the sounding."""

import dataclasses
import math

import numpy as np

from ..kernel import phy as native
from ..model.arrays import Complexes
from ..model.checks import real, whole
from .frames.format import FRAME_NUMBERS, FrameFormat
from .frames.signal_field import ROBUST_COPIES
from .frames.training import PREAMBLE_LENGTH, SIGNAL_PERIOD, SOUNDING_PERIODS, TrainingFormat

NOISE_FRAMES = 10  # the noise is averaged over about this many
NOISE_JUMP = 8  # a sounding this much noisier than the last ones was cut or hit
BEST_ERROR_DB = -50.0  # no estimate is trusted further


@dataclasses.dataclass(frozen=True, eq=False)
class Measurement:
    """One user's row of the CSI."""

    user: int
    taps: Complexes  # (N, window)
    noise: float  # the variance of each tap's error
    run: int | None = None  # these two name the frame that was measured, if it said
    frame: int | None = None

    def checked(self, frame: FrameFormat) -> "Measurement":
        """A copy with plain numbers, checked against the link, since reports are untrusted."""
        link = frame.link
        user = whole("user", self.user, 0, link.users - 1)
        if self.taps.shape not in [(link.antennas, form.window) for form in frame.trainings]:
            raise ValueError(
                f"user {user} reports taps of shape {self.taps.shape}, but the link has "
                f"(antennas, sounding_taps) = {link.antennas, link.sounding_taps}"
            )
        noise, largest = real("noise", self.noise, 1e-100, 1e100), np.abs(self.taps).max()
        if not math.isfinite(largest):
            raise ValueError(f"user {user}'s taps contain NaN or infinity")
        if not math.sqrt(noise) < largest < 1e9 * math.sqrt(noise):
            raise ValueError(
                f"user {user} reports implausible taps: the largest magnitude must be between 1 "
                "and 1e9 times the standard deviation of the reported noise"
            )
        run, number = (
            None if value is None else whole(name, value, 0, FRAME_NUMBERS - 1)
            for name, value in (("run", self.run), ("frame", self.frame))
        )
        return Measurement(user, self.taps, noise, run, number)

    def first_tap(self, full: TrainingFormat) -> int:
        """Where its taps start among those of the whole window."""
        return full.precursors - 3 * self.taps.shape[1] // 8

    def in_window(self, full: TrainingFormat) -> Complexes:
        """The taps, with zeros where a short sounding did not measure them."""
        first = self.first_tap(full)
        return np.pad(self.taps, ((0, 0), (first, full.window - first - self.taps.shape[1])))


def training_reader(form: TrainingFormat) -> native.TrainingReader:
    """The kernel's reader of that sounding, and of a SIGNAL field after it."""
    delayed = np.roll(form.sounding, -form.precursors)  # so that the precursors come first
    inverse = 1 / (SOUNDING_PERIODS * np.fft.fft(delayed))
    places = form.precursors, SOUNDING_PERIODS, form.sounding_start, form.signal_start
    return native.TrainingReader(
        form.antennas, *places, SIGNAL_PERIOD, ROBUST_COPIES, inverse, _tone_weights(form, inverse)
    )


def _tone_weights(form: TrainingFormat, inverse: Complexes) -> Complexes:
    """What estimates a constant c that has been added to the training fields.

    The sounding alone cannot tell c from the taps. But the taps that it gives then predict the
    preamble wrongly, by c times a known shape, and c is fitted to that error.
    """
    start = form.window - 1 - form.precursors
    known = np.pad(form.known_samples, ((0, 0), (start, 0)))[:, : PREAMBLE_LENGTH + form.window - 1]
    taps_of_one = SOUNDING_PERIODS * inverse[0] * np.ones(form.window)
    shape = 1 - np.convolve(known.sum(axis=0), taps_of_one, "valid")
    of_preamble = shape.conj() / np.vdot(shape, shape)
    of_taps = np.concatenate([np.convolve(row[::-1], of_preamble, "valid") for row in known])
    return np.concatenate([of_preamble, -np.fft.fft(np.fft.ifft(of_taps) * inverse)])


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

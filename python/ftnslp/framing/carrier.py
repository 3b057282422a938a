"""A frame's carrier offset, in cycles a symbol, from its known part at the symbol rate."""

import numpy as np

from .format import PREAMBLE_LENGTH, PREAMBLE_PERIOD, SOUNDING_PERIODS, FrameFormat
from .sounding import least_squares

MAX_OFFSET = 0.25  # more would leave too little of the signal in a receiver's band
LEAST_AGREEMENT, CLOSE_AGREEMENT = 0.55, 0.1


def refine_offset(sounding: np.ndarray) -> tuple[float, float]:
    """The carrier offset left in a sounding (periods, n), and how alike its periods are, to 1."""
    product = complex(np.vdot(sounding[:-1], sounding[1:])) / (len(sounding) - 1)
    energy = float(np.vdot(sounding, sounding).real) / len(sounding)
    return float(np.angle(product)) / (2 * np.pi * sounding.shape[1]), abs(product) / (energy or 1)


class OffsetResolver:
    """The preamble gives the offset only modulo 1/32. This finds the rest.

    Under a wrong guess the preamble and the sounding each look merely delayed, but by different
    amounts. So under the right guess the sounding predicts the preamble. A guess that is off by
    1/N may too, since it merely swaps the antennas.
    """

    def __init__(self, frame: FrameFormat) -> None:
        self._frame = frame
        self._size = 1 << (PREAMBLE_LENGTH + 2 * frame.window).bit_length()
        sent = frame.known_samples()[:, : PREAMBLE_LENGTH + frame.precursors]
        self._spectra = np.fft.fft(sent, self._size)

    def rests(self, symbols: np.ndarray) -> list[float]:
        """The offsets that may be left in the known part's `symbols`: none if it is not ours."""
        frame, times = self._frame, np.arange(self._frame.known_end)
        agreements = {}
        for guess in np.fft.fftfreq(PREAMBLE_PERIOD, 1):
            turned = symbols * np.exp(-2j * np.pi * guess * times)
            sounding = turned[frame.sounding_start :][: SOUNDING_PERIODS * frame.sounding_period]
            left = refine_offset(sounding.reshape(SOUNDING_PERIODS, -1))[0]
            turned *= np.exp(-2j * np.pi * left * times)  # and with it the sounding, a view
            taps = least_squares(frame, sounding.reshape(SOUNDING_PERIODS, -1))
            spectrum = np.sum(np.fft.fft(taps, self._size) * self._spectra, axis=0)
            predicted = np.fft.ifft(spectrum)[frame.precursors :][:PREAMBLE_LENGTH]
            heard = turned[:PREAMBLE_LENGTH]
            scale = np.linalg.norm(predicted) * np.linalg.norm(heard)
            agreements[float(guess)] = abs(np.vdot(predicted, heard)) / (scale or 1)
        least = max(LEAST_AGREEMENT, max(agreements.values()) - CLOSE_AGREEMENT)
        return [guess for guess, agreement in agreements.items() if agreement > least]

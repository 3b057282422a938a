"""A frame's carrier offset, in cycles per symbol, from its known part at the symbol rate."""

import numpy as np

from ..kernel import phy as native
from ..model.arrays import Complexes, Reals
from .frames.training import PREAMBLE_LENGTH, PREAMBLE_PERIOD, SOUNDING_PERIODS, TrainingFormat

MAX_OFFSET = 0.25  # more would leave too little of the signal in a receiver's band
MIN_AGREEMENT, CLOSE_AGREEMENT = 0.55, 0.1


def possible_offsets(
    symbols: Complexes, form: TrainingFormat, reader: native.TrainingReader
) -> list[float]:
    """What may be left in the known part's `symbols`, once the preamble's offset is out.

    The preamble gives the offset only modulo 1/32. Under a wrong guess at the rest, it and the
    sounding each look merely delayed, but by different amounts. So under the right guess the
    sounding predicts the preamble. A guess that is off by 1/N may too: it only swaps the antennas.
    """
    guesses, times = np.fft.fftfreq(PREAMBLE_PERIOD, 1), np.arange(form.known_end)
    turned = symbols * _turns(guesses, PREAMBLE_PERIOD).take(times, axis=1, mode="wrap")
    soundings = turned[:, form.sounding_start :][:, : SOUNDING_PERIODS * form.sounding_period]
    if form.sounding_period % PREAMBLE_PERIOD:  # then each guess leaves its own turn per period
        turned *= _turns(np.array([reader.offset(each) for each in soundings]), len(times))
    else:
        turned *= _turns(np.array([reader.offset(soundings[0])]), len(times))
    taps = np.array([reader.estimate(each)[0] for each in soundings])

    size = 1 << (PREAMBLE_LENGTH + 2 * form.window).bit_length()
    sent = np.fft.fft(form.known_samples[:, : PREAMBLE_LENGTH + form.precursors], size)
    predicted = np.fft.ifft(np.sum(np.fft.fft(taps, size) * sent, axis=1))
    predicted, heard = (
        predicted[:, form.precursors :][:, :PREAMBLE_LENGTH],
        turned[:, :PREAMBLE_LENGTH],
    )
    scale = np.linalg.norm(predicted, axis=1) * np.linalg.norm(heard, axis=1) + 1e-300
    agreement = np.abs(np.sum(predicted.conj() * heard, axis=1)) / scale
    return guesses[agreement > max(MIN_AGREEMENT, agreement.max() - CLOSE_AGREEMENT)].tolist()


def _turns(offsets: Reals, count: int) -> np.ndarray:
    return np.exp(-2j * np.pi * np.outer(offsets, np.arange(count)))

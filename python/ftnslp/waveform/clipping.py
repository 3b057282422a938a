"""Clipping and filtering: the ordinary way to lower the peaks of any signal."""

import math

import numpy as np
import scipy.fft

from ..model import pulse
from ..model.arrays import Complexes
from ..model.link import Link
from .peaks import FINE

ROUNDS = 4  # since the filter lets the peaks grow back


def clipped_and_filtered(link: Link, streams: Complexes, level_db: float) -> Complexes:
    """Samples (N, T) at T_s, whose waveforms were clipped `level_db` over the RMS of all.

    What is cut off goes through the link's own pulse, so it stays in the band. The result is scaled
    so that its part along `streams` keeps its size: a receiver's pilots would see to that.
    """
    spacing, count = pulse.spacing(link), streams.shape[1]
    size = scipy.fft.next_fast_len(count + 2 * math.ceil(pulse.half_span(link.rolloff) / spacing))
    root = np.sqrt(pulse.spectrum(np.fft.fftfreq(FINE * size, 1 / FINE) / spacing, link.rolloff))
    root = root.astype(np.float32)
    original = scipy.fft.fft(streams.astype(np.complex64), size)
    spectra = original.copy()
    for _ in range(ROUNDS):
        waveforms = scipy.fft.ifft(np.tile(spectra, FINE) * root)
        sizes = np.abs(waveforms)
        level = math.sqrt(np.mean(sizes**2) * size / count) * 10 ** (level_db / 20)
        if not level:
            return streams
        excess = waveforms * (1 - level / np.maximum(sizes, level))
        spectra -= (scipy.fft.fft(excess) * root).reshape(len(streams), FINE, size).sum(axis=1)
    weighted = original * pulse.folded_spectrum(size, spacing, link.rolloff)
    gain = np.vdot(weighted, spectra).real / np.vdot(weighted, original).real
    return np.asarray(scipy.fft.ifft(spectra)[:, :count] / gain, complex)

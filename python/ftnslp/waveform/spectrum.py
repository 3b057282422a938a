"""Measuring a waveform's spectrum."""

import math

import numpy as np

from ..model.arrays import Complexes, Reals

SEGMENT = 1024


def power_spectrum(waveforms: Complexes, rate: float) -> tuple[Reals, Reals]:
    """Rising frequencies, and the density summed over the streams of `waveforms` (streams, n)."""
    from scipy.signal import welch

    size = min(SEGMENT, waveforms.shape[1])
    frequencies, density = welch(
        waveforms, rate, nperseg=size, detrend=False, return_onesided=False
    )
    return np.fft.fftshift(frequencies), np.fft.fftshift(density.sum(axis=0))


def occupied_bandwidth(waveforms: Complexes, rate: float, share: float = 0.99) -> float:
    """The width in Hz of the band that holds `share` of the power."""
    frequencies, density = power_spectrum(waveforms, rate)
    if not density.any():
        return 0.0
    cumulative = np.cumsum(density, dtype=float) / np.sum(density, dtype=float)
    low, high = np.interp([(1 - share) / 2, (1 + share) / 2], cumulative, frequencies)
    return float(high - low)


def leakage_ratio_db(waveforms: Complexes, rate: float, bandwidth: float) -> float:
    """The ACLR: the power in the band over that in the worse of its two neighbours, as wide."""
    if waveforms.shape[1] < SEGMENT or not waveforms.any():  # the window itself would leak
        return math.nan
    frequencies, density = power_spectrum(waveforms, rate)
    channels = np.rint(frequencies / bandwidth * (1 - 1e-9))
    below, inside, above = (np.sum(density[channels == each], dtype=float) for each in (-1, 0, 1))
    return 10 * math.log10(inside / max(below, above))

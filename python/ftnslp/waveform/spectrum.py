"""Measuring a waveform's spectrum."""

import math

import numpy as np

from ..model.arrays import Complexes, Reals

SEGMENT = 1024
# Between channels, in bandwidths, as LTE's 5 MHz are to its 4.5. Near α_min a precoder puts a
# narrow line on the band's very edge, which would otherwise hide all that an amplifier does.
CHANNEL_SPACING = 1.1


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
    below, inside, above = (
        np.sum(density[np.abs(frequencies / bandwidth - centre) <= 0.5], dtype=float)
        for centre in (-CHANNEL_SPACING, 0, CHANNEL_SPACING)
    )
    return 10 * math.log10(inside / max(below, above))

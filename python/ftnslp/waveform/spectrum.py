"""Measuring a waveform's spectrum."""

import numpy as np

SEGMENT = 1024


def power_spectrum(waveforms: np.ndarray, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """Rising frequencies, and the density summed over the streams of `waveforms` (streams, n)."""
    from scipy.signal import welch

    size = min(SEGMENT, waveforms.shape[1])
    frequencies, density = welch(
        waveforms, rate, nperseg=size, detrend=False, return_onesided=False
    )
    return np.fft.fftshift(frequencies), np.fft.fftshift(density.sum(axis=0))


def occupied_bandwidth(waveforms: np.ndarray, rate: float, share: float = 0.99) -> float:
    """The width in Hz of the band that holds `share` of the power."""
    frequencies, density = power_spectrum(waveforms, rate)
    if not density.any():
        return 0.0
    cumulative = np.cumsum(density, dtype=float) / np.sum(density, dtype=float)
    low, high = np.interp([(1 - share) / 2, (1 + share) / 2], cumulative, frequencies)
    return float(high - low)

"""Measuring a waveform's peaks, which lie between its samples."""

import math

import numpy as np

from ..model.arrays import Complexes, Reals
from ..model.link import Link
from .interpolation import Interpolator, sinc_reach, windowed_sinc
from .resampler import pulse_delay, shaping_filter

# Samples per symbol, or per hertz if that is more. They hold both adjacent channels, and rarely
# miss a peak by more than 0.3 dB.
FINE = 4
LEVELS_DB = np.arange(0, 15.5, 0.5)


def finely_shaped(link: Link, streams: Complexes) -> tuple[Complexes, float]:
    """Samples (N, T) at T_s → their waveforms without the pulse's tails, and the rate."""
    factor = math.ceil(FINE * max(1, link.bandwidth * link.symbol_period) - 1e-9)
    samples = np.ascontiguousarray(streams, np.complex64)
    shaped = shaping_filter(link, factor).along(samples, 0, 1 / factor, factor * samples.shape[1])
    return shaped, factor / link.symbol_period


def finely_resampled(link: Link, waveforms: Complexes) -> tuple[Complexes, float]:
    """The same, from the start of the shaper's waveforms (N, n)."""
    rate = link.waveform_rate
    factor = math.ceil(FINE * max(link.bandwidth, 1 / link.symbol_period) / rate - 1e-9)
    reach = sinc_reach(min(link.bandwidth / rate, 0.95))
    tail = math.ceil(pulse_delay(link) * link.oversampling)
    count = max(waveforms.shape[1] - tail - max(tail, reach), 0) * factor
    delays = Interpolator(lambda lags: windowed_sinc(lags, reach), reach, factor)
    return delays.along(waveforms, tail, 1 / factor, count), factor * rate


def peak_statistics(waveforms: Complexes) -> tuple[float, Reals]:
    """The PAPR in dB, and the share of samples over each of `LEVELS_DB`.

    Both are over the mean of all antennas, since one gain serves them all.
    """
    powers = np.abs(waveforms).ravel() ** 2
    if not powers.any():
        return math.nan, np.zeros(len(LEVELS_DB))
    mean = float(powers.mean(dtype=float))
    steps = (10 * np.log10(powers[powers >= mean] / mean) / LEVELS_DB[1]).astype(int)
    counts = np.cumsum(np.bincount(steps, minlength=len(LEVELS_DB))[::-1])[::-1]
    return 10 * math.log10(powers.max() / mean), counts[: len(LEVELS_DB)] / len(powers)

"""The square-root raised cosine, ideal and as the resampler truncates it.

Time is in units of T_β, the pulse's own Nyquist period, where it has unit energy.
"""

import functools
import math

import numpy as np

from .arrays import Reals
from .link import Link


def spacing(link: Link) -> float:
    """T_s/T_β = αξ."""
    return link.exact_alpha * link.packing_ratio


def half_span(rolloff: float) -> int:
    """Where the pulse is cut. Its tails fall as 1/(ρt²), so a sharp one is kept longer."""
    return min(max(math.ceil(3 / rolloff), 8), 64)


def raised_cosine(time: Reals, rolloff: float) -> Reals:
    """The ideal pulse's autocorrelation, in a form with no 0/0."""
    skirt = np.sinc(rolloff * time + 0.5) + np.sinc(rolloff * time - 0.5)
    return np.sinc(time) * skirt * np.pi / 4


def spectrum(frequencies: Reals, rolloff: float) -> Reals:
    """The raised cosine's, which is 1 in the middle. Frequencies are in units of 1/T_β."""
    skirt = np.clip((np.abs(frequencies) - (1 - rolloff) / 2) / rolloff, 0, 1)
    return np.cos(np.pi / 2 * skirt) ** 2


@functools.lru_cache(maxsize=16)
def folded_spectrum(bins: int, spacing: float, rolloff: float) -> Reals:
    """The DFT of the raised cosine, sampled `spacing` apart and made periodic in `bins`."""
    frequencies = (np.arange(bins) / bins - np.arange(-1, 3)[:, None]) / spacing
    return np.sum(spectrum(frequencies, rolloff), axis=0) / spacing


def truncated_root(time: Reals, rolloff: float) -> Reals:
    """The pulse that is really sent, in a form with no 0/0."""
    flat = (1 - rolloff) * np.sinc((1 - rolloff) * time)
    upper = np.cos(np.pi * (time + 0.25)) * np.sinc(rolloff * time + 0.25)
    lower = np.cos(np.pi * (time - 0.25)) * np.sinc(rolloff * time - 0.25)
    # The outer third is tapered: a hard cut would alias, and ring at the Nyquist instants.
    edge = np.clip(3 * (1 - np.abs(time) / half_span(rolloff)), 0, 1)
    return (flat + rolloff * (upper + lower)) * np.sin(np.pi / 2 * edge) ** 2


def matched_response(time: Reals, rolloff: float) -> Reals:
    """The pulse that is really sent, through its matched filter."""
    return np.interp(time, *_matched_table(rolloff), left=0, right=0)


@functools.lru_cache(maxsize=8)
def _matched_table(rolloff: float) -> tuple[Reals, Reals]:
    steps = 1024  # linear interpolation is then good to 1e-6
    reach = half_span(rolloff) * steps
    root = truncated_root(np.arange(-reach, reach + 1) / steps, rolloff)
    response = np.fft.irfft(np.fft.rfft(root, 5 * reach) ** 2)[: 4 * reach + 1] / steps
    return np.arange(-2 * reach, 2 * reach + 1) / steps, response

"""The noiseless link at symbol rate: the taps, and the receiver's window."""

import numpy as np

from ..model.arrays import Complexes
from .guards import padded


def convolve(taps: Complexes, streams: Complexes) -> Complexes:
    """Streams (N, T) through taps (K, N, ν+1), whole: (K, T + ν)."""
    from scipy import fft

    length = streams.shape[1] + taps.shape[2] - 1
    size = fft.next_fast_len(max(length, 1))
    spectrum = np.einsum("knf,nf->kf", fft.fft(taps, size), fft.fft(streams, size))
    return fft.ifft(spectrum)[:, :length]


def bin_responses(taps: Complexes, size: int, shift: int) -> Complexes:
    """H (K, N, M) in the bins of a cyclic block, for a delay that is `shift` over the guard."""
    taps = np.pad(taps, ((0, 0), (0, 0), (0, -taps.shape[2] % size)))
    folded = taps.reshape(*taps.shape[:2], -1, size).sum(axis=2)
    return np.fft.fft(np.roll(folded, -shift, axis=2))


def windows(streams: Complexes, count: int, period: int, start: int, size: int) -> Complexes:
    """`size` samples from ℓ·`period` + `start` of streams (K, T), for ℓ < count: (B, K, size)."""
    index = np.arange(count)[:, None] * period + start + np.arange(size)
    missing = max(0, int(index.max(initial=0)) + 1 - streams.shape[1])
    return np.pad(streams, ((0, 0), (0, missing)))[:, index].transpose(1, 0, 2)


def received_symbols(taps: Complexes, blocks: Complexes, guard: int, delay: int) -> Complexes:
    """What the zero-jamming receivers keep, (B, K, M), of zero-padded blocks (B, N, M)."""
    count, _, size = blocks.shape
    return windows(convolve(taps, padded(blocks, guard)), count, size + guard, delay, size)

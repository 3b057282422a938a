"""How far an estimate of a user's taps is from the true channel."""

import numpy as np

from ..channels.paths import path_responses
from ..channels.varying import VaryingChannel
from ..model.arrays import Complexes, Reals

STEPS = 32  # per symbol period, at which delays are tried
MIN_ERROR = 1e-9


class PredictionMeter:
    """For estimates of up to `window` taps.

    No precoder minds a gain, a phase or a delay that all antennas of a user share. So the error is
    1 − |⟨ĥ, h_τ⟩|² / (‖ĥ‖²·‖h_τ‖²), for the delay τ of the true taps h that makes it least.
    """

    def __init__(self, channel: VaryingChannel, window: int) -> None:
        self._size = size = 1 << (window + len(channel.times)).bit_length()
        # At twice the symbol rate nothing aliases, so the true taps can be found at any delay.
        times = channel.times[0] - (size - len(channel.times)) // 2 + np.arange(2 * size) / 2
        self._responses = path_responses(channel.link, channel.delays, times)
        self._turns = np.tile(np.exp(2j * np.pi * np.arange(STEPS) / STEPS), size)

    def errors(self, estimates: Complexes, gains: Complexes) -> Reals:
        """Shares of the energy, for taps (users, N, any) and true path gains (users, N, paths)."""
        size = self._size
        guess, truth = np.fft.fft(estimates, size), np.fft.fft(gains @ self._responses)
        upper, lower = truth[..., :size], truth[..., size:]
        cross = np.zeros((len(guess), STEPS * size), complex)
        cross[:, :size], cross[:, -size:] = _inner(guess, upper), _inner(guess, lower)
        matched = np.fft.ifft(cross, norm="forward")
        swing = _inner(lower, upper).sum(axis=1, keepdims=True)
        scale = (_energy(truth) + 2 * (swing * self._turns).real) * _energy(guess)
        likeness = (matched.real**2 + matched.imag**2) / np.maximum(scale, 1e-300)

        around = likeness.argmax(axis=1)[:, None] + [-1, 0, 1]
        before, top, after = np.take_along_axis(likeness, around % (STEPS * size), axis=1).T
        top += (after - before) ** 2 / np.maximum(8 * (2 * top - before - after), 1e-30)  # parabola
        return np.asarray(np.clip(1 - top, MIN_ERROR, 1))


def _inner(first: Complexes, second: Complexes) -> Complexes:
    return np.asarray(np.sum(first.conj() * second, axis=1))


def _energy(spectra: Complexes) -> Reals:
    return np.asarray(_inner(spectra, spectra).real.sum(axis=1, keepdims=True))

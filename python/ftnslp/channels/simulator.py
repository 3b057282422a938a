"""A K×N multipath channel with noise, at the waveform's rate."""

import math

import numpy as np

from ..model.arrays import Complexes, Reals
from ..waveform.interpolation import sinc_reach, windowed_sinc
from ..waveform.resampler import waveform_noise
from .fading import Fading
from .profiles import complex_normal

MAX_CHUNK = 4096


class WaveformChannel:
    """Streams (N, n) in, streams (K, n) out.

    It delays the signal by just enough that `fading.taps()` is the whole response from the
    transmit resampler's input to the receive resampler's output. It works on fixed chunks, so
    its output does not depend on how the input is cut.
    """

    def __init__(self, fading: Fading, noise_variance: Reals, seed: int = 0) -> None:
        link = fading.link
        self.fading, self.noise_variance = fading, noise_variance
        self._rate, self._rng = link.waveform_rate, np.random.default_rng([seed, 2])
        delays = (fading.paths.delays - fading.times[0] * link.symbol_period) * self._rate
        self._advance, self._filters = _delay_filters(delays, link.bandwidth / self._rate)
        self._memory = self._filters.shape[1] - 1
        self._done = 0  # input samples that went through
        self._fit_chunk()
        self.restart()

    @property
    def seconds(self) -> float:
        """The channel's time."""
        return self._done / self._rate

    def restart(self) -> None:
        """Forget the signal so far. The fading and the noise go on."""
        self._held = np.zeros((self.fading.link.antennas, self._memory), complex)
        self._first_output = self._done + self._advance

    def set_doppler(self, doppler_hz: float) -> None:
        """Change the fading's pace from here on."""
        self.fading.set_doppler(doppler_hz, self.seconds)
        self._fit_chunk()

    def _fit_chunk(self) -> None:
        chunk = MAX_CHUNK
        if self.fading.doppler_hz:  # gains are interpolated along a chunk
            chunk = min(max(int(0.01 * self._rate / self.fading.doppler_hz), 32), MAX_CHUNK)
        self._size = 1 << (max(chunk, 2 * self._memory) - 1).bit_length()
        self._chunk = min(chunk, self._size - self._memory)
        self._response = self._response_at(self._done)

    def push(self, samples: Complexes) -> Complexes:
        """Take samples, and return the outputs of every chunk that they complete."""
        held = np.concatenate([self._held, samples], axis=1)
        pieces: list[np.ndarray] = [np.zeros((self.fading.link.users, 0), complex)]
        while held.shape[1] >= self._memory + self._chunk:
            skipped = max(0, self._first_output - self._done)
            pieces.append(self._convolve(held[:, : self._memory + self._chunk])[:, skipped:])
            held = held[:, self._chunk :]
        self._held = held
        received = np.concatenate(pieces, axis=1)
        if np.any(self.noise_variance):
            deviation = np.sqrt(waveform_noise(self.fading.link, self.noise_variance))
            received += (complex_normal(self._rng, received.shape[::-1]) * deviation).T
        return received

    def flush(self) -> Complexes:
        """What is held, and the channel's tail."""
        wanted = self._held.shape[1] - max(0, self._first_output - self._done)
        return self.push(np.zeros((len(self._held), self._memory + self._chunk), complex))[
            :, :wanted
        ]

    def _convolve(self, samples: Complexes) -> Complexes:
        spectrum = np.fft.fft(samples, self._size)

        def through(response: Complexes) -> Complexes:
            whole = np.fft.ifft(np.einsum("knf,nf->kf", response, spectrum))
            return whole[:, self._memory : self._memory + self._chunk]

        received = through(self._response)
        self._done += self._chunk
        if self.fading.doppler_hz:
            self._response = self._response_at(self._done)
            received += (through(self._response) - received) * np.arange(self._chunk) / self._chunk
        return received

    def _response_at(self, sample: int) -> Complexes:
        gains = self.fading.gains(sample / self._rate)  # by parts, or the filters are copied
        return np.fft.fft(
            gains.real @ self._filters + 1j * (gains.imag @ self._filters), self._size
        )


def _delay_filters(delays: Reals, occupancy: float) -> tuple[int, Reals]:
    """Filters (paths, taps) for `delays` in samples, and the delay that they add."""
    reach = sinc_reach(occupancy)
    advance = max(0, reach - math.floor(delays.min()))
    lags = np.arange(advance + max(0, math.ceil(delays.max())) + reach + 1) - advance
    return advance, np.array([_delay_filter(lags - delay, reach) for delay in delays])


def _delay_filter(lags: Reals, reach: int) -> Reals:
    taps, inside = np.zeros(len(lags)), np.abs(lags) < reach
    taps[inside] = windowed_sinc(lags[inside], reach)
    return taps

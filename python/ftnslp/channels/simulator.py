"""A K×N multipath channel with noise, at the waveform's rate."""

import math

import numpy as np

from ..kernel import waveform as native
from ..model.arrays import Complexes, Reals
from ..waveform.interpolation import sinc_reach, windowed_sinc
from ..waveform.resampler import waveform_noise
from .profiles import complex_normal
from .varying import VaryingChannel

MIN_CHUNK, DEFAULT_CHUNK = 32, 768  # samples
MAX_STRETCH = 1 << 40  # samples: that of a channel at rest


class WaveformChannel:
    """Streams (N, n) in, streams (K, n) out.

    It delays the signal by just enough that `varying.taps()` is the whole response from the
    transmit resampler's input to the receive resampler's output. It works on fixed chunks, so
    its output does not depend on how the input is cut. Over each stretch of several chunks, the
    gains move in a straight line.
    """

    def __init__(self, varying: VaryingChannel, noise_variance: Reals, seed: int = 0) -> None:
        link = varying.link
        self.varying, self.noise_variance = varying, noise_variance
        self._rate, self._rng = link.waveform_rate, np.random.default_rng([seed, 2])
        delays = (varying.delays - varying.times[0] * link.symbol_period) * self._rate
        self._advance, self._filters = _delay_filters(delays, link.bandwidth / self._rate)
        self._memory = self._filters.shape[1] - 1
        self._done = 0  # input samples that went through
        self._along = 0  # of those, the ones in this stretch
        self._last: Complexes  # the filters at its end
        self._fit_chunk()
        self.restart()

    @property
    def latency(self) -> int:
        """The most samples by which the end of an input's response may wait for more input."""
        return 2 * self._memory + self._chunk

    @property
    def seconds(self) -> float:
        """The channel's time."""
        return self._done / self._rate

    def restart(self) -> None:
        """Forget the signal so far. The channel's motion and the noise go on."""
        self._held: Complexes = np.zeros((self.varying.link.antennas, self._memory), np.complex64)
        self._first_output = self._done + self._advance

    def set_doppler(self, doppler_hz: float) -> None:
        """Change the fading's pace from here on."""
        self.varying.set_doppler(doppler_hz, self.seconds)
        self._fit_chunk()

    def push(self, samples: Complexes) -> Complexes:
        """Take samples, and return the outputs of every chunk that they complete."""
        held = np.concatenate([self._held, samples], axis=1, dtype=np.complex64)
        pieces: list[Complexes] = [np.zeros((self.varying.link.users, 0), np.complex64)]
        first = 0
        while (chunks := (held.shape[1] - self._memory - first) // self._chunk) > 0:
            if self._along == self._stretch:
                self._begin_stretch(self._last)
            chunks = min(chunks, (self._stretch - self._along) // self._chunk)
            way = self._along / self._stretch, 1 / self._stretch
            piece = self._convolver.apply(held, first, self._chunk, chunks, *way)
            pieces.append(piece[:, max(0, self._first_output - self._done) :])
            count = piece.shape[1]
            first, self._along, self._done = first + count, self._along + count, self._done + count
        self._held, received = held[:, first:], np.concatenate(pieces, axis=1)
        if np.any(self.noise_variance):
            deviation = np.sqrt(waveform_noise(self.varying.link, self.noise_variance))
            received += (complex_normal(self._rng, received.shape[::-1]) * deviation).T
        return received

    def flush(self) -> Complexes:
        """What is held, and the channel's tail."""
        wanted = self._held.shape[1] - max(0, self._first_output - self._done)
        silence = np.zeros((len(self._held), self._memory + self._chunk), np.complex64)
        return self.push(silence)[:, :wanted]

    def _fit_chunk(self) -> None:
        link, memory = self.varying.link, self._memory
        linear = max(int(min(self.varying.linear_seconds * self._rate, MAX_STRETCH)), MIN_CHUNK)
        size = 1 << (memory + min(linear, max(DEFAULT_CHUNK, memory)) - 1).bit_length()
        self._chunk = min(size - memory, linear)
        self._stretch = linear // self._chunk * self._chunk
        self._convolver = native.Convolver(link.users, link.antennas, memory + 1, size)
        self._begin_stretch(self._response_at(self._done))

    def _begin_stretch(self, first: Complexes) -> None:
        self._along, self._last = 0, self._response_at(self._done + self._stretch)
        self._convolver.set_filters(first, self._last)

    def _response_at(self, sample: int) -> Complexes:
        gains = self.varying.gains(sample / self._rate)  # by parts, or the filters are copied
        return gains.real @ self._filters + 1j * (gains.imag @ self._filters)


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

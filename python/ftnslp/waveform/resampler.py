"""Pulse shaping and matched filtering between the symbol rate and the radio's sample rate.

Waveforms are in volts, for a pulse of energy T₁. A transmitter followed by a receiver gives the
taps RC(i·αξ), centred on lag 0: the receiver takes out the delay of both.
"""

import math

import numpy as np

from ..model import pulse
from ..model.link import Link


def pulse_delay(link: Link) -> int:
    """The transmit filter's delay, in symbol periods."""
    return math.ceil(pulse.half_span(link.rolloff) / pulse.spacing(link))


def waveform_noise(link: Link, variance: np.ndarray) -> np.ndarray:
    """The variance of a waveform sample that leaves `variance` after the matched filter."""
    return variance * link.waveform_rate * link.nyquist_period


class Resampler:
    """A streaming polyphase filter: output m is Σ x[i]·taps[(m + skip)·down − i·up]."""

    def __init__(self, taps: np.ndarray, up: int, down: int, skip: int, streams: int) -> None:
        self._taps, self._up, self._down = taps.astype(np.float32), up, down
        self._held = np.zeros((streams, 0), np.complex64)
        self._start = 0  # the input index of the first held sample: a multiple of `down`
        self._next = skip  # the next output, before skipping

    def push(self, samples: np.ndarray) -> np.ndarray:
        """Take (streams, n) samples, and return the outputs that they complete."""
        from scipy.signal import upfirdn

        up, down = self._up, self._down
        held = np.concatenate([self._held, samples], axis=1, dtype=np.complex64)
        end = max(self._next, -(-(self._start + held.shape[1]) * up // down))
        if end == self._next:
            self._held = held
            return held[:, :0]
        base = self._start * up // down
        result = upfirdn(self._taps, held, up, down)[:, self._next - base : end - base]
        self._next = end
        start = max(self._start, (end * down - len(self._taps)) // up // down * down)
        self._held, self._start = held[:, start - self._start :], start
        return result

    def flush(self) -> np.ndarray:
        """The filter's tail."""
        return self.push(np.zeros((len(self._held), (len(self._taps) - 1) // self._up)))


def shaper(link: Link, streams: int) -> Resampler:
    """From samples at T_s to the waveform. Sample i peaks at (i + `pulse_delay`)·T_s."""
    up, down = link.oversampling.as_integer_ratio()
    return Resampler(_prototype(link), up, down, 0, streams)


def matched_filter(link: Link, streams: int) -> Resampler:
    """From the waveform to samples at T_s, such that the shaper's input i is its output i."""
    up, down = link.oversampling.as_integer_ratio()
    taps = _prototype(link) / (link.waveform_rate * link.nyquist_period)
    return Resampler(taps, down, up, 2 * pulse_delay(link), streams)


def _prototype(link: Link) -> np.ndarray:
    phases = link.oversampling.numerator
    reach = pulse_delay(link) * phases
    time = np.arange(-reach, reach + 1) / phases * pulse.spacing(link)
    return pulse.truncated_root(time, link.rolloff) * math.sqrt(link.packing_ratio)

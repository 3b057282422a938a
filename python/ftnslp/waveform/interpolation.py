"""Polyphase filters, evaluated at any times."""

import math
from collections.abc import Callable

import numpy as np

from ..kernel import waveform as native
from ..model.arrays import Complexes, Reals


class Interpolator:
    """A filter whose `response`, a function of the lag in samples, is zero past `reach`.

    Times are rounded to 1/`phases` of a sample.
    """

    def __init__(self, response: Callable[[Reals], Reals], reach: float, phases: int) -> None:
        self.reach = reach
        before = math.ceil(reach) - 1
        lags = np.arange(phases)[:, None] / phases + before - np.arange(2 * math.ceil(reach))
        self.bank = native.FilterBank(response(lags), before)

    def along(self, signals: Complexes, start: float, step: float, count: int) -> Complexes:
        """Filtered `signals` (…, n), which are zero outside, at `start` + i·`step`: (…, count)."""
        rows = signals.reshape(math.prod(signals.shape[:-1]), signals.shape[-1])
        return self.bank.along(rows, start, step, count).reshape(*signals.shape[:-1], count)


class Resampler:
    """Filters streams that come in pieces. Output m is taken at input time `origin` + m·`step`."""

    def __init__(
        self, interpolator: Interpolator, step: float, origin: float, streams: int
    ) -> None:
        self._filter, self._step, self._origin = interpolator, step, origin
        self._held: Complexes = np.zeros((streams, 0), np.complex64)
        self._start = 0  # the input index of the first held sample
        self._next = 0  # the next output

    def push(self, samples: Complexes) -> Complexes:
        """Take (streams, n) samples, and return the outputs that they complete."""
        self._held = np.concatenate([self._held, samples], axis=1, dtype=np.complex64)
        return self._until(self._start + self._held.shape[1] - self._filter.reach)

    def set_step(self, step: float) -> None:
        """Go on from the next output's time, at another pace."""
        self._origin, self._step = self._origin + self._next * (self._step - step), step

    def flush(self) -> Complexes:
        """The filter's tail."""
        return self._until(self._start + self._held.shape[1] + self._filter.reach)

    def _until(self, time: float) -> Complexes:
        end = max(self._next, math.ceil((time - self._origin) / self._step - 1e-6))
        first = self._next * self._step + self._origin - self._start
        result, self._next = (
            self._filter.along(self._held, first, self._step, end - self._next),
            end,
        )
        needed = math.floor(end * self._step + self._origin - self._filter.reach) - 1
        spent = min(max(0, needed - self._start), self._held.shape[1])
        self._held, self._start = self._held[:, spent:], self._start + spent
        return result


def sinc_reach(occupancy: float) -> int:
    """The reach at which `windowed_sinc` is good to 80 dB over this share of the band."""
    return math.ceil(2.6 / (1 - occupancy)) + 2


def windowed_sinc(lags: Reals, reach: int) -> Reals:
    """The response of a pure delay, under a Kaiser window."""
    inside = np.maximum(1 - (lags / reach) ** 2, 0)
    return np.sinc(lags) * np.i0(8 * np.sqrt(inside)) / np.i0(8) * (inside > 0)

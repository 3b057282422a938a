"""Timing, clock drift, phase and gain, from the precoded pilots.

The pilots arrive clean only at the instants that the transmitter's CSI was measured for. Finding
those instants therefore repeats that sampling phase, and shows the delay and the guard too,
with nothing remembered from earlier frames.
"""

import dataclasses
from collections.abc import Callable

import numpy as np

from .format import MIN_PILOTS, FrameFormat, Slots

Sampler = Callable[[np.ndarray], np.ndarray]  # the matched filter's output, at times in symbols
SEARCH_PILOTS = 96
SMOOTHED_PILOTS = 61
FALSE_ALARM_EXPONENT = 20  # the search accepts noise with probability exp(−20) a candidate
STEP = 0.05  # of the numerical derivative, in symbols


@dataclasses.dataclass(frozen=True, eq=False)
class Payload:
    """A frame's data symbols, scaled to the unit constellation, and what tracking found."""

    symbols: np.ndarray
    guard: int
    drift: float  # of the receiver's clock against the transmitter's, as a ratio
    evm: float  # the pilots' RMS error, over the constellation's RMS
    sure_until: float  # the time up to which the pilots show that no samples were lost


class PilotTracker:
    """Demodulates one user's share of frames."""

    def __init__(self, frame: FrameFormat, user: int) -> None:
        self._frame = frame
        self._pilots = frame.link.points[frame.pilot_labels(user)]
        fixed = isinstance(frame.link.guard, int)
        guards = [int(frame.link.guard)] if fixed else range(frame.window + 1)
        self._guards = [guard for guard in guards if self._search_pilots(guard) >= MIN_PILOTS]

    def demodulate(self, sample: Sampler) -> Payload | None:
        """The payload, or None if the frame has no pilots for this user."""
        found = self._search(sample)
        if found is None:
            return None
        slots, start = found
        times = slots.times[slots.pilots].astype(float)
        drift, count = 0.0, min(SEARCH_PILOTS, len(times))
        # Fit over ever more of the frame, so that drift never outruns the last fit.
        for wanted in (count, count, *(count * 6**power for power in range(1, 5))):
            seen = sample(start + times[:wanted] * (1 + drift))
            count = _intact(seen * self._pilots[: len(seen)].conj())
            shift, slope = self._correction(sample, start + times[:count] * (1 + drift))
            start, drift = start + shift, drift + slope
            if count < len(seen) or (
                wanted >= len(times) and abs(shift) + abs(slope) * times[-1] < 0.1
            ):
                break
        times, pilots = times[:count], self._pilots[:count]
        received = sample(start + times * (1 + drift))
        gains = _gain_track(received / pilots)
        at = slots.times[slots.data]
        inverse = np.interp(at, times, 1 / gains).astype(np.complex64)
        evm = float(np.sqrt(np.mean(np.abs(received / gains - pilots) ** 2)))
        symbols, sure = sample(start + at * (1 + drift)) * inverse, max(0, count - SMOOTHED_PILOTS)
        return Payload(symbols, slots.guard, drift, evm, start + times[sure])

    def _search_pilots(self, guard: int) -> int:
        return min(SEARCH_PILOTS, len(self._frame.slots(guard).pilots))

    def _search(self, sample: Sampler) -> tuple[Slots, float] | None:
        """The guard and the time, to half a symbol, at which the first pilots match best."""
        frame = self._frame
        lags = np.arange(6 * frame.window)  # half symbols, from a window early to two late
        origin, halves = frame.precoded_start - frame.window, np.empty(0, np.complex64)
        best: tuple[float, int, float] = (0.0, 0, 0.0)
        for guard in self._guards:
            slots, count = frame.slots(guard), self._search_pilots(guard)
            index = lags[:, None] + 2 * slots.times[slots.pilots[:count]]
            more = sample(origin + np.arange(len(halves), index[-1, -1] + 1) / 2)
            halves = np.concatenate([halves, more])
            seen, pilots = halves[index], self._pilots[:count].astype(np.complex64)
            energy = (np.abs(halves) ** 2)[index].sum(axis=1) * np.sum(np.abs(pilots) ** 2)
            match = np.abs(seen @ pilots.conj()) ** 2 / (energy + 1e-30)
            significance = -(count - 1) * np.log1p(-min(float(match.max()), 1 - 1e-9))
            if significance > best[0]:
                best = significance, guard, origin + int(match.argmax()) / 2
            if match.max() > 0.6 and significance > FALSE_ALARM_EXPONENT:
                break  # a wrong guard matches only some of the pilots
        if best[0] < FALSE_ALARM_EXPONENT:
            return None
        self._guards.sort(key=lambda guard: guard != best[1])  # try it first next time
        return frame.slots(best[1]), best[2]

    def _correction(self, sample: Sampler, times: np.ndarray) -> tuple[float, float]:
        """One Gauss-Newton step on the pilots' error: the shift at the first, and the slope."""
        pilots = self._pilots[: len(times)]
        early, now, late = sample(times + np.array([[-STEP], [0], [STEP]])) / pilots
        error, slope = now - _gain_track(now), (late - early) / (2 * STEP)
        slope -= _smoothed(slope)  # what is common to all pilots only changes the gain
        span = times - times[0]
        basis = np.array([slope, slope * span / span[-1]])
        normal = (basis @ basis.conj().T).real
        step = -np.linalg.lstsq(normal, (basis.conj() @ error).real, rcond=None)[0]
        return float(np.clip(step[0], -0.5, 0.5)), float(np.clip(step[1], -0.5, 0.5) / span[-1])


def _smoothed(values: np.ndarray) -> np.ndarray:
    index, half = np.arange(len(values)), SMOOTHED_PILOTS // 2
    low, high = np.maximum(index - half, 0), np.minimum(index + half + 1, len(values))
    sums = np.concatenate([[0], np.cumsum(values)])
    return (sums[high] - sums[low]) / (high - low)


def _gain_track(gains: np.ndarray) -> np.ndarray:
    """Noisy complex gains, smoothed along their mean turn. Never zero."""
    lag = min(16, len(gains) // 2)
    turn = np.exp(1j * np.angle(np.vdot(gains[:-lag], gains[lag:])) / lag * np.arange(len(gains)))
    track = _smoothed(gains / turn) * turn
    return np.where(np.abs(track) > 1e-30, track, 1)


def _intact(gains: np.ndarray) -> int:
    """How many pilots come before samples were lost, or the recording ends."""
    strength = np.abs(_smoothed(gains))
    weak = np.flatnonzero(strength < 0.5 * strength[0])
    return max(int(weak[0]) - 4, min(8, len(gains))) if len(weak) else len(gains)

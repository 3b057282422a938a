"""A channel that is known at a series of instants, and is played in time."""

import dataclasses
import functools

import numpy as np

from ..model import pulse
from ..model.arrays import Complexes, Reals
from ..model.checks import MAX_TAPS
from ..model.link import Link
from ..waveform.interpolation import sinc_reach, windowed_sinc
from .fading import Fading
from .paths import Paths, tap_times
from .varying import VaryingChannel

JUDGED_SNAPSHOTS = 16  # these, spread over a trace, show how far its taps reach
# Between snapshots, the cubic is followed in this many straight pieces.
PIECES = 4


@dataclasses.dataclass(frozen=True, eq=False)
class Trace:
    """`gains` (snapshots, K, N, paths) at `delays`, for rising `times` from 0, both in seconds."""

    gains: Complexes
    delays: Reals
    times: Reals

    @functools.cached_property
    def interval(self) -> float:
        """The median time between snapshots."""
        return float(np.median(np.diff(self.times)))

    def at(self, seconds: float) -> Complexes:
        """The gains, by Catmull and Rom's cubic. At each end, the trace turns round."""
        times, last = self.times, len(self.times) - 1
        seconds = times[last] - abs(seconds % (2 * times[last]) - times[last])
        index = min(int(np.searchsorted(times, seconds, "right")), last) - 1
        near = [max(index - 1, 0), index, index + 1, min(index + 2, last)]
        before, start, end, after = times[near]
        u = (seconds - start) / (end - start)
        rise = u * u * (3 - 2 * u)
        leaving = u * (1 - u) ** 2 * (end - start) / (end - before)
        arriving = u * u * (u - 1) * (end - start) / (after - start)
        weights = [-leaving, 1 - rise - arriving, rise + leaving, arriving]
        return np.tensordot(weights, self.gains[near], 1)


class Playback(VaryingChannel):
    """A trace, as `link` sees it."""

    def __init__(self, link: Link, trace: Trace) -> None:
        spans = [
            tap_times(link, Paths(gains, trace.delays))[[0, -1]]
            for gains in trace.gains[examples(len(trace.gains))]
        ]
        first, last = np.min(spans), np.max(spans)
        super().__init__(link, trace.delays, np.arange(first, last + 1)[:MAX_TAPS])
        self.trace = trace

    @property
    def linear_seconds(self) -> float:
        return self.trace.interval / PIECES

    def gains(self, seconds: float) -> Complexes:
        return self.trace.at(seconds)

    def checked_doppler(self, doppler_hz: float) -> float:
        if doppler_hz:
            raise ValueError(
                "doppler_hz cannot be set while a trace plays, because the trace already defines "
                "how the channel changes"
            )
        return 0.0


def in_time(link: Link, channel: Paths | Trace, doppler_hz: float, seed: int) -> VaryingChannel:
    """A trace as it plays, or paths as they fade at `doppler_hz`."""
    if isinstance(channel, Trace):
        return Playback(link, channel)
    return Fading(link, channel, doppler_hz, seed)


def examples(snapshots: int) -> list[int]:
    """The indices of a few of so many snapshots, evenly spread."""
    return sorted({round(at) for at in np.linspace(0, snapshots - 1, JUDGED_SNAPSHOTS)})


def on_shared_delays(link: Link, gains: Complexes, delays: Reals) -> tuple[Complexes, Reals]:
    """Paths whose `delays` (snapshots, paths) change, as paths on one grid of delays.

    The two have the same response in the link's band.
    """
    step, reach = 1 / (2 * link.bandwidth), sinc_reach(1 / 2)
    first, last = np.floor(delays.min() / step) - reach, np.ceil(delays.max() / step) + reach
    if last - first > 2 * MAX_TAPS:
        raise ValueError(
            f"the delays range over {np.ptp(delays):.4g} s, which is too long for this link: are "
            "they in seconds, and is nyquist_period right?"
        )
    grid, lags = np.arange(first, last + 1), np.linspace(-reach, reach, 4096 * reach + 1)
    table = windowed_sinc(lags, reach)
    spread = [
        each @ np.interp(grid - own[:, None] / step, lags, table)
        for each, own in zip(gains, delays, strict=True)
    ]
    return np.array(spread), grid * step


def mean_gain(link: Link, gains: Complexes, delays: Reals) -> float:
    """The power gain in the link's band, as a mean over all axes of `gains` but the paths'."""
    lags = (delays[:, None] - delays) / link.symbol_period * pulse.spacing(link)
    overlap, rows = pulse.raised_cosine(lags, link.rolloff), gains.reshape(-1, len(delays))
    parts = np.ascontiguousarray(rows.real), np.ascontiguousarray(rows.imag)
    return float(sum(np.vdot(part @ overlap, part) for part in parts) / len(rows))

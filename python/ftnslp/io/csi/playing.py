"""A CSI file as the channel of a simulated radio: at unit gain, and played in time."""

import math
from typing import NamedTuple

import numpy as np

from ...channels.paths import Paths, check_shape
from ...channels.trace_fitting import paths_behind_responses, paths_behind_taps
from ...channels.traces import Trace, mean_gain, on_shared_delays
from ...model.arrays import Complexes, Reals
from ...model.checks import warn_of_link, whole
from ...model.link import Link
from .reader import Csi

MAX_STEP_DB = -7.0  # between neighbouring snapshots; a cubic cannot follow larger changes
DOPPLER_IS_GIVEN = "doppler_hz is given; that snapshot fades with the given Doppler shift"


class Played(NamedTuple):
    """A channel, and what the user should know of how it was made."""

    channel: Paths | Trace
    notes: tuple[str, ...] = ()


def played(link: Link, channel: Paths | Csi, snapshot: int = 0, held: str = "") -> Played:
    """`channel` from `snapshot` on. `Paths` stay as they are.

    If there is a reason to hold one snapshot and not to play them, `held` gives it.
    """
    if isinstance(channel, Paths):
        return Played(channel)
    if not isinstance(channel, Csi):
        raise TypeError(
            f"the channel must be Paths, or what load_csi returns, not {type(channel).__name__}"
        )
    check_shape(link, channel.values.shape[1:])
    count = len(channel.values)
    snapshot = whole("snapshot", snapshot, 0, count - 1)
    if channel.times is not None and not held and snapshot < count - 1:
        return _trace(link, channel, channel.times, snapshot)
    gains, delays, notes = _scaled(link, channel, slice(snapshot, snapshot + 1))
    only = f"only snapshot {snapshot} of {count} is used"
    if count > 1 and channel.times is None and not held:
        warn_of_link(
            f"{only}, since the file has no interval_s or time vector: to play them all, give "
            "--snapshot-interval (snapshot_interval= in Python)",
            stacklevel=3,
        )
    elif count > 1:
        notes = (f"{only}, since {held or 'it is the last'}", *notes)
    return Played(Paths(gains[0], delays), notes)


def _trace(link: Link, csi: Csi, times: Reals, first: int) -> Played:
    gains, delays, notes = _scaled(link, csi, slice(None))
    step_db = 10 * math.log10(mean_gain(link, np.diff(gains, axis=0), delays) + 1e-30)
    if step_db > MAX_STEP_DB:
        warn_of_link(
            f"neighbouring snapshots differ by {step_db:.0f} dB relative to their power, which is "
            "too much to interpolate. Either they are too far apart in time, or each has a random "
            "phase or delay that you should remove first",
            stacklevel=4,
        )
    trace = Trace(gains[first:], delays, times[first:] - times[first])
    playing = (
        f"{len(trace.times)} snapshots are played, {1e3 * trace.interval:.4g} ms apart; after "
        f"{trace.times[-1]:.4g} s the trace runs backwards, then forwards again, and so on"
    )
    return Played(trace, (playing, *notes))


def _scaled(link: Link, csi: Csi, which: slice) -> tuple[Complexes, Reals, tuple[str, ...]]:
    """The gains and the delays of those snapshots' paths, at unit mean gain."""
    if not (peak := float(np.abs(csi.values[which]).max())):
        raise ValueError("the channel is zero for every user and antenna")
    values = csi.values[which] / peak
    if csi.frequencies is not None:
        gains, delays = paths_behind_responses(link, values, csi.frequencies)
    elif csi.delays is None:
        flat = values.shape[3] == 1  # a matrix stands for one path, and has no pulse in it
        gains, delays = (values, np.zeros(1)) if flat else paths_behind_taps(link, values)
    elif csi.delays.ndim == 1:
        gains, delays = values, csi.delays
    elif len(values) == 1:
        gains, delays = values, csi.delays[which][0]
    else:
        gains, delays = on_shared_delays(link, values, csi.delays[which])
    if not (gain := mean_gain(link, gains, delays)) > 1e-20:
        raise ValueError("the channel has no gain in the link's band")
    scale_db = -10 * math.log10(gain) - 20 * math.log10(peak)
    note = f"the channel is scaled by {scale_db:+.1f} dB, to a mean gain of 1"
    return gains / math.sqrt(gain), delays, (note,)

"""Choosing the guard and the delay of cyclic blocks.

Taps δ − R to δ see a block as if it were periodic. What the taps leave of the guard is the edge,
where one block fades into the next: a hard step would let out what the pulse otherwise removes.
"""

import numpy as np

from ...channels.paths import power_profile, significant
from ...model.arrays import Complexes
from ...model.checks import MAX_TAPS, warn_of_link
from ...model.link import Link
from ...model.padding import EDGE
from ..timing import Timing


def prefix_timing(
    link: Link, taps: Complexes, current: Timing | None, edge: int = EDGE
) -> tuple[Timing, int]:
    """The timing, and as much of `edge` as it leaves. `current` stays while it is about right."""
    if isinstance(link.guard, int) and taps.shape[2] - 1 + edge <= link.guard == link.delay:
        return Timing(link.guard, link.guard), edge
    profile = power_profile(taps)
    kept = significant(link, profile)
    first, order = (int(kept[0]), int(kept[-1])) if len(kept) else (0, 0)
    guard, delay = link.guard, link.delay
    if isinstance(guard, str) and isinstance(delay, str):
        keep = current is not None and 0 <= current.guard - order - edge <= EDGE
        guard = delay = current.guard if current and keep else min(order + edge, MAX_TAPS)
    elif isinstance(guard, str):
        guard = delay
    elif isinstance(delay, str):  # as much of the energy as the guard can cover
        covered = np.convolve(profile, np.ones(guard + 1))[guard:]
        delay = guard if guard >= order else guard + int(covered.argmax())
    timing = Timing(int(guard), int(delay))
    if timing.delay < order or timing.delay - timing.guard > first:
        warn_of_link(
            f"with guard = {guard} and delay = {delay} the cyclic prefix does not cover the "
            f"channel's taps {first} to {order}, so blocks will interfere: leave both at auto",
            stacklevel=2,
        )
    return timing, max(0, min(timing.delay - order, timing.guard, edge))

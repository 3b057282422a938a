"""When a file's snapshots were taken."""

import math

import numpy as np

from ...model.arrays import Reals
from ...model.checks import real
from .arrays import Stored
from .names import timing_meaning

MIN_INTERVAL, MAX_INTERVAL = 1e-9, 1e6  # seconds


def evenly(snapshots: int, interval: float) -> Reals:
    """The times of so many snapshots."""
    return np.arange(snapshots) * real("snapshot_interval", interval, MIN_INTERVAL, MAX_INTERVAL)


def timing_names(arrays: dict[str, Stored], snapshots: int) -> list[str]:
    """The arrays that may give the times of so many snapshots, with the vectors first."""
    shapes = {"times": [snapshots], "interval": []}
    return [
        name
        for wanted, shape in shapes.items()
        for name, stored in arrays.items()
        if (timing_meaning(name) or [""])[0] == wanted
        and [size for size in stored.shape if size != 1] == shape
    ]


def stored_times(arrays: dict[str, Stored], snapshots: int, notes: list[str]) -> Reals | None:
    """In seconds from the first, if the file gives them. It adds what it did to `notes`."""
    for name in timing_names(arrays, snapshots):
        meaning, unit = timing_meaning(name) or ("", math.nan)
        values = np.real(arrays[name].load()).astype(float).ravel()
        with np.errstate(all="ignore"):
            times = unit * (values - values[0] if meaning == "times" else values * range(snapshots))
            steps = np.diff(times)
        if np.all((steps >= MIN_INTERVAL) & (steps <= MAX_INTERVAL)):
            notes.append(f'"{name}" holds the {meaning} of the snapshots')
            return times
        notes.append(f"{name} is ignored, because the times that it gives do not increase")
    return None

"""The rows of a closed loop's frames, as a CSV file and a plot."""

import contextlib
import csv
import math
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from ..io.atomic import replacing
from .frame_log import ROW
from .plots.frames import plot_frames

VERSION = 1
MAX_PLOTTED = 4000  # frames; of a longer run every second one is plotted, or every fourth…


@contextlib.contextmanager
def frame_table(table: Path, plot: Path) -> Iterator[Callable[[np.ndarray], None]]:
    """Yield a function that takes each frame's rows. Both files appear when the body has ended."""
    plotted: list[np.ndarray] = []
    stride = 1

    def add(rows: np.ndarray) -> None:
        nonlocal stride
        writer.writerows([VERSION, *map(_cell, row)] for row in rows.tolist())
        if rows["frame"][0] % stride == 0:
            plotted.append(rows)
        if len(plotted) > MAX_PLOTTED:
            plotted[:], stride = plotted[::2], 2 * stride

    with replacing(table) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["version", *(ROW.names or ())])
        yield add
    if plotted:
        plot_frames(np.array(plotted), plot)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.10g}"
    return value

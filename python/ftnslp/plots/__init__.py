"""Figures. They use Matplotlib's objects alone, so they need no display and touch no settings."""

from pathlib import Path
from typing import Any

from ..files.atomic import replacing


def new_figure(rows: int, columns: int, panel: tuple[float, float] = (4.0, 3.2)) -> tuple[Any, Any]:
    """A figure and its flat array of gridded axes, each `panel` inches."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(panel[0] * columns, panel[1] * rows), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    for each in axes:
        each.grid(alpha=0.3)
    return figure, axes


def save(figure: Any, *paths: Path) -> None:
    """Write `figure` whole, in the format of each path's suffix."""
    for path in paths:
        with replacing(path) as scratch:
            figure.savefig(scratch, dpi=150)

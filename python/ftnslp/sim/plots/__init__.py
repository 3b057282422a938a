"""Figures. They use Matplotlib's objects alone, so they need no display and touch no settings."""

from pathlib import Path
from typing import Any

from ...io.atomic import replacing

# Okabe and Ito's colours, with dashes that still differ in grey.
COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#000000", "#56B4E9")
DASHES = ("-", "--", "-.", ":")


def new_figure(rows: int, columns: int, panel: tuple[float, float] = (4.0, 3.2)) -> tuple[Any, Any]:
    """A figure and its flat array of gridded axes, each `panel` inches."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(panel[0] * columns, panel[1] * rows), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    for each in axes:
        each.grid(alpha=0.3)
    return figure, axes


def look(curve: int) -> dict[str, Any]:
    """The colour and the dashes of the curve of that number."""
    return {"color": COLOURS[curve % len(COLOURS)], "linestyle": DASHES[curve % len(DASHES)]}


def literal(text: str) -> str:
    """A user's text, which Matplotlib would otherwise read as TeX between dollar signs."""
    return text.replace("$", r"\$")


def name_curves(legend: Any, names: list[str]) -> None:
    """Set a legend's labels afterwards, since it passes over those that start with "_"."""
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(literal(name))


def save(figure: Any, *paths: Path) -> None:
    """Write `figure` whole, in the format of each path's suffix."""
    for path in paths:
        with replacing(path) as scratch:
            figure.savefig(scratch, dpi=150)

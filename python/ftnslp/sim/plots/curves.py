"""A study's curves, with their confidence intervals."""

import math
import textwrap
from pathlib import Path
from typing import Any

import numpy as np

from ..studies.plot_table import Plot
from ..studies.points import Point
from ..studies.study import Study
from ..studies.summary import FIGURES
from . import literal, look, name_curves, new_figure, save
from .signals import plot_peaks

AXIS_LABELS = {
    "users": "users K",
    "antennas": "antennas N",
    "subcarriers": "subcarriers M",
    "alpha": "acceleration α",
    "beta": "packing β",
    "target_sinr_db": "target SINR (dB)",
    "guard": "guard R (samples)",
    "delay": "delay δ (samples)",
    "lookahead": "look-ahead L (samples)",
    "csi_error_db": "CSI error (dB)",
    "doppler_hz": "Doppler (Hz)",
    "transmit_snr_db": "transmit SNR (dB)",
    "fixed_power": "equal power",
    "papr_db": "peak limit (dB)",
    "amplifier_backoff_db": "amplifier's back-off (dB)",
}
PHRASES = {
    "users": "{} users",
    "antennas": "{} antennas",
    "constellation": "{}",
    "normalisation": "power normalised per {}",
}
MAX_COLUMNS = 4
MARKERS = "os^vDPX*"
LEGEND_LETTERS_PER_INCH = 14
LEGEND_HANDLE_LETTERS = 9  # the line and the gaps beside each name


def plot_study_peaks(
    study: Study, draws: list[list[dict[str, Any]]], plot: Plot, folder: Path
) -> None:
    """Write the peaks' distribution as PNG and PDF, pooled along each curve."""
    curves: dict[str, list[list[float]]] = {}
    for point, its_draws in zip(study.points, draws, strict=True):
        shares = [draw["exceeding"] for draw in its_draws if "exceeding" in draw]
        if shares and plot.shows(point.scheme, point.place):
            curves.setdefault(_curve_name(point, plot), []).extend(shares)
    pooled = {name: np.mean(shares, axis=0) for name, shares in curves.items()}
    plot_peaks(pooled, folder / f"{plot.name}.png", folder / f"{plot.name}.pdf")


def plot_study(study: Study, rows: list[dict[str, Any]], plot: Plot, folder: Path) -> None:
    """Write `plot` as PNG and PDF."""
    shown = [i for i, point in enumerate(study.points) if plot.shows(point.scheme, point.place)]
    points, rows = [study.points[i] for i in shown], [rows[i] for i in shown]
    titles = [_split_title(point, plot) for point in points]
    splits = list(dict.fromkeys(titles))
    cells = [(panel, split) for panel in plot.panels for split in splits]
    columns = len(splits) if plot.split else 2 if len(cells) == 4 else min(len(cells), 3)
    if columns > MAX_COLUMNS and len(plot.panels) == 1:
        columns = math.ceil(columns / math.ceil(columns / MAX_COLUMNS))
    figure, axes = new_figure(
        math.ceil(len(cells) / columns), columns, (max(4.2, 6.4 / columns), 3.6)
    )
    names = [_curve_name(point, plot) for point in points]
    styles, handles = {name: i for i, name in enumerate(dict.fromkeys(names))}, {}
    for number, (panel, ((x, y), split)) in enumerate(zip(axes, cells, strict=False)):
        chosen = [i for i, title in enumerate(titles) if title == split]
        for name, style in styles.items():
            if curve := [rows[i] for i in chosen if names[i] == name and plot.along in rows[i]]:
                handles[name] = _draw(panel, curve, x, y, style)
        for axis, key in ((panel.xaxis, x), (panel.yaxis, y)):
            _label(panel, axis, key, [rows[i] for i in chosen])
        title = f"({chr(ord('a') + number % 26)}) {literal(split)}"
        lowest = [points[i].link.min_alpha for i in chosen]
        if x == "alpha" and np.ptp(lowest) < 0.01:  # the block's length moves it by less
            handles["α_min"] = panel.axvline(lowest[0], color="grey", linestyle=":")
        panel.set_title(title, loc="left", fontsize=10)
    for panel in axes[len(cells) :]:
        panel.remove()
    heading = ", ".join([study.title, *_settings(plot.where)])
    figure.suptitle(f"{literal(heading)} (bars: 95% confidence)", fontsize=11, wrap=True)
    _add_legend(figure, handles, 2 * columns)
    save(figure, folder / f"{plot.name}.png", folder / f"{plot.name}.pdf")


def _add_legend(figure: Any, handles: dict[str, Any], max_columns: int) -> None:
    """Name the curves under the panels, in as many columns as fit."""
    letters = int(LEGEND_LETTERS_PER_INCH * figure.get_figwidth())
    names = [textwrap.fill(name, letters - LEGEND_HANDLE_LETTERS) for name in handles]
    widest = max((len(line) for name in names for line in name.splitlines()), default=0)
    across = max(1, min(len(names), max_columns, letters // (widest + LEGEND_HANDLE_LETTERS)))
    lines = math.ceil(sum(name.count("\n") + 1 for name in names) / across)
    # Before Matplotlib 3.7 the layout leaves no room for a figure's legend, but it does for this.
    figure.supxlabel("\n".join(" " * (lines + 1)), fontsize=11.5)
    figure.set_figheight(figure.get_figheight() + 0.19 * max(0, lines - 3))
    placing = {"loc": "lower center", "ncol": across, "frameon": False, "fontsize": 9}
    name_curves(figure.legend(handles.values(), ["curve"] * len(names), **placing), names)


def _split_title(point: Point, plot: Plot) -> str:
    return ", ".join(_settings({key: point.place.get(key, "none") for key in plot.split}))


def _settings(values: dict[str, Any]) -> list[str]:
    usual = {key: f"{AXIS_LABELS.get(key, key)} = {value}" for key, value in values.items()}
    return [PHRASES.get(key, "").format(values[key]) or text for key, text in usual.items()]


def _curve_name(point: Point, plot: Plot) -> str:
    told = {plot.along, *plot.split, *plot.where}
    if "csi_error_db" in told and point.place.get("expected_csi_error_db") == point.place.get(
        "csi_error_db"
    ):
        told.add("expected_csi_error_db")
    rest = [f"{key} = {value}" for key, value in point.place.items() if key not in told]
    return ", ".join([point.scheme, *rest])


def _draw(panel: Any, curve: list[dict[str, Any]], x: str, y: str, style: int) -> Any:
    (xs, x_error), (ys, y_error) = _values(curve, x), _values(curve, y)
    line = look(style)
    bars = {"fmt": "none", "ecolor": line["color"], "elinewidth": 0.7, "alpha": 0.6}
    line |= {"marker": MARKERS[style % len(MARKERS)], "markersize": 5, "fillstyle": "none"}
    (drawn,) = panel.plot(xs, ys, linewidth=1.2, **line)
    places = drawn.get_xydata()  # names have become numbers, which Matplotlib 3.5's bars need
    if np.isfinite(places).all(axis=1).any():
        panel.errorbar(*places.T, y_error, x_error, **bars)
    return drawn


def _values(curve: list[dict[str, Any]], key: str) -> tuple[Any, Any]:
    if key not in FIGURES:
        values = [row[key] for row in curve]
        numeric = all(isinstance(value, int | float) for value in values)
        return values if numeric else [literal(str(value)) for value in values], None
    _, scale, logarithmic = FIGURES[key]
    low, value, high = (
        np.array([row[key + end] for row in curve]) * scale for end in ("_low", "", "_high")
    )
    value[~np.isfinite(high) | (logarithmic & (value <= 0))] = np.nan
    return value, np.maximum([value - low, high - value], 0)


def _label(panel: Any, axis: Any, key: str, rows: list[dict[str, Any]]) -> None:
    from matplotlib import ticker

    label, _, logarithmic = FIGURES.get(
        key, (AXIS_LABELS.get(key, key.replace("_", " ")), 1, False)
    )
    axis.set_label_text(label)
    if logarithmic and any(0 < row[key] < math.inf for row in rows):
        panel.set(**{f"{axis.axis_name}scale": "log"})
        low, high = axis.get_view_interval()
        if high < 30 * low:  # a narrow range reads better in plain numbers
            axis.set_major_locator(
                ticker.LogLocator(subs=(1, 2, 5) if high > 4 * low else range(1, 10))
            )
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(ticker.NullFormatter())
    elif all(isinstance(row.get(key), int) for row in rows):
        axis.set_major_locator(ticker.MaxNLocator(integer=True, steps=[1, 2, 4, 5, 10]))

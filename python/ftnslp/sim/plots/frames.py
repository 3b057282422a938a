"""A closed loop's frames over time."""

from pathlib import Path

import numpy as np

from . import look, new_figure, save

MEAN_FRAMES = 10
MAX_NAMED_USERS = 8


def plot_frames(table: np.ndarray, path: Path) -> None:
    """`table` is (frames, users), of the rows that `FrameLog` makes."""
    figure, panels = new_figure(3, 2, (5.0, 2.6))
    bits = dict(zip(table["mcs"].ravel(), table["bits_per_symbol"].ravel(), strict=True))
    names = sorted({*table["mcs"].ravel()} - {""}, key=lambda name: (bits[name], name))
    places = {name: place for place, name in enumerate(names)}
    for user, rows in enumerate(table.T):
        curves = {
            "goodput (Mbit/s)": 8e-6 * _running(rows["delivered_bytes"], rows["duration"]),
            "packets lost (%)": 100 * _running(rows["lost_packets"], rows["packets"]),
            "MCS": [places.get(name, np.nan) for name in rows["mcs"]],
            "EVM (%)": 100 * rows["evm"],
            "CSI age (ms)": 1e3 * rows["csi_age"],
            "prediction error (dB)": rows["prediction_error_db"],
        }
        for panel, (label, values) in zip(panels, curves.items(), strict=True):
            style = look(user) | {"marker": ".", "markersize": 2.5, "linewidth": 0.8}
            panel.plot(rows["time"], values, label=f"user {user}", **style)
            panel.set(ylabel=label, xlim=(0, rows["time"][-1] + rows["duration"][-1]))
    for panel in panels[:2]:
        panel.set_title(f"mean of {MEAN_FRAMES} frames", fontsize="small")
    for panel in panels[[0, 1, 3, 4]]:
        panel.set_ylim(bottom=0)
    panels[2].set_yticks(range(len(names)), names, fontsize="x-small")
    for panel in panels[-2:]:
        panel.set_xlabel("time (s)")
    if table.shape[1] <= MAX_NAMED_USERS:
        panels[0].legend(fontsize="small")
    save(figure, path)


def _running(amounts: np.ndarray, totals: np.ndarray) -> np.ndarray:
    above, below = (
        np.convolve(each, np.ones(MEAN_FRAMES))[: len(each)] for each in (amounts, totals)
    )
    return np.asarray(above / np.where(below > 0, below, np.nan))

"""One snapshot of a CSI file, and how the others differ from it."""

from pathlib import Path
from typing import Any

import numpy as np

from ...io.csi.reader import Csi
from ...model.arrays import Reals
from . import new_figure, save

POINTS = 256


def spectrum(csi: Csi, snapshot: int) -> tuple[np.ndarray, np.ndarray, str]:
    """Rising frequencies, the response (K, N, F) at them, and their unit."""
    values = csi.values[snapshot]
    if csi.frequencies is not None:
        order = np.argsort(csi.frequencies)
        return csi.frequencies[order] / 1e6, values[..., order], "MHz"
    band, delays, unit = np.linspace(-0.5, 0.5, POINTS), np.arange(values.shape[2]), "1/T_s"
    if csi.delays is not None:  # wide enough to resolve the paths
        delays, unit = _delays(csi, snapshot) * 1e6, "MHz"
        band = band * len(delays) / (np.ptp(delays) or 1)
    return band, values @ np.exp(-2j * np.pi * np.outer(delays, band)), unit


def delay_profile(csi: Csi, snapshot: int) -> tuple[np.ndarray, np.ndarray, str]:
    """Delays, each user's power (K, delays) at them, and their unit."""
    values = csi.values[snapshot]
    delays: Reals = np.arange(values.shape[2], dtype=float)
    unit = "taps"
    if csi.delays is not None:
        delays, unit = _delays(csi, snapshot) * 1e6, "µs"
    elif csi.frequencies is not None:
        band, values, _ = spectrum(csi, snapshot)
        delays, unit = np.linspace(-0.5, 0.5, POINTS) * len(band) / (np.ptp(band) or 1), "µs"
        window = np.hamming(len(band))
        values = (values * window / window.sum()) @ np.exp(2j * np.pi * np.outer(band, delays))
    return delays, np.mean(np.abs(values) ** 2, axis=1), unit


def plot_channel(csi: Csi, snapshot: int, path: Path) -> None:
    """Each user's delay profile and gain, and the singular values, across the band."""
    delays, profile, delay_unit = delay_profile(csi, snapshot)
    band, response, band_unit = spectrum(csi, snapshot)
    timed = csi.times is not None and len(csi.times) > 1
    figure, (by_delay, by_frequency, modes, *_) = new_figure(1, 3 + timed, (4.2, 3.4))
    if timed:
        _plot_change(figure.axes[-1], csi, snapshot)
    marks = "-" if csi.kind == "response" else "o"
    for user, (powers, row) in enumerate(zip(profile, response, strict=True)):
        shown = np.where(powers > 0, _db(powers), np.nan)  # files pad their paths with zeros
        by_delay.plot(delays, shown, marks, markersize=3, label=f"user {user}")
        by_frequency.plot(band, _db(np.mean(np.abs(row) ** 2, axis=0)))
    modes.plot(band, _db(np.linalg.svd(response.transpose(2, 0, 1), compute_uv=False) ** 2), "k")
    by_delay.set(xlabel=f"delay ({delay_unit})", ylabel="mean power over antennas (dB)")
    by_frequency.set(xlabel=f"frequency ({band_unit})", ylabel="mean gain over antennas (dB)")
    modes.set(xlabel=f"frequency ({band_unit})", ylabel="singular values (dB)")
    if csi.users <= 8:
        by_delay.legend()
    save(figure, path)


def _plot_change(panel: Any, csi: Csi, snapshot: int) -> None:
    """How similar each snapshot is to the chosen one, which shows the coherence time."""
    for user in range(csi.users):
        rows = csi.values[:, user].reshape(len(csi.values), -1)
        norms = np.linalg.norm(rows, axis=1) * np.linalg.norm(rows[snapshot])
        panel.plot(csi.times, np.abs(rows @ rows[snapshot].conj()) / np.where(norms, norms, np.nan))
    panel.set(xlabel="time (s)", ylabel=f"correlation with snapshot {snapshot}", ylim=(0, 1.05))


def _delays(csi: Csi, snapshot: int) -> np.ndarray:
    assert csi.delays is not None
    return csi.delays if csi.delays.ndim == 1 else csi.delays[snapshot]


def _db(power: Reals) -> np.ndarray:
    return 10 * np.log10(np.maximum(power, 1e-8 * (power.max() or 1)))

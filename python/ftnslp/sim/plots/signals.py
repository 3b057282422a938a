"""Received constellations, and the transmitted spectrum and peaks."""

import math
from pathlib import Path

import numpy as np

from ...model.arrays import Complexes, Reals
from ...model.link import Link, alphabet
from ...waveform.peaks import LEVELS_DB
from ...waveform.spectrum import CHANNEL_SPACING, power_spectrum
from . import look, name_curves, new_figure, save


def plot_constellations(link: Link, symbols: Complexes, path: Path) -> None:
    """Each user's `symbols` (K, n), over the edges of the constructive regions."""
    columns = min(link.users, 4)
    figure, axes = new_figure(math.ceil(link.users / columns), columns, (3.2, 3.6))
    reach = max(2.0, 1.05 * float(np.percentile(np.abs(symbols), 99)))
    edges = alphabet(link).outline(2 * reach, 2)
    for user, (panel, received) in enumerate(zip(axes, symbols, strict=False)):
        panel.plot(received.real, received.imag, ".", markersize=2, alpha=0.4)
        panel.plot(edges.real.T, edges.imag.T, color="C3", linewidth=0.8)
        panel.plot(link.points.real, link.points.imag, "o", color="C3", markersize=3)
        panel.set(title=f"user {user}", xlabel="in phase / q", aspect="equal")
        panel.set(xlim=(-reach, reach), ylim=(-reach, reach))
    for panel in axes[::columns]:
        panel.set_ylabel("quadrature / q")
    for panel in axes[link.users :]:
        panel.remove()
    save(figure, path)


def plot_spectrum(link: Link, waveforms: Complexes, rate: float, path: Path) -> None:
    """The spectrum of `waveforms` (N, n), with the pulse's band marked."""
    frequencies, density = power_spectrum(waveforms, rate)
    figure, (panel,) = new_figure(1, 1, (6.4, 3.6))
    panel.plot(frequencies / 1e6, 10 * np.log10(density / (density.max() or 1) + 1e-12))
    half = link.bandwidth / 2e6
    panel.axvspan(-half, half, alpha=0.1, label="(1 + ρ)ξ/T₁")
    for side, label in ((-1, "adjacent channels"), (1, None)):
        centre = 2 * half * side * CHANNEL_SPACING
        panel.axvspan(centre - half, centre + half, alpha=0.1, color="C1", label=label)
    panel.set(xlabel="frequency (MHz)", ylabel="density over its peak (dB)", ylim=(-80, 5))
    panel.set_xlim(-3.4 * half, 3.4 * half)
    panel.set_title("Transmitted spectrum, all antennas")
    panel.legend()
    save(figure, path)


def plot_peaks(curves: dict[str, Reals], *paths: Path) -> None:
    """The distribution of each named waveform's power: its shares over `LEVELS_DB`."""
    figure, (panel,) = new_figure(1, 1, (6.4, 4.2))
    gaussian = np.exp(-(10 ** (LEVELS_DB / 10)))
    lines = panel.semilogy(LEVELS_DB, gaussian, color="silver", linewidth=4)
    for number, shares in enumerate(curves.values()):
        lines += panel.plot(LEVELS_DB, np.maximum(shares, 1e-12), **look(number))
    panel.set(xlabel="power over the mean of all antennas (dB)", ylabel="share of the time over it")
    panel.set(title="Peaks before the amplifiers", xlim=(0, LEVELS_DB[-1]), ylim=(1e-6, 1))
    legend = panel.legend(lines, ["curve"] * len(lines), fontsize=8, loc="lower left")
    name_curves(legend, ["Gaussian noise", *curves])
    save(figure, *paths)

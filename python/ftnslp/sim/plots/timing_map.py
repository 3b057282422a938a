"""Energy and residual IBI over the delay and the guard."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...model.arrays import Complexes
from ...model.checks import MAX_TAPS, held_warnings
from ...model.link import Link, alphabet, padding_of
from ...precoding.registry import scheme_for
from ...precoding.timing import Timing
from ...precoding.zero_padded.trial import try_scheme
from . import new_figure, save

GUARDS, DELAYS, BLOCKS = 10, 18, 12
FLOOR_DB = -60


def plot_timing_map(
    link: Link, taps: Complexes, chosen: Timing, path: Path, progress: Callable[[int], None]
) -> None:
    """Try the timings around `chosen`, telling `progress` how many of GUARDS × DELAYS are done.

    The residual is the mean square by which symbols fall short of their regions, over q².
    """
    guards, delays = padding_of(link).timings_to_map(*chosen, GUARDS, DELAYS)
    energy, residual = np.zeros((2, len(guards), len(delays)))
    for done, (row, column) in enumerate(np.ndindex(energy.shape)):
        guard, delay = np.minimum([guards[row], delays[column]], MAX_TAPS)
        with held_warnings():  # the map shows it
            scheme = scheme_for(link)(link.replace(guard=guard, delay=delay), taps)
        trial = try_scheme(scheme, BLOCKS)
        short = np.maximum(1 - alphabet(link).clearance(trial.received, trial.labels), 0)
        energy[row, column] = trial.energy_db
        residual[row, column] = np.mean((short * alphabet(link).min_distance / 2) ** 2)
        progress(done + 1)
    least = energy[guards == chosen.guard, delays == chosen.delay][0]
    figure, axes = new_figure(1, 2, (5.6, 3.8))
    for panel, values, label, limits in (
        (axes[0], energy, "energy per symbol, over q² (dB)", (least - 2, least + 12)),
        (axes[1], 10 * np.log10(residual + 1e-12), "residual IBI, over q² (dB)", (FLOOR_DB, 0)),
    ):
        panel.grid(False)
        mesh = panel.pcolormesh(
            delays, guards, values, vmin=limits[0], vmax=limits[1], cmap="viridis_r"
        )
        figure.colorbar(mesh, ax=panel, label=label, extend="both")
        panel.plot(chosen.delay, chosen.guard, "*", color="red", markersize=12, label="in use")
        panel.set(xlabel="delay δ (samples)", ylabel="guard R (samples)", xticks=delays[::2])
    axes[0].legend(loc="upper left")
    save(figure, path)

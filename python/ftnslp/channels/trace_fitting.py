"""One set of paths behind all snapshots of a response, or of taps.

The delays and their powers are learnt from a few snapshots. One linear map then gives the gains of
all, so that the paths move as smoothly as the snapshots do.
"""

import numpy as np

from ..model.arrays import Complexes, Reals
from ..model.link import Link
from .fitting import MARGIN, fit_response, fit_taps, phasors
from .paths import Paths, path_responses
from .traces import examples

MIN_NOISE = 1e-7  # of a link's energy


def paths_behind_responses(
    link: Link, responses: Complexes, frequencies: Reals
) -> tuple[Complexes, Reals]:
    """The gains (snapshots, K, N, paths) and the delays."""
    paths, used = fit_response(link, _side_by_side(responses), frequencies)
    kept = np.isin(frequencies, used)
    shapes = phasors(paths.delays, frequencies[kept])
    return _gains(responses[..., kept], shapes, paths), paths.delays


def paths_behind_taps(link: Link, taps: Complexes) -> tuple[Complexes, Reals]:
    """Likewise, for taps at T_s that include the pulse."""
    paths = fit_taps(link, _side_by_side(taps))
    shapes = path_responses(link, paths.delays, np.arange(-MARGIN, taps.shape[3] + MARGIN))
    padded = np.pad(taps, [(0, 0)] * 3 + [(MARGIN, MARGIN)])
    return _gains(padded, shapes, paths), paths.delays


def _side_by_side(values: Complexes) -> Complexes:
    """A few snapshots, as one that has more antennas."""
    return np.concatenate(list(values[examples(len(values))]), axis=1)


def _gains(values: Complexes, shapes: np.ndarray, fitted: Paths) -> Complexes:
    """By Wiener's filter, for the powers and the noise that the few snapshots showed."""
    seen = _side_by_side(values)
    energies = np.sum(np.abs(seen) ** 2, axis=(1, 2))[:, None, None]
    weights = 1 / np.where(energies > 0, energies, np.inf)  # so that all users count alike
    deviations = np.sqrt(np.sum(weights * np.abs(fitted.gains) ** 2, axis=(0, 1)))
    noise = np.sum(weights * np.abs(seen - fitted.gains @ shapes) ** 2) + MIN_NOISE
    scaled = deviations[:, None] * shapes
    normal = scaled @ scaled.conj().T + noise / shapes.shape[1] * np.eye(len(shapes))
    mapping = np.linalg.solve(normal, scaled).conj().T * deviations
    return np.asarray(values.reshape(-1, len(mapping)) @ mapping).reshape(*values.shape[:3], -1)

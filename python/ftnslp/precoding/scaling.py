"""Solvers work at unit channel gain and unit amplitude. These are the problem's terms there."""

import numpy as np

from ..model.arrays import Complexes
from ..model.link import Link

SLIDING_ENERGY_FLOOR = 1e-3  # a sliding window sees the whole null, not one block's view of it
UNCERTAIN_ENERGY_FLOOR = 0.02
# Samples in the pulse's null cost no energy, but larger ones than this show the taps' truncation.
SAMPLES_OVER_ENERGY = 4


def normalised(link: Link, taps: Complexes) -> tuple[Complexes, float]:
    """Taps of unit mean gain over the users that have any, and the amplitude divided out."""
    peak = float(np.abs(taps).max())
    if peak < 1e-150:
        return np.zeros_like(taps), 1.0
    gains = np.sum(np.abs(taps / peak) ** 2, axis=2).mean(axis=1)
    mean_gain = gains[gains > 0].mean()
    scale = peak * float(np.sqrt(mean_gain))
    # A user whom all the power allowed could not bring to half its amplitude is given up, so
    # that the power is not spent on it.
    reach = gains / mean_gain * link.antennas * 10 ** (link.power_limit_db / 10)
    powers = link.amplitudes**2
    servable = reach * powers.sum() >= powers / 4
    return taps / scale * servable[:, None, None], scale


def uncertainty(link: Link) -> tuple[float, float]:
    """The regularisation and the ridge that the expected CSI error calls for."""
    if link.expected_csi_error_db is None:
        return 0.0, 0.0
    # Meeting a constraint more closely than the CSI is known buys nothing. And the error does
    # not share the pulse's null, so samples there are no longer free.
    error = 10 ** (link.expected_csi_error_db / 10)
    return error, max(error, min(60 * error, UNCERTAIN_ENERGY_FLOOR))


def block_limits(link: Link, at_least_db: float = -np.inf) -> dict[str, float]:
    """The most that one block's xᴴC_f x and xᴴx may be, at unit gain and amplitude."""
    limit = 10 ** (max(link.power_limit_db, at_least_db) / 10) * link.users * link.subcarriers
    return {"energy_limit": limit, "sample_limit": SAMPLES_OVER_ENERGY * limit}

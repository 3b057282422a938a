"""Solvers work at unit channel gain and unit amplitude. These are the problem's terms there."""

import math

import numpy as np

from ..kernel import model as native
from ..model.arrays import Complexes
from ..model.link import Link, target_powers

SLIDING_ENERGY_FLOOR = 1e-3  # a sliding window sees the whole null, not one block's view of it
UNCERTAIN_ENERGY_FLOOR = 0.02
# Samples in the pulse's null cost no energy, but larger ones than this show the taps' truncation.
SAMPLES_OVER_ENERGY = 4


def normalised_rows(link: Link, taps: Complexes) -> tuple[Complexes, float, list[int]]:
    """The rows of the users that can be served, the amplitude divided out, and those users.

    The mean gain over the users that have any is then 1.
    """
    peak, gains = native.peak_and_gains(taps)
    if peak < 1e-150:
        return taps[:0], 1.0, []
    mean_gain = sum(gains) / sum(gain > 0 for gain in gains)
    # A user whom all the power allowed could not bring to half its amplitude is given up, so
    # that the power is not spent on it.
    powers = target_powers(link)
    reach = link.antennas * 10 ** (link.power_limit_db / 10) * sum(powers) / mean_gain
    served = [user for user, gain in enumerate(gains) if gain * reach >= powers[user] / 4]
    rows = taps if len(served) == len(taps) else taps[served]
    scale = peak * math.sqrt(mean_gain)
    return rows / scale, scale, served


def normalised(link: Link, taps: Complexes) -> tuple[Complexes, float]:
    """The same, with a row of zeros for each user that cannot be served."""
    rows, scale, served = normalised_rows(link, taps)
    unit_taps = np.zeros(taps.shape, rows.dtype)
    unit_taps[served] = rows
    return unit_taps, scale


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

"""The regularisation ε that trades a symbol's miss against the noise, as MMSE precoding does."""

import numpy as np

from ..channels.paths import heard_users
from ..model import pulse
from ..model.arrays import Complexes
from ..model.link import Link
from .power import fixed_energy
from .scaling import SLIDING_ENERGY_FLOOR, normalised

SAMPLED_BINS = 64
ROUNDS = 30


def noise_regularisation(link: Link, taps: Complexes) -> float:
    """ε = σ² over the energy sent for a user's symbol, for taps of unit mean gain.

    With a fixed power that energy is known. Otherwise it is what regularised zero forcing spends,
    with this same ε, on reaching the targets.
    """
    unit_taps, scale = normalised(link, taps)
    if not (served := heard_users(unit_taps)).any():
        return 0.0
    noise = float(np.sum((link.noise_variance * np.ones(link.users))[served]))
    if link.transmit_snr_db is not None:
        return noise / (fixed_energy(link) * scale**2)
    turns = np.outer(np.arange(taps.shape[2]), np.arange(SAMPLED_BINS) + 0.5) / SAMPLED_BINS
    response = (unit_taps[served] @ np.exp(-2j * np.pi * turns)).transpose(2, 0, 1)
    shaping = pulse.folded_spectrum(2 * SAMPLED_BINS, pulse.spacing(link), link.rolloff)[1::2]
    gains = np.linalg.svd(response, compute_uv=False) ** 2
    gains /= shaping[:, None] + SLIDING_ENERGY_FLOOR
    wanted = float(np.sum(link.amplitudes[served] ** 2))
    regularisation = noise / wanted
    for _ in range(ROUNDS):
        arriving = np.mean(gains / (gains + regularisation))
        regularisation = (
            noise * arriving**2 / (wanted * np.mean(gains / (gains + regularisation) ** 2))
        )
    return float(regularisation)

"""`rzf`: regularised zero forcing on the same blocks, and for the same receiver."""

import numpy as np

from ...model import pulse
from ...model.arrays import Complexes, Reals
from ...model.link import Link
from ..scaling import SLIDING_ENERGY_FLOOR
from .ci_mmse import CiMmse


def rzf_matrices(h: Complexes, regularisation: Reals | float) -> Complexes:
    """The regularised zero-forcing precoder W = Hᴴ·(H·Hᴴ + λ·I)⁻¹.

    Args:
        h: channel matrices H, (…, K, N).
        regularisation: λ, one value or one per matrix.

    Returns:
        W, (…, N, K). The antennas send x = W·s.
    """
    adjoint = h.conj().swapaxes(-1, -2)
    diagonal = np.asarray(regularisation)[..., None, None] * np.eye(h.shape[-2])
    return adjoint @ np.linalg.inv(h @ adjoint + diagonal)


def bin_weights(link: Link, response: Complexes, regularisation: float, ridge: float) -> Complexes:
    """W (M, N, K) for the `response` (M, K, N) of a cyclic block, at unit mean gain.

    A sample in bin f costs the energy C(f) + ℓ, so there λ = ε·(C(f) + ℓ). C is the pulse's
    spectrum, ε the `regularisation`, and ℓ the `ridge` on top of its floor.
    """
    shaping = pulse.folded_spectrum(link.subcarriers, pulse.spacing(link), link.rolloff)
    return rzf_matrices(response, regularisation * (shaping + SLIDING_ENERGY_FLOOR + ridge))


class RegularisedZeroForcing(CiMmse):
    """x = W·q·s in each bin, for the W of `bin_weights` and the ε of least mean squared error.

    The kernel applies W, in the factors that it makes for any cyclic precoder.
    """

    moves_points = limits_peaks = False

"""The multicarrier modulator: the IFrFT, then the shift Σ_β that centres the band."""

import numpy as np

from ..model.arrays import Complexes
from ..model.checks import MAX_SUBCARRIERS
from ..model.link import Link

MAX_CONDITION = 1e11  # complex128 subcarriers then carry the samples to better than 1e-4


def carriers(subcarriers: int, beta: float, samples: int) -> Complexes:
    """exp(j2πβ·m·(m' − (M−1)/2)/M)/√M for m < `samples`. With M samples this is B, and x = Bd."""
    frequencies = beta * (np.arange(subcarriers) - (subcarriers - 1) / 2) / subcarriers
    return np.exp(2j * np.pi * np.outer(np.arange(samples), frequencies)) / np.sqrt(subcarriers)


class Modulator:
    """Converts blocks (…, M) between subcarrier values d and time samples x = Bd."""

    def __init__(self, link: Link) -> None:
        if link.subcarriers > MAX_SUBCARRIERS:
            raise ValueError(
                f"the modulator takes at most {MAX_SUBCARRIERS} subcarriers: give the precoder "
                'output="samples", and leave out the modulator'
            )
        self._matrix = carriers(link.subcarriers, link.beta, link.subcarriers)
        condition = np.linalg.cond(self._matrix)
        if condition > MAX_CONDITION:
            raise ValueError(
                f"at subcarriers = {link.subcarriers} and beta = {link.beta:g} the modulator's "
                f"condition number is {condition:.0e}, so even complex128 subcarriers cannot carry "
                'the signal: give the precoder output="samples", and leave out the modulator'
            )

    def samples(self, subcarriers: Complexes) -> Complexes:
        """x = Bd."""
        return subcarriers @ self._matrix.T

    def subcarriers(self, samples: Complexes) -> Complexes:
        """The d for which Bd is `samples`."""
        columns = samples.reshape(-1, samples.shape[-1]).T
        return np.linalg.solve(self._matrix, columns).T.reshape(samples.shape)

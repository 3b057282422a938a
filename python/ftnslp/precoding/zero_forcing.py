"""The baseline: zero-forcing OFDM with a guard as long as the channel."""

from typing import Any

import numpy as np

from ..channels.fitting import trusted_taps
from ..model.link import Link
from ..waveform.modulator import carriers
from .precoder import checked_symbols


class ZeroForcing:
    """Linear zero forcing on each subcarrier, with R = ν whatever the link's guard and delay.

    The subcarriers are orthogonal (β narrows the pulse alone), and keep Σ₁'s shift, so that none
    sits in the band-edge null at α_min.
    """

    def __init__(self, link: Link, taps: Any) -> None:
        taps = trusted_taps(link, taps)
        self.link = link
        self.guard = taps.shape[2] - 1
        size = link.subcarriers
        response = taps @ carriers(size, 1.0, taps.shape[2]).conj() * np.sqrt(size)
        self._weights = np.linalg.pinv(response.transpose(2, 0, 1), 1e-9) * link.amplitudes
        self._modulator = carriers(size, 1.0, size)

    def precode(self, symbols: Any) -> np.ndarray:
        """Symbols (B, K, M) → unpadded time samples (B, N, M)."""
        symbols = checked_symbols(self.link, symbols)
        if not np.isfinite(symbols).all():
            raise ValueError("symbols contain NaN or infinity")
        return (self._modulator @ (self._weights @ symbols.T).transpose(1, 0, 2)).transpose(2, 0, 1)

    def demodulate(self, received: np.ndarray) -> np.ndarray:
        """(…, P) samples, from the end of each block's guard on, → (…, M) symbols, times q."""
        return demodulate(received, self.link.subcarriers)


def demodulate(received: np.ndarray, subcarriers: int) -> np.ndarray:
    """Overlap-add and the DFT, as one product: the overlap folds with the shift's own sign."""
    return received @ carriers(subcarriers, 1.0, received.shape[-1]).conj()

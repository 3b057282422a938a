"""The baseline: zero-forcing OFDM with a guard as long as the channel."""

from typing import Any

import numpy as np

from ..model.link import Link
from ..waveform.layout import Format
from ..waveform.modulator import carriers
from .problem import Timing
from .scheme import DEFAULT_SETUP, Scheme, Setup, checked_symbols
from .timing import fixed_timing


class ZeroForcing(Scheme):
    """Linear zero forcing on each subcarrier, with R = ν whatever the link's guard and delay.

    The subcarriers are orthogonal (β narrows the pulse alone), and keep Σ₁'s shift, so that none
    sits in the band-edge null at α_min.
    """

    receiver = "ofdm_receiver"

    def __init__(self, link: Link, taps: Any, setup: Setup = DEFAULT_SETUP) -> None:
        super().__init__(link, taps, setup)
        if link.padding != "zero":
            raise ValueError(f'zero forcing needs padding = "zero", not "{link.padding}"')
        taps, size = self.taps, link.subcarriers
        self.timing = Timing(taps.shape[2] - 1, 0)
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
        return self.symbols(received, self.link.subcarriers)

    @staticmethod
    def fixed_timing(link: Link) -> Timing | None:
        return Timing(link.guard, 0) if isinstance(link.guard, int) else fixed_timing(link)

    @staticmethod
    def window(current: Format, subcarriers: int) -> tuple[int, int]:
        return current.guard, subcarriers + current.guard

    @staticmethod
    def symbols(windows: np.ndarray, subcarriers: int) -> np.ndarray:
        # Overlap-add and the DFT, as one product: the overlap folds with the shift's own sign.
        return windows @ carriers(subcarriers, 1.0, windows.shape[-1]).conj()

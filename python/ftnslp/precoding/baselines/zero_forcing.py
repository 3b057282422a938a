"""The baseline: zero-forcing OFDM with a guard as long as the channel."""

import numpy as np

from ...model.arrays import ArrayLike, Complexes, Reals
from ...model.link import Link
from ...waveform.block_map import BlockFormat
from ...waveform.modulator import carriers
from ..scheme import DEFAULT_SETUP, Scheme, Setup, finite_symbols
from ..stats import Stats
from ..timing import Timing
from ..zero_padded.timing import fixed_timing


class ZeroForcing(Scheme):
    """Linear zero forcing on each subcarrier, with R = ν whatever the link's guard and delay.

    The subcarriers are orthogonal (β narrows the pulse alone), and keep Σ₁'s shift, so that none
    sits in the band-edge null at α_min.
    """

    receiver = "ofdm_receiver"

    def __init__(self, link: Link, taps: ArrayLike, setup: Setup = DEFAULT_SETUP) -> None:
        super().__init__(link, taps, setup)
        if link.padding != "zero":
            raise ValueError(f'zero forcing needs padding = "zero", not "{link.padding}"')
        taps, size = self.taps, link.subcarriers
        self.timing = Timing(taps.shape[2] - 1, 0)
        response = taps @ carriers(size, 1.0, taps.shape[2]).conj() * np.sqrt(size)
        self._weights = np.linalg.pinv(response.transpose(2, 0, 1), 1e-9) * link.amplitudes
        misses = response.transpose(2, 0, 1) @ self._weights / link.amplitudes[:, None]
        self._interference = np.sum(np.abs(misses - np.eye(link.users)) ** 2, axis=2).mean(axis=0)
        self._modulator = carriers(size, 1.0, size)

    def interference(self, stats: Stats) -> Reals:
        return self._interference

    def precode(self, symbols: ArrayLike) -> Complexes:
        """Symbols (B, K, M) → unpadded time samples (B, N, M)."""
        symbols = finite_symbols(self.link, symbols)
        return (self._modulator @ (self._weights @ symbols.T).transpose(1, 0, 2)).transpose(2, 0, 1)

    def demodulate(self, received: Complexes) -> Complexes:
        """(…, P) samples, from the end of each block's guard on, → (…, M) symbols, times q."""
        return _subcarriers(received, self.link.subcarriers)

    @staticmethod
    def fixed_timing(link: Link) -> Timing | None:
        return Timing(link.guard, 0) if isinstance(link.guard, int) else fixed_timing(link)

    @staticmethod
    def window(current: BlockFormat, subcarriers: int) -> tuple[int, int]:
        return current.guard, subcarriers + current.guard

    @staticmethod
    def symbols(windows: Complexes, current: BlockFormat) -> Complexes:
        return Scheme.symbols(_subcarriers(windows, windows.shape[-1] - current.guard), current)


def _subcarriers(windows: Complexes, subcarriers: int) -> Complexes:
    """Overlap-add and the DFT, as one product: the overlap folds with the shift's own sign."""
    return windows @ carriers(subcarriers, 1.0, windows.shape[-1]).conj()

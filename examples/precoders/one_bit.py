"""Precoding for one-bit digital-to-analogue converters: every sample is ±1 ± j.

The size of the received points depends on the channel, so the receivers must know one scale factor
per block. The example shows `flat`, `keep_samples`, `receive` and an option. Run its study with:

    ftnslp sweep one_bit.toml --out one_bit
"""

import numpy as np
from gnuradio import ftnslp


def quantised(values: np.ndarray) -> np.ndarray:
    """The nearest of the four values ±1 ± j."""
    return np.copysign(1, values.real) + 1j * np.copysign(1, values.imag)


class OneBit:
    """Quantised zero forcing, improved by coordinate descent on the squared error |s − βHx|².

    Each of the `passes` chooses the best sample for every antenna in turn, with the others fixed.
    """

    flat = True  # the constructor gets one channel matrix H, (K, N)
    keep_samples = True  # a cross-fade between blocks would create more than two levels

    def __init__(self, link: ftnslp.Link, h: np.ndarray, passes: int = 3) -> None:
        self.h, self.passes = h / link.amplitudes[:, None], passes
        self.scale = np.ones((1, 1, 1))  # β, which stays 1 in a receiver that never precodes

    def precode(self, symbols: np.ndarray) -> np.ndarray:
        """Map the symbols (B, K, M) to one-bit samples (B, N, M), and store β for `receive`."""
        x = quantised(np.linalg.pinv(self.h) @ symbols)
        for _ in range(self.passes):
            scale = self.best_scale(symbols, x)
            miss = symbols / scale - self.h @ x
            for antenna, column in enumerate(self.h.T):
                miss += column[:, None] * x[:, None, antenna]
                x[:, antenna] = quantised(column.conj() @ miss)
                miss -= column[:, None] * x[:, None, antenna]
        self.scale = self.best_scale(symbols, x)
        return x

    def receive(self, received: np.ndarray) -> np.ndarray:
        """Scale the received points (B, K, M) to the size of the constellation."""
        return received * self.scale

    def best_scale(self, symbols: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The factor β of each block, (B, 1, 1), for which βHx contains the symbols with gain 1."""
        along = np.sum(symbols.conj() * (self.h @ x), axis=(1, 2), keepdims=True).real
        return np.sum(np.abs(symbols) ** 2, axis=(1, 2), keepdims=True) / along

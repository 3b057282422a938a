"""One-bit precoding: every sample is ±1 ± j, and the receivers know one scale per block.

ftnslp sweep one_bit.toml --out one_bit
"""

import numpy as np
from gnuradio import ftnslp


def quantised(values: np.ndarray) -> np.ndarray:
    return np.copysign(1, values.real) + 1j * np.copysign(1, values.imag)


class OneBit:
    """Quantised zero forcing, then `passes` of coordinate descent on |s − βHx|²."""

    flat = True
    keep_samples = True  # no fade between blocks, which would add levels

    def __init__(self, link: ftnslp.Link, h: np.ndarray, passes: int = 3) -> None:
        self.h, self.passes = h / link.amplitudes[:, None], passes
        self.scale = np.ones((1, 1, 1))  # β; a receiver that has not precoded keeps this

    def precode(self, symbols: np.ndarray) -> np.ndarray:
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
        return received * self.scale

    def best_scale(self, symbols: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The β of each block, (B, 1, 1), with which the symbols arrive at their own size."""
        along = np.sum(symbols.conj() * (self.h @ x), axis=(1, 2), keepdims=True).real
        return np.sum(np.abs(symbols) ** 2, axis=(1, 2), keepdims=True) / along

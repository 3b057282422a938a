"""Tomlinson-Harashima precoding for square QAM, which needs a modulo operation at the receiver.

The example shows `flat` and `receive`. Run its study with:

    ftnslp sweep tomlinson_harashima.toml --out thp
"""

import numpy as np
from gnuradio import ftnslp


class TomlinsonHarashima:
    """Cancels the interference user by user, and bounds the power with a modulo operation."""

    flat = True  # the constructor gets one channel matrix H, (K, N)

    def __init__(self, link: ftnslp.Link, h: np.ndarray) -> None:
        levels = np.unique(link.points.real.round(9))
        self.period = len(levels) * (levels[1] - levels[0])  # of the modulo operation
        q, r = np.linalg.qr((h / link.amplitudes[:, None]).conj().T)  # H = Rᴴ Qᴴ
        self.weights = q / r.diagonal().conj()
        self.feedback = r.conj().T / r.diagonal().conj()  # H times the weights: lower triangular

    def precode(self, symbols: np.ndarray) -> np.ndarray:
        """Map the symbols (B, K, M) to the antennas' samples (B, N, M)."""
        sent = symbols.copy()
        for user, row in enumerate(self.feedback):
            sent[:, user] = self.modulo(symbols[:, user] - row[:user] @ sent[:, :user])
        return self.weights @ sent

    def receive(self, received: np.ndarray) -> np.ndarray:
        """Remove the multiples of the period that the transmitter added."""
        return self.modulo(received)

    def modulo(self, values: np.ndarray) -> np.ndarray:
        """Reduce the real and imaginary parts to within half a period of zero."""
        return values - self.period * np.round(values / self.period)

"""Tomlinson-Harashima precoding for square QAM: a precoder with a receiver of its own.

ftnslp sweep tomlinson_harashima.toml --out thp
"""

import numpy as np
from gnuradio import ftnslp


class TomlinsonHarashima:
    flat = True  # so it is given one matrix H, (K, N)

    def __init__(self, link: ftnslp.Link, h: np.ndarray) -> None:
        levels = np.unique(link.points.real.round(9))
        self.period = len(levels) * (levels[1] - levels[0])
        q, r = np.linalg.qr((h / link.amplitudes[:, None]).conj().T)  # H = Rᴴ Qᴴ
        self.weights = q / r.diagonal().conj()
        self.feedback = r.conj().T / r.diagonal().conj()  # H times the weights: lower triangular

    def precode(self, symbols: np.ndarray) -> np.ndarray:
        sent = symbols.copy()
        for user, row in enumerate(self.feedback):
            sent[:, user] = self.modulo(symbols[:, user] - row[:user] @ sent[:, :user])
        return self.weights @ sent

    def receive(self, received: np.ndarray) -> np.ndarray:
        return self.modulo(received)

    def modulo(self, values: np.ndarray) -> np.ndarray:
        return values - self.period * np.round(values / self.period)

"""A precoder of one's own: regularised zero forcing, bin by bin, for cyclic padding.

ftnslp loopback --padding cyclic --precoder my_precoder.py:Regularised
"""

import numpy as np
from gnuradio import ftnslp


class Regularised:
    def __init__(self, link: ftnslp.Link, taps: np.ndarray) -> None:
        h = np.fft.fft(taps, link.subcarriers).transpose(2, 0, 1)  # (M, K, N)
        hh = h.conj().swapaxes(1, 2)
        loading = 0.003 * np.mean(np.abs(h) ** 2) * np.eye(link.users)
        weights = hh @ np.linalg.inv(h @ hh + loading)  # (M, N, K)
        gains = np.einsum("fkn,fnk->k", h, weights).real / link.subcarriers
        self.weights = weights * link.amplitudes / gains

    def precode(self, symbols: np.ndarray) -> np.ndarray:
        spectra = np.einsum("fnk,bkf->bnf", self.weights, np.fft.fft(symbols))
        return np.fft.ifft(spectra)  # points (B, K, M) → samples (B, N, M)

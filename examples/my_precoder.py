"""An example of your own precoder: regularised zero forcing in each frequency bin.

It needs cyclic padding. Run it with:

    ftnslp loopback --padding cyclic --precoder my_precoder.py:Regularised
"""

import numpy as np
from gnuradio import ftnslp


class Regularised:
    """Regularised zero forcing, with one matrix for each of the M frequency bins."""

    def __init__(self, link: ftnslp.Link, taps: np.ndarray) -> None:
        h = np.fft.fft(taps, link.subcarriers).transpose(2, 0, 1)  # (M, K, N)
        hh = h.conj().swapaxes(1, 2)
        regularisation = 0.003 * np.mean(np.abs(h) ** 2) * np.eye(link.users)
        weights = hh @ np.linalg.inv(h @ hh + regularisation)  # (M, N, K)
        # Each user must receive link.amplitudes times its symbols, on average.
        gains = np.einsum("fkn,fnk->k", h, weights).real / link.subcarriers
        self.weights = weights * link.amplitudes / gains

    def precode(self, symbols: np.ndarray) -> np.ndarray:
        """Map the symbols (B, K, M) of B blocks to the antennas' samples (B, N, M)."""
        spectra = np.einsum("fnk,bkf->bnf", self.weights, np.fft.fft(symbols))
        return np.fft.ifft(spectra)

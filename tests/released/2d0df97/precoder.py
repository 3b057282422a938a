"""A user's class that uses every optional member of the protocol."""

import numpy as np


class Delayed:
    """Regularised zero forcing in each bin, which holds its last block back."""

    guard = delay = 48

    def __init__(self, link, taps):
        self.link, self.stats = link, {}
        self.held = np.empty((0, link.antennas, link.subcarriers), complex)
        self.update(taps)

    def update(self, taps):
        link = self.link
        assert taps.shape[:2] == (link.users, link.antennas) and link.padding == "cyclic"
        h = np.fft.fft(taps, link.subcarriers).transpose(2, 0, 1)
        hh = h.conj().swapaxes(1, 2)
        error = 10 ** ((link.expected_csi_error_db or -40) / 10) * np.mean(np.abs(h) ** 2)
        self.weights = hh @ np.linalg.inv(h @ hh + error * np.eye(link.users)) * link.amplitudes

    def precode(self, symbols):
        x = np.fft.ifft(np.einsum("fnk,bkf->bnf", self.weights, np.fft.fft(symbols)))
        self.stats = {"power": np.mean(np.abs(x) ** 2, axis=(1, 2))}
        ready, self.held = np.split(np.concatenate([self.held, x]), [-1])
        return ready

    def flush(self):
        rest, self.held = self.held, self.held[:0]
        return rest

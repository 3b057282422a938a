"""`ci-mmse`: constructive interference, with misses as large as the noise makes worthwhile."""

import dataclasses
import math

import numpy as np

from ...model.arrays import ArrayLike, Complexes, Integers, Reals
from ...model.link import Link
from ...waveform.block_map import BlockFormat
from ...waveform.propagation import bin_responses
from ..cyclic.scheme import CyclicBlocks
from ..labels import pinned
from ..regularisation import noise_regularisation
from ..scheme import DEFAULT_SETUP, Setup
from ..stats import Stats

PROBE_SYMBOLS, PROBE_SPACING = 4096, 7
MIN_GAIN = 1e-3


class CiMmse(CyclicBlocks):
    """Minimises the energy plus |u − Hx|²/ε, over x and over points u in their regions.

    The misses draw every symbol inward. That is made up for on average, and the format tells each
    user what is left, since QAM's decisions depend on it.
    """

    keeps_regions = False

    def __init__(self, link: Link, taps: ArrayLike, setup: Setup = DEFAULT_SETUP) -> None:
        super().__init__(link, taps, setup)
        self._shares: Reals = np.ones(link.users)
        if not setup.framed and self._served:  # or pilots tell the receivers
            gains = self._probed_gains()
            mean = float(gains[self._served].mean())
            self._gain, self._shares = self._gain / mean, gains / mean

    @property
    def format(self) -> BlockFormat:
        amplitudes = tuple(map(float, self.link.amplitudes * self._shares))
        return dataclasses.replace(super().format, amplitudes=amplitudes)

    def send_into(self, labels: Integers, out: Complexes) -> Stats:
        stats = super().send_into(labels, out)
        return dataclasses.replace(stats, softened=np.zeros(len(labels), bool))

    def _noise_regularisation(self) -> float:
        return noise_regularisation(self.link, self.taps)

    def _probed_gains(self) -> Reals:
        """With which each user gets symbols that may not move, among random ones."""
        link, size = self.link, self.link.subcarriers
        shape = math.ceil(PROBE_SYMBOLS / size), link.users, size
        labels = np.random.default_rng(0).integers(len(link.points), size=shape, dtype=np.int32)
        known = link.points[labels[..., ::PROBE_SPACING]] * link.amplitudes[:, None]
        labels[..., ::PROBE_SPACING] = pinned(link, labels[..., ::PROBE_SPACING])
        spectra = np.fft.fft(self.send(labels, len(labels))[0])
        response = bin_responses(self.taps, size, self.delay - self.guard)
        heard = np.fft.ifft(np.einsum("knf,bnf->bkf", response, spectra))[..., ::PROBE_SPACING]
        along = np.sum(heard * known.conj(), axis=(0, 2)).real
        return np.maximum(along / np.sum(np.abs(known) ** 2, axis=(0, 2)), MIN_GAIN)

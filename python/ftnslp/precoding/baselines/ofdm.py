"""`ofdm`: the ordinary multi-user link, with a cyclic prefix and a DFT at the receiver."""

import dataclasses

import numpy as np

from ...model.arrays import ArrayLike, Complexes, Reals
from ...model.link import Link
from ...waveform.block_map import BlockFormat
from ...waveform.propagation import bin_responses
from ..cyclic.prefix import prefix_timing
from ..regularisation import noise_regularisation
from ..scaling import normalised, uncertainty
from ..scheme import DEFAULT_SETUP, Scheme, Setup, finite_symbols
from ..stats import Stats
from .ci_mmse import MIN_GAIN
from .rzf import bin_weights


class MultiUserOfdm(Scheme):
    """A symbol a subcarrier, with regularised zero forcing on each.

    Each user divides each subcarrier by its gain, which the format tells it as pilots would.
    """

    receiver = "cyclic_ofdm_receiver"

    def __init__(self, link: Link, taps: ArrayLike, setup: Setup = DEFAULT_SETUP) -> None:
        super().__init__(link, taps, setup)
        self.timing, self.edge = prefix_timing(link, self.taps, setup.current)
        (unit_taps, scale), (regularisation, ridge) = (
            normalised(link, self.taps),
            uncertainty(link),
        )
        regularisation += (
            noise_regularisation(link, self.taps) or 1.0
        )  # any will do where nobody is served
        size = link.subcarriers
        response = bin_responses(unit_taps, size, self.delay - self.guard).transpose(2, 0, 1)
        weights = bin_weights(link, response, regularisation, ridge)
        through = response @ weights
        gains = np.einsum("fkk->kf", through).real
        mean = float(gains.sum() / np.count_nonzero(gains)) if gains.any() else 1.0
        self._weights = weights * link.amplitudes / (mean * scale)
        self._gains = tuple(np.maximum(gains / mean, MIN_GAIN).ravel().tolist())
        powers = np.abs(through * link.amplitudes / mean) ** 2
        wanted = np.einsum("fkk->fk", powers)
        self._interference = (powers.sum(axis=2) - wanted).sum(axis=0) / (
            wanted.sum(axis=0) + 1e-300
        )
        sinrs = (wanted / (powers.sum(axis=2) - wanted + link.noise_variance)).T
        self._reliability = sinrs / (np.median(sinrs, axis=1, keepdims=True) + 1e-300)

    @property
    def reliability(self) -> Reals:
        return self._reliability

    @property
    def format(self) -> BlockFormat:
        return dataclasses.replace(super().format, gains=self._gains)

    def interference(self, stats: Stats) -> Reals:
        return self._interference

    def precode(self, symbols: ArrayLike) -> Complexes:
        spectra = self._weights @ finite_symbols(self.link, symbols).T
        return np.fft.ifft(spectra.T, norm="ortho")

    @staticmethod
    def symbols(windows: Complexes, current: BlockFormat) -> Complexes:
        spectra = Scheme.symbols(np.fft.fft(windows, norm="ortho"), current)
        return spectra / np.reshape(current.gains, spectra.shape[1:]) if current.gains else spectra

"""A channel and its regularised inverse, for linear corrections to a class's cyclic blocks."""

import numpy as np

from ...model.arrays import Complexes
from ...model.link import Link
from ...waveform.propagation import bin_responses
from ..baselines.rzf import bin_weights
from ..scaling import normalised, uncertainty


class CyclicChannel:
    """For blocks that arrive as their circular convolution with `taps`.

    `regularisation` and `ridge` are at unit gain, on top of what the link's CSI error calls for.
    """

    def __init__(self, link: Link, taps: Complexes, regularisation: float, ridge: float) -> None:
        unit_taps, self._scale = normalised(link, taps)
        error, least_ridge = uncertainty(link)
        self._response = bin_responses(unit_taps, link.subcarriers, 0).transpose(2, 0, 1)
        self._weights = bin_weights(
            link, self._response, regularisation + error, max(ridge, least_ridge)
        )

    def heard(self, samples: Complexes) -> Complexes:
        """What the users get (B, K, M) of `samples` (B, N, M)."""
        return _filtered(self._response, samples) * self._scale

    def samples_for(self, wanted: Complexes) -> Complexes:
        """The samples (B, N, M) of which the users get about `wanted` (B, K, M)."""
        return _filtered(self._weights, wanted / self._scale)


def _filtered(matrices: Complexes, blocks: Complexes) -> Complexes:
    return np.fft.ifft((matrices @ np.fft.fft(blocks).T).T)

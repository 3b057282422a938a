"""Keeping pilots on their points, under a precoder that cannot be told which symbols they are.

A receiver takes a pilot that was pushed outward for a gain, or for noise. So where a class uses
constructive interference, a linear correction takes the pilots' moves back.
"""

import functools

import numpy as np

from ...channels.paths import heard_users
from ...model.arrays import Complexes, Integers
from ...model.link import Link, alphabet
from ...waveform.propagation import bin_responses
from ..baselines.rzf import bin_weights
from ..labels import absent, pinned
from ..scaling import normalised, uncertainty

REGULARISATION = (
    0.01  # at unit gain: undoing a move in a deep fade would cost more than it is worth
)
# A linear precoder's errors go inward as often as outward, and a wrong gain leaves none on target.
MOVES_OVER_MISSES, ON_TARGET = 6, 1.25


class PilotKeeper:
    """For cyclic blocks that arrive as their circular convolution with `taps`."""

    def __init__(self, link: Link, taps: Complexes, ridge: float) -> None:
        self._link, self._taps, self._ridge = link, taps, ridge

    def corrected(self, samples: Complexes, labels: Integers) -> Complexes:
        """`samples` (B, N, M), which were made for `labels` (B, K, M)."""
        link, served = self._link, heard_users(self._taps)[:, None]
        pilots = (labels >= pinned(link, 0)) & (labels < absent(link)) & served
        if not pilots.any():
            return samples
        plain, constellation = labels[pilots] - pinned(link, 0), alphabet(link)
        amplitudes = link.amplitudes[np.nonzero(pilots)[1]]
        response, weights, scale = self._matrices
        heard = _filtered(response, samples)[pilots] * scale / amplitudes
        moves, clearance = heard - link.points[plain], constellation.clearance(heard, plain)
        misses = np.maximum(1 - clearance, 0) * constellation.min_distance / 2
        constructive = np.sum(np.abs(moves) ** 2) > MOVES_OVER_MISSES * np.sum(misses**2)
        if not constructive or np.quantile(clearance, 0.25) > ON_TARGET:
            return samples
        unwanted = np.zeros(labels.shape, complex)
        unwanted[pilots] = moves * amplitudes / scale
        return samples - _filtered(weights, unwanted)

    @functools.cached_property
    def _matrices(self) -> tuple[Complexes, Complexes, float]:
        link = self._link
        (unit_taps, scale), (regularisation, ridge) = (
            normalised(link, self._taps),
            uncertainty(link),
        )
        response = bin_responses(unit_taps, link.subcarriers, 0).transpose(2, 0, 1)
        weights = bin_weights(
            link,
            response,
            REGULARISATION + regularisation,
            max(ridge, self._ridge),
        )
        return response, weights, scale


def _filtered(matrices: Complexes, blocks: Complexes) -> Complexes:
    return np.fft.ifft((matrices @ np.fft.fft(blocks).T).T)

"""Keeping pilots on their points, under a precoder that cannot be told which symbols they are.

A receiver takes a pilot that was pushed outward for a gain, or for noise. So where a class uses
constructive interference, or relies on a receiver of its own, a linear correction takes the pilots'
moves back.
"""

import functools

import numpy as np

from ...channels.paths import heard_users
from ...model.arrays import Complexes, Integers
from ...model.link import Link, alphabet
from ..labels import absent, pinned
from .bins import CyclicChannel

# At unit gain: undoing a move in a deep fade would cost more than it is worth. A modulo's moves are
# several times as large as a symbol, so less of them may be left.
REGULARISATION, MODULO_REGULARISATION = 0.01, 1e-4
# A linear precoder's errors go inward as often as outward, and a wrong gain leaves none on target.
MOVES_OVER_MISSES, ON_TARGET = 6, 1.25


class PilotKeeper:
    """For cyclic blocks. It corrects `always`, or else where it finds constructive moves."""

    def __init__(self, link: Link, taps: Complexes, ridge: float, always: bool) -> None:
        self._link, self._taps, self._ridge, self._always = link, taps, ridge, always

    def corrected(self, samples: Complexes, labels: Integers) -> Complexes:
        """`samples` (B, N, M), which were made for `labels` (B, K, M)."""
        link, served = self._link, heard_users(self._taps)[:, None]
        pilots = (labels >= pinned(link, 0)) & (labels < absent(link)) & served
        if not pilots.any():
            return samples
        plain, amplitudes = labels[pilots] - pinned(link, 0), link.amplitudes[np.nonzero(pilots)[1]]
        heard = self._channel.heard(samples)[pilots] / amplitudes
        if not (self._always or self._moved_constructively(heard, plain)):
            return samples
        unwanted = np.zeros(labels.shape, complex)
        unwanted[pilots] = (heard - link.points[plain]) * amplitudes
        return samples - self._channel.samples_for(unwanted)

    def _moved_constructively(self, heard: Complexes, labels: Integers) -> bool:
        constellation = alphabet(self._link)
        moves = heard - constellation.points[labels]
        clearance = constellation.clearance(heard, labels)
        misses = np.maximum(1 - clearance, 0) * constellation.min_distance / 2
        outward = np.sum(np.abs(moves) ** 2) > MOVES_OVER_MISSES * np.sum(misses**2)
        return bool(outward and np.quantile(clearance, 0.25) <= ON_TARGET)

    @functools.cached_property
    def _channel(self) -> CyclicChannel:
        regularisation = MODULO_REGULARISATION if self._always else REGULARISATION
        return CyclicChannel(self._link, self._taps, regularisation, self._ridge)

"""Running a class that is written for one K×N matrix, on a channel that has several taps.

The pulse, FTN and a fractional delay spread even a flat channel over many taps. But all antennas
of one user then share one impulse response, and a linear filter at the transmitter can undo it.
"""

import functools

import numpy as np

from ...channels.paths import heard_users, power_profile
from ...model.arrays import Complexes
from ...model.link import Link
from .bins import CyclicChannel

NEGLIGIBLE = 1e-4  # of the energy: other taps that hold less need no filter
FLAT_SHARE = 0.9  # of each user's energy must lie in the response that its antennas share
REGULARISATION = 1e-4  # at unit gain: as near to zero forcing as stays finite in the pulse's null


class Flattener:
    """Makes cyclic blocks x arrive through `taps` as `matrix` @ x."""

    def __init__(self, link: Link, taps: Complexes, ridge: float) -> None:
        self._link, self._taps, self._ridge = link, taps, ridge
        profile = power_profile(taps)
        self._main_tap = int(profile.argmax())
        self.filters = bool(profile.sum() - profile.max() > NEGLIGIBLE)
        self.matrix, self.is_flat = taps[..., self._main_tap].astype(complex), True
        if self.filters:
            across, gains, along = np.linalg.svd(taps.astype(complex), full_matrices=False)
            phases = np.exp(1j * np.angle(along[:, 0, self._main_tap]))
            self.matrix = across[..., 0] * (gains[:, 0] * phases)[:, None]
            powers = (gains[heard_users(taps)] / gains.max()) ** 2
            self.is_flat = bool(np.all(powers[:, 0] >= FLAT_SHARE * powers.sum(axis=1)))

    def filtered(self, samples: Complexes) -> Complexes:
        """The blocks (B, N, M) to send in place of `samples`."""
        early = np.roll(samples, -self._main_tap, axis=2)
        if not self.filters:
            return early
        return early + self._channel.samples_for(self.matrix @ samples - self._channel.heard(early))

    @functools.cached_property
    def _channel(self) -> CyclicChannel:
        return CyclicChannel(self._link, self._taps, REGULARISATION, self._ridge)

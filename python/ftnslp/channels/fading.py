"""A channel over time, and the CSI that describes it."""

import numpy as np

from ..model.arrays import Complexes, Reals
from ..model.checks import real
from ..model.link import Link
from .paths import Paths, path_responses, tap_times
from .profiles import complex_normal

RAYS = 16  # per path


class Fading:
    """`paths` at time 0, changing from then on as under Clarke's model at `doppler_hz`."""

    def __init__(
        self,
        link: Link,
        paths: Paths,
        doppler_hz: float = 0.0,
        seed: int | list[int] = 0,
        precursors: int | None = None,
    ) -> None:
        self.link, self.paths = link, paths
        self.times = tap_times(link, paths, precursors)
        self._responses = path_responses(link, paths.delays, self.times)
        self._seed, self.doppler_hz, self._moves = seed, 0.0, False
        self.set_doppler(doppler_hz, 0.0)

    def checked_doppler(self, doppler_hz: float) -> float:
        """`doppler_hz`, if it is slow enough to simulate."""
        return real("doppler_hz", doppler_hz, 0, 0.01 / self.link.symbol_period)

    def set_doppler(self, doppler_hz: float, seconds: float) -> None:
        """Go on at another pace, from where the channel is at `seconds`."""
        old, self.doppler_hz = self.doppler_hz, self.checked_doppler(doppler_hz)
        if self.doppler_hz and not self._moves:
            # Gaussian rays at each path's mean power, conditioned on their sum at time 0.
            gains, rng = self.paths.gains, np.random.default_rng([*np.ravel(self._seed), 7])
            spread = np.sqrt(np.mean(np.abs(gains) ** 2, axis=(0, 1)) / RAYS)[:, None]
            rays = complex_normal(rng, (*gains.shape, RAYS)) * spread
            self._rays = rays + (gains - rays.sum(axis=3))[..., None] / RAYS
            self._cosines, self._moves = np.cos(2 * np.pi * rng.random(rays.shape)), True
        if self._moves:
            self._rays *= np.exp(2j * np.pi * (old - self.doppler_hz) * self._cosines * seconds)
            self._shifts = self.doppler_hz * self._cosines

    def gains(self, seconds: float) -> Complexes:
        """The paths' gains, (K, N, paths)."""
        if not self._moves:
            return self.paths.gains
        return np.sum(self._rays * np.exp(2j * np.pi * self._shifts * seconds), axis=3)

    def rays(self) -> tuple[Complexes, Reals]:
        """What `gains` sums: gains at time 0, and shifts in Hz, each (K, N, paths, rays)."""
        if not self._moves:
            return self.paths.gains[..., None], np.zeros((*self.paths.gains.shape, 1))
        return self._rays, self._shifts

    def taps(self, seconds: float = 0.0) -> Complexes:
        """The equivalent taps, (K, N, ν+1)."""
        return self.gains(seconds) @ self._responses


def estimated(taps: Complexes, error_db: float | None, rng: np.random.Generator) -> Complexes:
    """`taps` as an estimator might give them: with white error `error_db` under each user's."""
    if error_db is None:
        return taps
    share = 10 ** (real("csi_error_db", error_db, -120, 0) / 10)
    power = np.mean(np.abs(taps) ** 2, axis=(1, 2), keepdims=True)
    return taps + np.sqrt(share * power) * complex_normal(rng, taps.shape)

"""Clarke's fading, and estimates of a channel."""

import math

import numpy as np

from ..model.arrays import Complexes, Reals
from ..model.checks import real
from ..model.link import Link
from .paths import Paths, tap_times
from .profiles import complex_normal
from .varying import VaryingChannel

RAYS = 16  # per path


class Fading(VaryingChannel):
    """`paths` at time 0, changing from then on as under Clarke's model at `doppler_hz`.

    Each link keeps the power that it has at time 0, as its mean over time.
    """

    def __init__(
        self,
        link: Link,
        paths: Paths,
        doppler_hz: float = 0.0,
        seed: int | list[int] = 0,
        precursors: int | None = None,
    ) -> None:
        super().__init__(link, paths.delays, tap_times(link, paths, precursors))
        self.paths, self._seed, self.doppler_hz, self._moves = paths, seed, 0.0, False
        self.set_doppler(doppler_hz, 0.0)

    @property
    def linear_seconds(self) -> float:
        return 0.01 / self.doppler_hz if self.doppler_hz else math.inf

    def checked_doppler(self, doppler_hz: float) -> float:
        return real("doppler_hz", doppler_hz, 0, 0.01 / self.link.symbol_period)

    def set_doppler(self, doppler_hz: float, seconds: float) -> None:
        old, self.doppler_hz = self.doppler_hz, self.checked_doppler(doppler_hz)
        if self.doppler_hz and not self._moves:
            rng = np.random.default_rng([*np.ravel(self._seed), 7])
            self._rays = _rays(self.paths.gains, rng)
            self._cosines, self._moves = np.cos(2 * np.pi * rng.random(self._rays.shape)), True
        if self._moves:
            self._rays *= np.exp(2j * np.pi * (old - self.doppler_hz) * self._cosines * seconds)
            self._shifts = self.doppler_hz * self._cosines

    def gains(self, seconds: float) -> Complexes:
        if not self._moves:
            return self.paths.gains
        return np.sum(self._rays * np.exp(2j * np.pi * self._shifts * seconds), axis=3)

    def rays(self) -> tuple[Complexes, Reals]:
        """What `gains` sums: gains at time 0, and shifts in Hz, each (K, N, paths, rays)."""
        if not self._moves:
            return self.paths.gains[..., None], np.zeros((*self.paths.gains.shape, 1))
        return self._rays, self._shifts


def _rays(gains: Complexes, rng: np.random.Generator) -> Complexes:
    """Random rays (K, N, paths, RAYS) that sum to `gains`, and have each path's mean power."""
    own = np.abs(gains) ** 2
    # One draw says little of a link's profile, so a user's antennas share theirs.
    profile = own.mean(axis=1, keepdims=True) * (own > 0)
    total = profile.sum(axis=2, keepdims=True)
    powers = own.sum(axis=2, keepdims=True) * (profile / np.where(total > 0, total, 1))
    scatter = complex_normal(rng, (*gains.shape, RAYS))
    scatter -= scatter.mean(axis=3, keepdims=True)
    spread = np.sqrt(np.maximum(powers - own / RAYS, 0) / np.sum(np.abs(scatter) ** 2, axis=3))
    return np.asarray(gains[..., None] / RAYS + spread[..., None] * scatter)


def estimated(taps: Complexes, error_db: float | None, rng: np.random.Generator) -> Complexes:
    """`taps` as an estimator might give them: with white error `error_db` under each user's."""
    if error_db is None:
        return taps
    share = 10 ** (real("csi_error_db", error_db, -120, 0) / 10)
    power = np.mean(np.abs(taps) ** 2, axis=(1, 2), keepdims=True)
    return taps + np.sqrt(share * power) * complex_normal(rng, taps.shape)

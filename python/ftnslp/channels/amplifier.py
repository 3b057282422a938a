"""Rapp's model of a solid-state amplifier: it compresses the amplitude, and keeps the phase."""

import dataclasses

import numpy as np

from ..model.arrays import Complexes
from ..model.checks import real

DEFAULT_SMOOTHNESS = 2.0


@dataclasses.dataclass(frozen=True)
class Amplifier:
    """y = x/(1 + |x/A|^2p)^(1/2p), for the `saturation` A and `smoothness` p. None is linear."""

    saturation: float | None = None
    smoothness: float = DEFAULT_SMOOTHNESS

    def __post_init__(self) -> None:
        checked_smoothness(self.smoothness)
        if self.saturation is not None:
            real("amplifier_saturation", self.saturation, 1e-30, 1e30)

    def __call__(self, samples: Complexes) -> Complexes:
        """What comes out."""
        if self.saturation is None:
            return samples
        level, exponent = np.abs(samples) / self.saturation, 2 * self.smoothness
        # Whichever of the level and its inverse is under 1 cannot overflow.
        larger = np.maximum(level, 1)
        return samples / (
            larger * (1 + (np.minimum(level, 1) / larger) ** exponent) ** (1 / exponent)
        )


def backed_off(rms: float, backoff_db: float | None, smoothness: float) -> Amplifier:
    """One that saturates `backoff_db` over `rms`. With None, or no signal, it is linear."""
    if backoff_db is None or not rms:
        return Amplifier(None, smoothness)
    return Amplifier(rms * 10 ** (checked_backoff(backoff_db) / 20), smoothness)


def checked_backoff(backoff_db: float) -> float:
    """`backoff_db` as a float."""
    return real("amplifier_backoff_db", backoff_db, -20, 100)


def checked_smoothness(smoothness: float) -> float:
    """`smoothness` as a float."""
    return real("amplifier_smoothness", smoothness, 0.5, 100)

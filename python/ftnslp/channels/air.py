"""From a transmitter's samples to each user's antenna, on the virtual radio."""

from collections.abc import Callable

import numpy as np

from ..model.arrays import Complexes
from ..model.link import Link
from .front_end import LEVELS
from .impairments import Impairments
from .paths import Paths
from .simulator import WaveformChannel
from .traces import Trace, in_time


class Propagation:
    """Each transmit chain's converter, mixer, amplifier and phase, and then the channel."""

    def __init__(self, link: Link, channel: Paths | Trace, faults: Impairments, seed: int) -> None:
        self._link, self._seed, self.clipped = link, seed, 0
        self._plays = isinstance(channel, Trace)
        turns = np.random.default_rng([seed, 5]).random((link.antennas, 1))
        self.phases = np.exp(2j * np.pi * turns).astype(
            np.complex64
        )  # that the chains came up with
        self._doppler_hz = 0.0 if self._plays else faults.doppler(link)
        self.channel = WaveformChannel(in_time(link, channel, self._doppler_hz, seed), np.zeros(1))
        self.hook: Callable[[Complexes], Complexes] | None = None  # after the amplifiers
        self.set_faults(faults)

    def checked_doppler(self, faults: Impairments) -> float:
        """The Doppler shift of `faults`, if the channel can take it."""
        wanted = (faults.doppler_hz or 0.0) if self._plays else faults.doppler(self._link)
        return self.channel.varying.checked_doppler(wanted)

    def set_faults(self, faults: Impairments) -> None:
        """Go on with these."""
        if (doppler_hz := self.checked_doppler(faults)) != self._doppler_hz:
            self._doppler_hz = doppler_hz
            self.channel.set_doppler(doppler_hz)
        self._amplifier, mixers = faults.amplifier(), faults.transmit_mixers(self._link, self._seed)
        self._images, self._leakages = np.array(mixers, np.complex64)[..., None]

    def push(self, samples: Complexes) -> Complexes:
        """Samples (N, n) → what they complete of the users', (K, any)."""
        samples = self._converted(samples)
        if self._images.any() or self._leakages.any():
            samples += self._images * samples.conj() + self._leakages
        samples = self._amplifier(samples)
        return self.channel.push((self.hook(samples) if self.hook else samples) * self.phases)

    def flush(self) -> Complexes:
        """The rest."""
        return self.channel.flush()

    def _converted(self, samples: Complexes) -> Complexes:
        parts = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        self.clipped += int(np.count_nonzero(np.abs(parts) > 1))
        levels = np.clip(np.rint(parts * LEVELS), -LEVELS, LEVELS - 1)
        return np.asarray(levels / LEVELS).view(np.complex64)

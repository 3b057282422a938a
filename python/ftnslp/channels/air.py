"""From a transmitter's samples to each user's antenna, on the virtual radio."""

from collections.abc import Callable

import numpy as np

from ..model.arrays import Complexes
from ..model.link import Link
from .capacity import band_capacity
from .front_end import LEVELS
from .impairments import Impairments, band_noise
from .paths import Paths
from .simulator import WaveformChannel
from .traces import Trace, in_time


class Propagation:
    """Each transmit chain's converter, mixer, amplifier and phase, and then the channel."""

    def __init__(self, link: Link, channel: Paths | Trace, faults: Impairments, seed: int) -> None:
        self._link, self._seed, self.clipped = link, seed, 0
        self._plays = isinstance(channel, Trace)
        turns = np.random.default_rng([seed, 5]).random((link.antennas, 1))
        self.phases = np.exp(2j * np.pi * turns).astype(np.complex64)  # of the chains
        self._doppler_hz = 0.0 if self._plays else faults.doppler(link)
        self.channel = WaveformChannel(in_time(link, channel, self._doppler_hz, seed), np.zeros(1))
        self.hook: Callable[[Complexes], Complexes] | None = None  # after the amplifiers
        self._energy, self._samples, self._capacity = 0.0, 0, 0.0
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
        self._noise = band_noise(self._link, faults.snr_db)
        self._amplifier, mixers = faults.amplifier(), faults.transmit_mixers(self._link, self._seed)
        self._images, self._leakages = np.array(mixers, np.complex64)[..., None]

    def push(self, samples: Complexes) -> Complexes:
        """Samples (N, n) → what they complete of the users', (K, any)."""
        samples = self._converted(samples)
        if self._images.any() or self._leakages.any():
            samples += self._images * samples.conj() + self._leakages
        samples = self._amplifier(samples)
        samples = self.hook(samples) if self.hook else samples
        self._energy += float(np.vdot(samples, samples).real)
        self._samples += samples.shape[1]
        return self.channel.push(samples * self.phases)

    def capacity(self) -> float:
        """The sum capacity in bit/s since the last call, at the mean power that was sent."""
        if self._samples:
            end, snr = self.channel.seconds, self._energy / self._samples / self._noise
            start = end - self._samples / self._link.waveform_rate
            self._capacity = band_capacity(self.channel.varying, snr, max(start, 0), end)
            self._energy, self._samples = 0.0, 0
        return self._capacity

    def flush(self) -> Complexes:
        """The rest."""
        return self.channel.flush()

    def _converted(self, samples: Complexes) -> Complexes:
        parts = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        self.clipped += int(np.count_nonzero(np.abs(parts) > 1))
        levels = np.clip(np.rint(parts * LEVELS), -LEVELS, LEVELS - 1)
        return np.asarray(levels / LEVELS).view(np.complex64)

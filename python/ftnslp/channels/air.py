"""From a transmitter's samples to each user's antenna, on the virtual radio."""

import numpy as np

from ..model.arrays import Complexes
from ..model.link import Link
from .fading import Fading
from .front_end import Impairments, chain_phases, converted
from .paths import Paths
from .simulator import WaveformChannel


class Propagation:
    """The converters, each transmit chain's amplifier and phase, and the channel."""

    def __init__(self, link: Link, paths: Paths, faults: Impairments, seed: int) -> None:
        self.clipped, self.amplifier = 0, faults.amplifier()
        self._phases = chain_phases(link, seed)[:, None]
        self.channel = WaveformChannel(Fading(link, paths, faults.doppler(link), seed), np.zeros(1))

    def push(self, samples: Complexes) -> Complexes:
        """Samples (N, n) → what they complete of the users', (K, any)."""
        self.clipped += int(np.count_nonzero(np.abs(samples.view(np.float32)) > 1))
        return self.channel.push(self.amplifier(converted(samples)) * self._phases)

    def flush(self) -> Complexes:
        """The rest."""
        return self.channel.flush()

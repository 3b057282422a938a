"""The fixed-power mode: every precoder gets the same power, and the margin is what varies.

The least energy goes as the square of the margin. So the solution of least energy, scaled to the
power at hand, also has the greatest margin there: it solves the SINR-balancing problem.
"""

import math

import numpy as np

from ..model.arrays import ArrayLike
from ..model.link import Link, padding_of
from ..model.merit import stream_energy
from ..waveform.guards import Guards
from .feed import Feed
from .scheme import DEFAULT_SETUP, Scheme, Setup

ROUGH_SYMBOLS = 1 << 10


def fixed_energy(link: Link) -> float:
    """The energy a sample period, on all antennas, that `transmit_snr_db` stands for."""
    assert link.transmit_snr_db is not None
    return 10 ** (link.transmit_snr_db / 10) * band_noise(link)


def band_noise(link: Link) -> float:
    """The energy a sample period of the users' mean noise in the occupied band."""
    return float(np.mean(link.noise_variance)) * link.bandwidth * link.symbol_period


def prepared(
    kind: type[Scheme], link: Link, taps: ArrayLike, setup: Setup = DEFAULT_SETUP
) -> Scheme:
    """A precoder for `taps` that aims at the link's targets, or as high as a fixed power allows."""
    scheme = kind(link, taps, setup)
    return scheme if link.transmit_snr_db is None else scheme.amplified(gain_to_fixed_power(scheme))


def gain_to_fixed_power(scheme: Scheme, symbols: int = 0) -> float:
    """The factor by which its samples are too weak."""
    energy = probed_energy(scheme, symbols)
    return math.sqrt(fixed_energy(scheme.link) / energy) if energy > 0 else 1.0


def probed_energy(scheme: Scheme, symbols: int = 0) -> float:
    """What it spends in a sample period, on all antennas, over a run of random symbols."""
    link = scheme.link
    rough = scheme.setup.rough_power or scheme.is_slow
    symbols = symbols or (ROUGH_SYMBOLS if rough else padding_of(link).probe_symbols)
    shape = math.ceil(symbols / link.subcarriers), link.users, link.subcarriers
    feed = Feed.to(scheme.restarted(np.empty((link.antennas, 0), complex)))
    feed.add_labels(np.random.default_rng(0).integers(len(link.points), size=shape, dtype=np.int32))
    samples, _ = feed.take(shape[0])
    sent = Guards(link.padding, link.antennas).fill(samples, feed.scheme.guard, feed.scheme.edge)
    return stream_energy(link, sent) / sent.shape[1]

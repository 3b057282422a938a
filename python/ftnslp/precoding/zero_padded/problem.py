"""The optimisation problem of one window, as data that either solver takes."""

import dataclasses
import functools

import numpy as np

from ...channels.paths import power_profile
from ...model import pulse
from ...model.arrays import Complexes, Integers, Reals
from ...model.link import Link, alphabet, lookahead_samples
from ..scaling import SLIDING_ENERGY_FLOOR, uncertainty
from ..timing import Timing

# All of these are for taps of unit mean gain.
# Earlier symbols can hardly be moved, so they may yield a little; and one that new samples reach
# with less than four times this share of the taps' energy is left alone. This is for QPSK, and
# falls with the square of the points' spacing.
EARLIER_REGULARISATION = 1e-3
ENERGY_FLOOR = 1e-4  # no signal is cheaper than this, even where the pulse has a null
ENERGY_MEMORY = 10  # Nyquist periods of the past in the energy's cross term, at ρ = 1/4
EXTRA_SAMPLES = 20  # past the window's end, so that its last symbols are not dear to reach


@dataclasses.dataclass(frozen=True, eq=False)
class Problem:
    """Which samples one solve chooses, which symbols it constrains, and at what price.

    Times count from the start of the current padded block. The fields are the kernel's.
    """

    taps: Complexes  # of unit mean gain
    block: int
    period: int
    earlier: int
    past: int
    received: Integers
    sent: Integers
    regularisation: Reals
    cross_energy: bool
    correlation: Reals
    ridge: float


def pose(link: Link, taps: Complexes, timing: Timing, blocks_left: int | None = None) -> Problem:
    """The problem of a block in mid-stream, or with only `blocks_left` blocks left to send."""
    block, lookahead = link.subcarriers, lookahead_samples(link)
    period = block + timing.guard

    def times(indices: Integers) -> Integers:
        return indices // block * period + indices % block

    symbols = samples = block + lookahead if blocks_left is None else blocks_left * block
    earlier = memory = 0
    yielding = EARLIER_REGULARISATION * alphabet(link).min_distance ** 2 / 2
    if lookahead:
        first_tap = int(np.searchsorted(np.cumsum(power_profile(taps)), 4 * yielding))
        reached = times(np.arange(-timing.delay, 0)) + timing.delay - timing.guard >= first_tap
        earlier = int(reached.sum())
        memory = int(ENERGY_MEMORY * pulse.half_span(link.rolloff) / 12 / pulse.spacing(link))
        if blocks_left is None:
            samples += EXTRA_SAMPLES
    received = times(np.arange(-earlier, symbols)) + timing.delay
    sent = times(np.arange(samples)) + timing.guard
    past = max(taps.shape[2] - 1 - int(received[0]), memory, 0)
    lags = np.arange(sent[-1] + past + 1)
    ridge = SLIDING_ENERGY_FLOOR if lookahead else _ridge(block, pulse.spacing(link), link.rolloff)
    regularisation = np.where(np.arange(len(received)) < earlier, yielding, 0.0)
    more_regularisation, more_ridge = uncertainty(link)
    regularisation += more_regularisation
    ridge += more_ridge
    correlation = pulse.raised_cosine(lags * pulse.spacing(link), link.rolloff)
    return Problem(
        taps, block, period, earlier, past, received, sent, regularisation, lookahead > 0,
        correlation, ridge,
    )  # fmt: skip


def energy_matrix(size: int, spacing: float, rolloff: float) -> Reals:
    """C_f of `size` consecutive samples, `spacing` = αξ apart."""
    index = np.arange(size)
    return pulse.raised_cosine((index[:, None] - index) * spacing, rolloff)


@functools.lru_cache(maxsize=64)
def _ridge(block: int, spacing: float, rolloff: float) -> float:
    """Zero at α_min and above. Below, it keeps C_f invertible and the samples bounded."""
    return max(0.0, ENERGY_FLOOR - np.linalg.eigvalsh(energy_matrix(block, spacing, rolloff))[0])

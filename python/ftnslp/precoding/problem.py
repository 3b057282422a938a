"""The optimisation problem of one window, as data that either solver takes."""

import dataclasses
import functools
from typing import NamedTuple

import numpy as np

from ..channels.paths import power_profile
from ..model import pulse
from ..model.arrays import Complexes, Integers, Reals
from ..model.link import Link, alphabet, lookahead_samples

# All of these are for taps of unit mean gain.
# Earlier symbols can hardly be moved, so they may yield a little; and one that new samples reach
# with less than four times this share of the taps' energy is left alone. This is for QPSK, and
# falls with the square of the points' spacing.
EARLIER_SOFTNESS = 1e-3
ENERGY_FLOOR = 1e-4  # no signal is cheaper than this, even where the pulse has a null
SLIDING_ENERGY_FLOOR = 1e-3  # a sliding window sees the whole null, not one block's view of it
UNCERTAIN_ENERGY_FLOOR = 0.02
# Samples in the pulse's null cost no energy, but larger ones than this show the taps' truncation.
SAMPLES_OVER_ENERGY = 4
ENERGY_MEMORY = 10  # Nyquist periods of the past in the energy's cross term, at ρ = 1/4
EXTRA_SAMPLES = 20  # past the window's end, so that its last symbols are not dear to reach


class Timing(NamedTuple):
    """The guard R and the delay δ, in samples."""

    guard: int
    delay: int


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
    softness: Reals
    cross_energy: bool
    correlation: Reals
    loading: float


def normalised(link: Link, taps: Complexes) -> tuple[Complexes, float]:
    """Taps of unit mean gain over the users that have any, and the amplitude divided out."""
    peak = float(np.abs(taps).max())
    if peak < 1e-150:
        return np.zeros_like(taps), 1.0
    gains = np.sum(np.abs(taps / peak) ** 2, axis=2).mean(axis=1)
    mean_gain = gains[gains > 0].mean()
    scale = peak * float(np.sqrt(mean_gain))
    # A user whom all the power allowed could not bring to half its amplitude is given up, so
    # that the power is not spent on it.
    reach = gains / mean_gain * link.antennas * 10 ** (link.power_limit_db / 10)
    powers = link.amplitudes**2
    servable = reach * powers.sum() >= powers / 4
    return taps / scale * servable[:, None, None], scale


def uncertainty(link: Link) -> tuple[float, float]:
    """The softness and the loading that the expected CSI error calls for."""
    if link.expected_csi_error_db is None:
        return 0.0, 0.0
    # Meeting a constraint more closely than the CSI is known buys nothing. And the error does
    # not share the pulse's null, so samples there are no longer free.
    error = 10 ** (link.expected_csi_error_db / 10)
    return error, max(error, min(60 * error, UNCERTAIN_ENERGY_FLOOR))


def block_limits(link: Link, at_least_db: float = -np.inf) -> dict[str, float]:
    """The most that one block's xᴴC_f x and xᴴx may be, at unit gain and amplitude."""
    limit = 10 ** (max(link.power_limit_db, at_least_db) / 10) * link.users * link.subcarriers
    return {"energy_limit": limit, "sample_limit": SAMPLES_OVER_ENERGY * limit}


def pose(link: Link, taps: Complexes, timing: Timing, blocks_left: int | None = None) -> Problem:
    """The problem of a block in mid-stream, or with only `blocks_left` blocks left to send."""
    block, lookahead = link.subcarriers, lookahead_samples(link)
    period = block + timing.guard

    def times(indices: Integers) -> Integers:
        return indices // block * period + indices % block

    symbols = samples = block + lookahead if blocks_left is None else blocks_left * block
    earlier = memory = 0
    yielding = EARLIER_SOFTNESS * alphabet(link).min_distance ** 2 / 2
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
    loading = (
        SLIDING_ENERGY_FLOOR if lookahead else _loading(block, pulse.spacing(link), link.rolloff)
    )
    softness = np.where(np.arange(len(received)) < earlier, yielding, 0.0)
    more_softness, more_loading = uncertainty(link)
    softness += more_softness
    loading += more_loading
    correlation = pulse.raised_cosine(lags * pulse.spacing(link), link.rolloff)
    return Problem(
        taps, block, period, earlier, past, received, sent, softness, lookahead > 0, correlation,
        loading,
    )  # fmt: skip


def energy_matrix(size: int, spacing: float, rolloff: float) -> Reals:
    """C_f of `size` consecutive samples, `spacing` = αξ apart."""
    index = np.arange(size)
    return pulse.raised_cosine((index[:, None] - index) * spacing, rolloff)


@functools.lru_cache(maxsize=64)
def _loading(block: int, spacing: float, rolloff: float) -> float:
    """Zero at α_min and above. Below, it keeps C_f invertible and the samples bounded."""
    return max(0.0, ENERGY_FLOOR - np.linalg.eigvalsh(energy_matrix(block, spacing, rolloff))[0])

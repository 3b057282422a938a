"""What `papr_db` asks of the solver for cyclic blocks."""

import functools
import math

import numpy as np

from ...kernel import cyclic as native
from ...model import pulse
from ...model.link import Link

# The limit yields where a decibel less of peak would cost more than this many of energy, times the
# peak over the RMS: about 0.3 dB at a limit of 6 dB.
PRICE = 0.15
# Amplitudes converge as the root of the cost does: 1.25 dB and 12 rounds at the usual tolerance.
SLACK_DB, ROUNDS = 3.95, 3.7
FREE_PAPR_DB, OVERSHOOT_DB = 11.0, 2.0  # of a frame with no limit, and of one over its limit


def peak_limit(link: Link) -> float | None:
    """The greatest amplitude over the least-energy block's RMS, if the link has a limit."""
    return 10 ** (link.papr_db / 20) if isinstance(link.papr_db, float) else None


def peak_goal(link: Link) -> native.PeakGoal | None:
    """The kernel's `PeakGoal`, or None."""
    if (limit := peak_limit(link)) is None:
        return None
    shape = link.subcarriers, pulse.spacing(link), link.rolloff
    return _peak_goal(*shape, limit, math.sqrt(link.tolerance_db))


@functools.lru_cache(maxsize=16)
def _peak_goal(
    size: int, spacing: float, rolloff: float, limit: float, fineness: float
) -> native.PeakGoal:
    # The pulse as it is sent: the ideal one would hide the large samples in its null.
    reach = math.ceil(2 * pulse.half_span(rolloff) / spacing)
    halves = np.arange(-reach, reach + 1)
    samples = pulse.truncated_root(halves / 2 * spacing, rolloff) * math.sqrt(spacing) / 2
    root = np.fft.fft(np.bincount(halves % (2 * size), samples, 2 * size)).real
    slack = 10 ** (SLACK_DB * fineness / 20)
    return native.PeakGoal(root, limit, PRICE, slack, math.ceil(ROUNDS / fineness))


def expected_papr_db(limit_db: float | str | None) -> float:
    """About how far a frame's peak is over its RMS."""
    return (
        min(limit_db + OVERSHOOT_DB, FREE_PAPR_DB) if isinstance(limit_db, float) else FREE_PAPR_DB
    )

"""The goodput of the packet link against α, by simulation."""

import math
from collections.abc import Callable

from ..channels.paths import Paths
from ..model.link import Link, with_block_length
from ..model.padding import padding_named
from .link_simulator import LinkSimulator

STEPS = 0, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 1  # of the way from α_min to 1
# Time is stretched to this T₁, so that a wide band takes no longer to simulate than a narrow one.
NYQUIST_PERIOD = 1.25e-6
SETTLING_SECONDS, SECONDS = 0.4, 0.6


def goodput_by_alpha(
    link: Link, paths: Paths, snr_db: float, seed: int, progress: Callable[[int], None]
) -> dict[float, float]:
    """In bit/s of all users, for an adaptive link with `link`'s size, pulse and band."""
    if link.beta != 1:
        raise ValueError(f"the packet link adapts only with beta = 1, not {link.beta:g}")
    stretch = NYQUIST_PERIOD / link.nyquist_period
    paths = Paths(paths.gains, paths.delays * stretch)
    settings = with_block_length({"padding": "cyclic", **padding_named("cyclic").frame_settings})
    settings |= {key: vars(link)[key] for key in ("users", "antennas", "rolloff", "sounding_taps")}
    lowest, goodputs = link.min_alpha, {}
    for done, step in enumerate(STEPS, 1):
        alpha = math.ceil(1000 * (lowest + step * (1 - lowest)) - 1e-6) / 1000
        tried = Link(**settings, alpha=alpha, nyquist_period=NYQUIST_PERIOD)
        simulator = LinkSimulator(tried, paths, seed, snr_db=snr_db)
        simulator.run(SETTLING_SECONDS)
        goodputs[alpha] = float(simulator.run(SECONDS).goodput.sum()) * stretch
        progress(done)
    return goodputs

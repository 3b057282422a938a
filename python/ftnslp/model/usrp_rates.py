"""The sample rates that USRPs can make: a master clock over a whole number, best even."""

import math
from typing import Any

from .link import Link

HEADROOM = 1.25  # a USRP's filters are flat over about 80% of the sample rate
MAX_DIVISOR = 512
B210_CLOCKS = (5e6, 30.72e6)  # anything between, with both channels on
MODELS = {  # transmit channels, and master clocks in Hz
    "B210": (2, ()),
    "X310": (2, (200e6, 184.32e6)),
    "N310": (4, (122.88e6, 125e6, 153.6e6)),
    "X410": (4, (245.76e6, 250e6, 491.52e6, 500e6)),
}


def usrp_rates(link: Link) -> dict[str, dict[str, Any]]:
    """For each model, the lowest rate that suits `link` at each of its master clocks."""
    lowest = max(HEADROOM * link.bandwidth, 1 / link.symbol_period)
    models = {}
    for model, (channels, clocks) in MODELS.items():
        if not clocks:
            clock = lowest * 2 * math.ceil(B210_CLOCKS[0] / lowest / 2)
            clock = clock if clock <= B210_CLOCKS[1] else lowest
            clocks = (clock,) if clock <= B210_CLOCKS[1] else ()
        rates = []
        for clock in clocks:
            most = min(math.floor(clock / lowest + 1e-9), MAX_DIVISOR)
            if most and clock / most <= 256 / link.symbol_period:
                divisor = most if most == 1 else most // 2 * 2
                rates.append({"master_clock": clock, "sample_rate": clock / divisor})
        models[model] = {"units": math.ceil(link.antennas / channels), "rates": rates}
    return models

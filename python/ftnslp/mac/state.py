"""How one user's link is going, as either end knows it."""

import math
from typing import NamedTuple

from ..model.link import Link
from ..phy.mcs import fixed_rate


class UserState(NamedTuple):
    """The counts are totals so far, and the rest is the latest. NaN is not known."""

    user: int
    delivered_bytes: int
    delivered_packets: int  # these two are of packets on the air, so a repeat counts again
    lost_packets: int
    evm: float
    mcs: str
    csi_age: float  # in seconds
    level_db: float = math.nan  # at a receiver, over full scale


def fixed_mcs(link: Link) -> str:
    """The constellation and the rate of a link that does not adapt."""
    name = link.constellation if isinstance(link.constellation, str) else "custom"
    return f"{name} {fixed_rate(link.fec).name}"

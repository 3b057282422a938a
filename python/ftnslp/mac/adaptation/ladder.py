"""What each MCS needs from a precoder, and how the power is shared out among users."""

import bisect
import heapq
import math
from typing import NamedTuple

import numpy as np

from ...model import pulse
from ...model.constellation import OUTWARD, constellation
from ...phy.frames.format import FrameFormat
from ...phy.mcs import Mcs
from ...precoding.scheme import Scheme

# The energy that constructive interference saves with QPSK, if there is a user for each antenna.
CONSTRUCTIVE_DB = 5.0
# Bins in which the pulse's spectrum is under this are not filled. What a symbol needs of them is
# distortion, unless it can do without: that is likely once it has a few coordinates that may move.
NULL_LEVEL, NULL_POWER = 0.012, 4
# Distortion comes in bursts, so it counts for more than noise, most with the convolutional code.
LDPC_WEIGHT, CONVOLUTIONAL_WEIGHT = 1.3, 1.8


class Rung(NamedTuple):
    """One MCS of a ladder."""

    mcs: Mcs
    bearable: float  # the inverse of its SINR
    energy: float  # of its symbols, over what zero forcing would need
    null: float  # the distortion from the pulse's null, which the solve does not see
    distortion_weight: float


Ladder = tuple[Rung, ...]


def ladder(frames: FrameFormat, kind: type[Scheme], load: float) -> Ladder:
    """The schemes that no other beats with `load` users per antenna, slowest first."""
    link, rungs = frames.link, []
    spectrum = pulse.folded_spectrum(link.subcarriers, pulse.spacing(link), link.rolloff)
    weight = LDPC_WEIGHT if frames.coding.is_ldpc else CONVOLUTIONAL_WEIGHT
    null = float(np.mean(spectrum < NULL_LEVEL))
    for mcs in frames.mcs_table:
        if kind.mixes_constellations or mcs.constellation == "qpsk":
            outer = float(np.mean(constellation(mcs.constellation).freedoms == OUTWARD))
            outer *= kind.moves_points
            energy = 10 ** (-CONSTRUCTIVE_DB * load**2 * outer / 10)
            left = (1 - outer) ** NULL_POWER
            rungs.append(Rung(mcs, 10 ** (-mcs.sinr_db / 10), energy, null * left, weight))
    kept: list[Rung] = []
    for rung in sorted(rungs, key=lambda each: each.energy / each.bearable):
        if not kept or rung.mcs.bits > kept[-1].mcs.bits:
            kept.append(rung)
    return tuple(kept)


class Demand(NamedTuple):
    """With a share p of the power, a user has 1/SINR = cost·energy/p + distortion."""

    cost: float
    distortion: float
    margin: float  # by which the SINR must exceed that of its MCS

    def share(self, rung: Rung) -> float:
        """The p that an MCS needs."""
        left = rung.bearable / self.margin - rung.distortion_weight * (self.distortion + rung.null)
        return self.cost * rung.energy / left if left > 0 else math.inf

    def highest(self, rungs: Ladder, share: float) -> int:
        """The place of the highest MCS that such a share allows, or 0 if none does."""
        return max(bisect.bisect(rungs, share, key=self.share) - 1, 0)

    def bits(self, rungs: Ladder, share: float) -> float:
        """Per symbol with such a share, interpolated between the rungs."""
        place = self.highest(rungs, share)
        low, needed = rungs[place].mcs.bits, self.share(rungs[place])
        if share < needed:
            return low * (share / needed) ** 2
        if place + 1 == len(rungs):
            return low
        beyond = (share - needed) / (self.share(rungs[place + 1]) - needed)
        return low + beyond * (rungs[place + 1].mcs.bits - low)


def share_out(
    demands: list[Demand], weights: list[float], rungs: Ladder
) -> list[tuple[Rung, float]]:
    """Each user's MCS and its share of the power.

    All start one rung under a share in proportion to their `weights`. Then the user who gains the
    largest weighted part of its rate for the power steps up, again and again. What is left over is
    a margin for all.
    """
    places = [
        max(each.highest(rungs, weight / sum(weights)) - 1, 0)
        for each, weight in zip(demands, weights, strict=True)
    ]
    shares = [min(each.share(rungs[at]), 1) for each, at in zip(demands, places, strict=True)]
    left = 1 - sum(shares)
    offers: list[tuple[float, float, int]] = []

    def offer(user: int) -> None:
        if places[user] + 1 < len(rungs):
            low, high = rungs[places[user]], rungs[places[user] + 1]
            price = demands[user].share(high) - shares[user]
            worth = weights[user] * math.log(high.mcs.bits / low.mcs.bits)
            heapq.heappush(offers, (price / worth, price, user))

    for user in range(len(demands)):
        offer(user)
    while offers:
        _, price, user = heapq.heappop(offers)
        if price <= left:
            places[user], shares[user], left = places[user] + 1, shares[user] + price, left - price
            offer(user)
    return [(rungs[at], share / (1 - left)) for at, share in zip(places, shares, strict=True)]

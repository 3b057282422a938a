"""The SINR that a user will have, as the solves of recent frames predict it.

With rows of unit gain, a user whose target is q² has

    1/SINR = (noise_weight/snr + error_weight·error)/q² + distortion.

The targets are scaled so that the frame's estimated energy is 1. The solve then tells how far that
estimate was off, how high the frame's peak is, and what it left as distortion.
"""

import dataclasses
import math
from typing import NamedTuple

from ...phy.transmit_chain import Burst

SOLVE_GAIN = 0.3  # the weight of the newest solve
UNUSED_GAIN = 0.15  # and its weight for other numbers of users, so that a bad spell is forgotten


class Prospect(NamedTuple):
    """What is known of a user at the time of a frame."""

    snr: float  # with all the power from one antenna
    error: float  # of its CSI, as a share of the energy
    backlog: float  # the bytes that wait for it


@dataclasses.dataclass
class Terms:
    """Those of the formula. The values before any solve are those of a typical channel."""

    distortions: list[float]  # by user
    noise_weight: float = 3.0
    error_weight: float = 3.0
    solves: int = 0

    def disturbance(self, prospect: Prospect) -> float:
        """The power of the noise, and of the interference that the CSI's error causes."""
        return self.noise_weight / prospect.snr + self.error_weight * prospect.error

    def sinr(self, user: int, prospect: Prospect, target: float) -> float:
        """Of a user whose q² is `target`."""
        return 1 / (self.disturbance(prospect) / target + self.distortions[user])

    def move_towards(self, other: "Terms", users: list[int], gain: float) -> None:
        """Average the weights in decibels, since a frame's peak has outliers."""
        self.noise_weight *= (other.noise_weight / self.noise_weight) ** gain
        self.error_weight *= (other.error_weight / self.error_weight) ** gain
        for user in users:
            self.distortions[user] += gain * (other.distortions[user] - self.distortions[user])


class SinrModel:
    """Keeps the terms for each number of users that a frame may serve."""

    def __init__(self, users: int) -> None:
        self.terms = {count: Terms([0.0] * users) for count in range(1, users + 1)}

    def learn(self, burst: Burst, users: list[int], power: float) -> Terms | None:
        """The terms of a frame that was planned for `power`. None if it has no signal."""
        assert burst.stats and burst.frame.slots
        stats, symbols = burst.stats, burst.frame.slots.blocks * burst.frame.slots.size
        gains, energy = stats.gain.mean(axis=0).tolist(), float(stats.energy.sum()) / symbols
        gain = sum(gains[user] for user in users) / len(users)
        if not (gain > 0 and 0 < energy < math.inf):
            return None
        solved = Terms(
            (stats.distortion.mean(axis=0) / gain**2).tolist(),
            power / (gain * burst.signal.gain) ** 2,
            energy / gain**2,
        )
        used = self.terms[len(users)]
        used.solves += 1
        used.move_towards(solved, users, max(SOLVE_GAIN, 1 / used.solves))
        for terms in self.terms.values():
            if terms is not used:
                terms.move_towards(used, users, UNUSED_GAIN if terms.solves else 1)
        return solved

"""Each frame's users, their MCS and their targets."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from ...kernel import mac as native
from ...model.arrays import Complexes
from ...phy.frames.format import FRAME_NUMBERS, FrameFormat
from ...phy.mcs import Mcs
from ...phy.transmit_chain import Burst
from ...precoding.scheme import Scheme
from .ladder import Demand, Ladder, ladder, share_out
from .outer_loop import OuterLoop
from .sinr_model import Prospect, SinrModel

FREQUENCIES = [*map(float, np.linspace(-0.42, 0.42, 24))]  # at which the channel is judged
FAIRNESS_GAIN = 0.05  # a user's recent rate is a mean over about twenty frames
DROP_GAIN = 1.03  # a user is left out only if that raises the weighted rate by this factor
URGENCY_POWER, LEAST_URGENCY = 4, 0.2  # so that files of one size end together
NOISE_WEIGHT = 4  # in the regularisation with which the users' costs are estimated
REMEMBERED_FRAMES = 256


class Choice(NamedTuple):
    """For each user. One that is not served has no MCS."""

    mcs: tuple[Mcs | None, ...]
    powers: list[float]  # q², for rows of unit gain


@dataclasses.dataclass
class _Sent:
    """A frame on which reports may still come."""

    prospects: dict[int, Prospect]  # of the users that it serves
    targets: list[float]
    power: float
    nulls: list[float]  # by user, as in `Rung`
    sinrs: dict[int, float] = dataclasses.field(default_factory=dict)  # as its solve predicts


class LinkAdaptation:
    """Proportionally fair: it maximises the sum of each user's rate over its recent rate."""

    def __init__(self, frames: FrameFormat, kind: type[Scheme]) -> None:
        users, antennas = frames.link.users, frames.link.antennas
        self._ladders = {
            count: ladder(frames, kind, min(count / antennas, 1)) for count in range(1, users + 1)
        }
        self._model, self._loops = SinrModel(users), [OuterLoop() for _ in range(users)]
        self._rates = [1.0] * users  # recent bits per symbol
        self._sent: dict[int, _Sent] = {}

    def choose(
        self, number: int, taps: Complexes, prospects: dict[int, Prospect], power: float
    ) -> Choice:
        """Among the users of `prospects`, whose rows of `taps` have unit gain."""
        errors = [each.error + NOISE_WEIGHT / each.snr for each in prospects.values()]
        urgencies = self._urgencies(prospects)
        costs = self._select(native.UserCosts(taps, errors, FREQUENCIES), prospects, urgencies)
        demands = self._demands(costs, prospects)
        mcs: list[Mcs | None] = [None] * len(self._rates)
        targets, nulls = [1.0] * len(mcs), [0.0] * len(mcs)
        for user, (rung, share) in zip(
            costs,
            share_out(demands, [urgencies[user] for user in costs], self._rungs(costs)),
            strict=True,
        ):
            mcs[user], targets[user] = rung.mcs, share / (costs[user] * rung.energy)
            nulls[user] = rung.null
        served = {user: prospects[user] for user in costs}
        self._sent[number % FRAME_NUMBERS] = _Sent(served, targets, power, nulls)
        self._sent.pop((number - REMEMBERED_FRAMES) % FRAME_NUMBERS, None)
        least = self._rungs(costs)[0].mcs.bits * FAIRNESS_GAIN
        for user in prospects:
            chosen, rate = mcs[user], self._rates[user]
            rate += FAIRNESS_GAIN * ((chosen.bits if chosen else 0) - rate)
            self._rates[user] = max(rate, least)
            if not chosen:
                self._loops[user].passed_over()
        return Choice(tuple(mcs), targets)

    def solved(self, burst: Burst) -> None:
        """Take a frame that has been built."""
        sent = self._sent.get(burst.frame.number % FRAME_NUMBERS)
        if sent and (terms := self._model.learn(burst, list(sent.prospects), sent.power)):
            for user, prospect in sent.prospects.items():
                sinr = terms.sinr(user, prospect, sent.targets[user])
                sent.sinrs[user] = 1 / (1 / sinr + sent.nulls[user])

    def measured(self, user: int, number: int, evm: float) -> None:
        """Take the EVM at which a user heard a frame."""
        if (sent := self._sent.get(number)) and (sinr := sent.sinrs.get(user)):
            self._loops[user].measured(-10 * math.log10(max(evm, 1e-3) ** 2 * sinr))

    def settled(self, user: int, came: int, lost: int) -> None:
        """Take the fate of some of a user's packets."""
        self._loops[user].settled(came, lost)

    def _urgencies(self, prospects: dict[int, Prospect]) -> dict[int, float]:
        """Under 1 for a user whose backlog would be gone sooner than another's."""
        times = {user: (1 + each.backlog) / self._rates[user] for user, each in prospects.items()}
        last = max((time for time in times.values() if time < math.inf), default=1)
        return {
            user: max(min(time / last, 1) ** URGENCY_POWER, LEAST_URGENCY)
            for user, time in times.items()
        }

    def _rungs(self, costs: dict[int, float]) -> Ladder:
        return self._ladders[len(costs)]

    def _demands(self, costs: dict[int, float], prospects: dict[int, Prospect]) -> list[Demand]:
        terms, demands = self._model.terms[len(costs)], []
        for user, cost in costs.items():
            cost *= terms.disturbance(prospects[user])
            demands.append(Demand(cost, terms.distortions[user], self._loops[user].margin))
        return demands

    def _select(
        self, channel: native.UserCosts, prospects: dict[int, Prospect], urgencies: dict[int, float]
    ) -> dict[int, float]:
        """Drop users for as long as that raises the weighted rate. Returns the others' costs."""

        def worth(users: list[int], energies: list[float]) -> float:
            costs = dict(zip(users, energies, strict=True))
            return sum(
                demand.bits(self._rungs(costs), 1 / len(users))
                * math.sqrt(urgencies[user])
                / self._rates[user]
                for user, demand in zip(users, self._demands(costs, prospects), strict=True)
            )

        kept = list(prospects)
        best = worth(kept, channel.costs())
        while len(kept) > 1:
            worths = [
                worth(kept[:place] + kept[place + 1 :], channel.without(place))
                for place in range(len(kept))
            ]
            if max(worths) <= best * DROP_GAIN:
                break
            best = max(worths)
            channel.drop(place := worths.index(best))
            del kept[place]
        return dict(zip(kept, channel.costs(), strict=True))

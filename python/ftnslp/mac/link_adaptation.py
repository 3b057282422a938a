"""Choosing who is served in a frame, with which MCS, and with what share of the power."""

import bisect
import functools
import heapq
import math
from typing import NamedTuple

import numpy as np

from ..kernel import mac as native
from ..model import pulse
from ..model.arrays import Complexes
from ..model.link import Link
from ..phy.frames.format import FRAME_NUMBERS
from ..phy.mcs import MCS_TABLE, Mcs
from ..precoding.scheme import Scheme

# The weights, shares and steps below were fitted by hand for goodput, with benchmarks/transfers.py
# on seeds from 100. The manual's figures use seeds 0 to 19.
FREQUENCIES = np.linspace(-0.42, 0.42, 24).tolist()  # at which the channel is judged
# What each constellation costs over the estimate of `UserCosts` when each antenna has a user. With
# fewer users the three draw together. All precoders start from this, and their EVMs correct it.
CONSTELLATION_DB = {"qpsk": -6.0, "16qam": -3.5, "64qam": -2.0}
NOISE_WEIGHT = 6  # for what that estimate leaves out: the band's edges, pilots and restraint
# The CSI's error also carries the samples that the pulse takes out, and is worst at a frame's ends.
ERROR_WEIGHT = 10
# Near α_min, bins where the pulse is under NULL_LEVEL carry nothing. Constructive interference
# makes up for most of them, and this share is left as distortion.
NULL_LEVEL, NULL_SHARE = 0.012, {"qpsk": 0.05, "16qam": 0.3, "64qam": 0.5}
# A linear precoder leaves them all, and their errors come in bursts, which QAM bears badly.
LINEAR_SHARE = {"qpsk": 1.0, "16qam": 2.8, "64qam": 2.8}
# Of the error that an MCS bears. Nearer all of it, it needs so much power that other users lose.
MAX_DISTORTION = 0.8
# Bad news counts for more than good: too high an MCS loses a frame, too low only part of one.
BIAS_GAIN, BEST_NEWS_DB, WORST_NEWS_DB = 0.35, 0.8, -4.0
# Where distortion is most of the EVM, a good one says little of the noise.
MIN_BIAS_DB, MAX_BIAS_DB = -12.0, 1.5
# A user that is passed over reports no EVM. So its bias fades, or it could keep the user out.
BIAS_MEMORY = 0.97
# The margin settles where one packet in a hundred is lost, or more if losses come in bursts.
LOSS_DB, SUCCESS_DB, MAX_STEP_DB, MAX_MARGIN_DB = 0.15, 0.0015, 0.45, 4.0
# At that pace a bad spell would linger for many seconds. So after this many reports with no loss,
# the margin falls quickly to what a quiet room needs.
CLEAN_REPORTS, QUIET_MARGIN_DB, MARGIN_MEMORY = 12, 1.5, 0.9
FAIRNESS_MEMORY, MIN_SHARE = 0.9, 0.1
OUT_OF_REACH = 1e30
_BITS = [mcs.bits for mcs in MCS_TABLE]


class Choice(NamedTuple):
    """For each user. One that is not served has no MCS."""

    mcs: tuple[Mcs | None, ...]
    powers: list[float]  # q², for rows of unit gain


class _Traits(NamedTuple):
    """Of a precoder on a link."""

    null: float  # the share of bins that carry nothing
    moves_points: bool
    beyond_qpsk: bool

    def distortion(self, mcs: Mcs) -> float:
        """What the null leaves, over the symbols' power."""
        return self.null * (NULL_SHARE if self.moves_points else LINEAR_SHARE)[mcs.constellation]


class LinkAdaptation:
    """Proportionally fair. The EVM that a user reports corrects its model of that SINR."""

    def __init__(self, link: Link, kind: type[Scheme]) -> None:
        spectrum = pulse.folded_spectrum(link.subcarriers, pulse.spacing(link), link.rolloff)
        null, users = float(np.mean(spectrum < NULL_LEVEL)), link.users
        self._traits = _Traits(null, kind.moves_points, kind.mixes_constellations)
        self._bias_db, self._margin_db = [0.0] * users, [QUIET_MARGIN_DB] * users
        self._clean_reports = [0] * users
        self._rates = [1.0] * users  # recent bits per symbol
        # By frame and user: the SINR before the bias and the distortion, and the distortion.
        self._promised: dict[int, dict[int, tuple[float, float]]] = {}

    def choose(
        self, number: int, taps: Complexes, snrs: list[float], errors: list[float], users: list[int]
    ) -> Choice:
        """Among `users`, whose rows of `taps` have unit gain.

        `snrs` are theirs with all the power from one antenna, and `errors` their CSI's.
        """
        sinrs = {
            user: 10 ** ((self._bias_db[user] - self._margin_db[user]) / 10)
            / (NOISE_WEIGHT / snr + ERROR_WEIGHT * error)
            for user, snr, error in zip(users, snrs, errors, strict=True)
        }
        antennas = taps.shape[1]
        costs = self._select(native.UserCosts(taps, errors, FREQUENCIES), sinrs, antennas)
        needs = _needs(len(costs) / antennas, self._traits)
        shares = [cost / sinrs[user] for user, cost in costs.items()]  # of the power, per unit SINR
        picks = _share_out(shares, needs)
        spent = sum(needs[pick] * share for pick, share in zip(picks, shares, strict=True))

        choices: list[Mcs | None] = [None] * len(self._rates)
        powers, promised = [1.0] * len(choices), {}
        for user, pick in zip(costs, picks, strict=True):
            choices[user] = MCS_TABLE[pick]
            sinr = _clean_sinr(MCS_TABLE[pick], self._traits) / spent
            powers[user] = sinr / sinrs[user]
            unbiased = sinr * 10 ** ((self._margin_db[user] - self._bias_db[user]) / 10)
            promised[user] = unbiased, self._traits.distortion(MCS_TABLE[pick])
        self._promised[number % FRAME_NUMBERS] = promised
        self._promised.pop((number - 256) % FRAME_NUMBERS, None)
        for user in users:
            mcs, rate = choices[user], self._rates[user]
            rate += (1 - FAIRNESS_MEMORY) * ((mcs.bits if mcs else 0) - rate)
            self._rates[user] = max(rate, MIN_SHARE)
            if not mcs and self._bias_db[user] < 0:
                self._bias_db[user] *= BIAS_MEMORY
        return Choice(tuple(choices), powers)

    def measured(self, user: int, number: int, evm: float) -> None:
        """Take the EVM at which a user heard a frame."""
        if promised := self._promised.get(number, {}).get(user):
            expected = 10 ** (-self._bias_db[user] / 10) / promised[0] + promised[1]
            error = 10 * math.log10(expected / max(evm, 1e-3) ** 2)
            bias = self._bias_db[user] + BIAS_GAIN * min(max(error, WORST_NEWS_DB), BEST_NEWS_DB)
            self._bias_db[user] = min(max(bias, MIN_BIAS_DB), MAX_BIAS_DB)

    def settled(self, user: int, came: int, lost: int) -> None:
        """Take the fate of some of a user's packets."""
        step = min(LOSS_DB * lost, MAX_STEP_DB) - SUCCESS_DB * came
        margin = min(max(self._margin_db[user] + step, 0), MAX_MARGIN_DB)
        self._clean_reports[user] = 0 if lost else self._clean_reports[user] + 1
        if self._clean_reports[user] > CLEAN_REPORTS and margin > QUIET_MARGIN_DB:
            margin = QUIET_MARGIN_DB + MARGIN_MEMORY * (margin - QUIET_MARGIN_DB)
        self._margin_db[user] = margin

    def _select(
        self, channel: native.UserCosts, sinrs: dict[int, float], antennas: int
    ) -> dict[int, float]:
        """Drop users for as long as that raises the weighted rate. Returns the others' costs."""

        def worth(users: list[int], costs: list[float]) -> float:
            curve = _rate_curve(_needs(len(users) / antennas, self._traits))
            return sum(
                _rate(sinrs[user] / len(users) / cost, *curve) / self._rates[user]
                for user, cost in zip(users, costs, strict=True)
            )

        kept = list(sinrs)
        best = worth(kept, channel.costs())
        while len(kept) > 1:
            worths = [
                worth(kept[:place] + kept[place + 1 :], channel.without(place))
                for place in range(len(kept))
            ]
            if max(worths) <= best:
                break
            best = max(worths)
            channel.drop(place := worths.index(best))
            del kept[place]
        return dict(zip(kept, channel.costs(), strict=True))


def _clean_sinr(mcs: Mcs, traits: _Traits) -> float:
    """What an MCS needs before the distortion is added. It is huge if that alone is too much."""
    bearable, distortion = 10 ** (-mcs.sinr_db / 10), traits.distortion(mcs)
    return 1 / (bearable - distortion) if distortion < MAX_DISTORTION * bearable else 1e12


@functools.lru_cache(maxsize=256)
def _needs(load: float, traits: _Traits) -> tuple[float, ...]:
    """Each MCS's SINR times its constellation's cost, with `load` users per antenna."""
    return tuple(
        _clean_sinr(mcs, traits) * 10 ** (load**2 * CONSTELLATION_DB[mcs.constellation] / 10)
        if traits.beyond_qpsk or mcs.constellation == "qpsk"
        else OUT_OF_REACH
        for mcs in MCS_TABLE
    )


@functools.lru_cache(maxsize=256)
def _ladder(needs: tuple[float, ...]) -> list[int]:
    """The schemes that no other beats, slowest first."""
    ladder: list[int] = []
    for index in sorted(range(len(MCS_TABLE)), key=needs.__getitem__):
        if not ladder or _BITS[index] > _BITS[ladder[-1]]:
            ladder.append(index)
    return ladder


@functools.lru_cache(maxsize=256)
def _rate_curve(needs: tuple[float, ...]) -> tuple[list[float], list[float]]:
    """The SINRs and the bits per symbol of its corners."""
    ladder = _ladder(needs)
    return [needs[0] / 2, *(needs[at] for at in ladder)], [0, *(_BITS[at] for at in ladder)]


def _rate(sinr: float, sinrs: list[float], bits: list[float]) -> float:
    """By interpolation. The last term prefers the higher SINR where the curve is flat."""
    above = min(max(bisect.bisect(sinrs, sinr), 1), len(sinrs) - 1)
    share = min(max((sinr - sinrs[above - 1]) / (sinrs[above] - sinrs[above - 1]), 0), 1)
    return bits[above - 1] + share * (bits[above] - bits[above - 1]) + 1e-6 * sinr


def _share_out(costs: list[float], needs: tuple[float, ...]) -> list[int]:
    """Each user's MCS: step by step, whoever gains the largest share of its rate for the power."""
    ladder = _ladder(needs)
    steps, left = [0] * len(costs), 1 - needs[ladder[0]] * sum(costs)

    def offer(user: int) -> tuple[float, float, int]:
        low, high = ladder[steps[user]], ladder[steps[user] + 1]
        price = (needs[high] - needs[low]) * costs[user]
        return (
            price * MCS_TABLE[low].bits / (MCS_TABLE[high].bits - MCS_TABLE[low].bits),
            price,
            user,
        )

    offers = sorted(map(offer, range(len(costs))))
    while offers:
        _, price, user = heapq.heappop(offers)
        if price <= left:
            steps[user], left = steps[user] + 1, left - price
            if steps[user] + 1 < len(ladder):
                heapq.heappush(offers, offer(user))
    return [ladder[step] for step in steps]

"""Choosing who is served in a frame, in which mode, and with what share of the power."""

import functools
import heapq
from typing import NamedTuple

import numpy as np

from ..model import pulse
from ..model.arrays import Complexes, Integers, Reals
from ..model.link import Link
from ..phy.frames.format import FRAME_NUMBERS
from ..phy.mcs import MCS_TABLE, Mcs
from ..precoding.scheme import Scheme

BINS = 24  # in which the channel is judged
# What each constellation costs over the estimate in `_costs`, when all antennas have a user. With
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
# Of the error that a mode bears. Nearer all of it, it needs so much power that other users lose.
MAX_DISTORTION = 0.8
# Bad news counts for more than good: too high a mode loses a frame, too low only part of one.
BIAS_GAIN, BEST_NEWS_DB, WORST_NEWS_DB = 0.35, 0.8, -4.0
# Where distortion is most of the EVM, a good one says little of the noise.
MIN_BIAS_DB, MAX_BIAS_DB = -12.0, 1.5
# The margin settles where about one packet in thirty is lost.
LOSS_DB, SUCCESS_DB, MAX_STEP_DB, MAX_MARGIN_DB = 0.15, 0.005, 0.3, 4.0
FAIRNESS_MEMORY, MIN_SHARE = 0.9, 0.1
OUT_OF_REACH = 1e30
_BITS = np.array([mode.bits for mode in MCS_TABLE])


class Choice(NamedTuple):
    """For each user. One that is not served has no mode."""

    modes: list[Mcs | None]
    powers: Reals  # q², for rows of unit gain


class _Traits(NamedTuple):
    """Of a precoder on a link."""

    null: float  # the share of bins that carry nothing
    moves_points: bool
    beyond_qpsk: bool

    def distortion(self, mode: Mcs) -> float:
        """What the null leaves, over the symbols' power."""
        return self.null * (NULL_SHARE if self.moves_points else LINEAR_SHARE)[mode.constellation]


class LinkAdaptation:
    """Proportionally fair. The EVM that a user reports corrects its model of that SINR."""

    def __init__(self, link: Link, kind: type[Scheme]) -> None:
        spectrum = pulse.folded_spectrum(link.subcarriers, pulse.spacing(link), link.rolloff)
        null, users = float(np.mean(spectrum < NULL_LEVEL)), link.users
        self._traits = _Traits(null, kind.moves_points, kind.mixes_constellations)
        self._bias_db, self._margin_db = np.zeros(users), np.zeros(users)
        self._rates = np.ones(users)  # recent bits a symbol
        # By frame and user: the SINR before the bias and the distortion, and the distortion.
        self._promised: dict[int, dict[int, tuple[float, float]]] = {}

    def choose(
        self, number: int, taps: Complexes, snrs: Reals, errors: Reals, users: list[int]
    ) -> Choice:
        """Among `users`, whose rows of `taps` have unit gain.

        `snrs` are theirs with all the power from one antenna, and `errors` their CSI's.
        """
        snrs = 1 / (NOISE_WEIGHT / snrs + ERROR_WEIGHT * errors)
        snrs = snrs * 10 ** ((self._bias_db - self._margin_db)[users] / 10)
        response = (taps @ _analysis(taps.shape[2])).transpose(2, 0, 1)
        inverse = np.linalg.inv(response @ response.conj().swapaxes(1, 2) + np.diag(errors))
        kept, costs = self._select(inverse, snrs, 1 / self._rates[users], taps.shape[1])
        served = [users[index] for index in kept]
        needs = self._needs(len(kept) / taps.shape[1])
        picks = _share_out(list(map(float, costs / snrs[kept])), needs)
        spent = sum(
            needs[pick] * cost for pick, cost in zip(picks, costs / snrs[kept], strict=True)
        )

        modes: list[Mcs | None] = [None] * len(self._rates)
        powers, promised = np.ones(len(modes)), {}
        for user, pick, snr in zip(served, picks, snrs[kept], strict=True):
            modes[user], sinr = MCS_TABLE[pick], _clean_sinr(MCS_TABLE[pick], self._traits) / spent
            powers[user] = sinr / snr
            unbiased = sinr * 10 ** ((self._margin_db[user] - self._bias_db[user]) / 10)
            promised[user] = unbiased, self._traits.distortion(MCS_TABLE[pick])
        self._promised[number % FRAME_NUMBERS] = promised
        self._promised.pop((number - 256) % FRAME_NUMBERS, None)
        for user in users:
            mode, rate = modes[user], self._rates[user]
            rate += (1 - FAIRNESS_MEMORY) * ((mode.bits if mode else 0) - rate)
            self._rates[user] = max(rate, MIN_SHARE)
        return Choice(modes, powers)

    def measured(self, user: int, number: int, evm: float) -> None:
        """Take the EVM at which a user heard a frame."""
        if promised := self._promised.get(number, {}).get(user):
            expected = 10 ** (-self._bias_db[user] / 10) / promised[0] + promised[1]
            error = 10 * np.log10(expected / max(evm, 1e-3) ** 2)
            bias = self._bias_db[user] + BIAS_GAIN * min(max(error, WORST_NEWS_DB), BEST_NEWS_DB)
            self._bias_db[user] = min(max(bias, MIN_BIAS_DB), MAX_BIAS_DB)

    def settled(self, user: int, came: int, lost: int) -> None:
        """Take the fate of some of a user's packets."""
        step = min(LOSS_DB * lost, MAX_STEP_DB) - SUCCESS_DB * came
        self._margin_db[user] = min(max(self._margin_db[user] + step, 0), MAX_MARGIN_DB)

    def _needs(self, load: float) -> tuple[float, ...]:
        return _needs(load, self._traits)

    def _select(
        self, inverse: np.ndarray, snrs: Reals, weights: Reals, antennas: int
    ) -> tuple[Integers, Reals]:
        """Drop users for as long as that raises the weighted rate. Returns the rest, and costs."""
        kept = np.arange(len(snrs))
        diagonal = np.einsum("fkk->fk", inverse).real
        costs = _costs(diagonal)
        worth = weights @ _rate(snrs / len(kept) / costs, self._needs(len(kept) / antennas))
        while len(kept) > 1:
            # Row j holds the others' diagonal without user j, by Schur's complement.
            without = diagonal[:, None] - np.abs(inverse) ** 2 / diagonal[..., None]
            others = ~np.eye(len(kept), dtype=bool)
            cheaper = _costs(np.where(others, without, 1))
            rates = _rate(
                snrs[kept] / (len(kept) - 1) / cheaper, self._needs((len(kept) - 1) / antennas)
            )
            worths = (rates * others) @ weights[kept]
            if worths[drop := int(worths.argmax())] <= worth:
                break
            rest, pivot = others[drop], inverse[:, drop, drop, None, None]
            inverse = inverse - inverse[:, :, drop, None] * inverse[:, None, drop] / pivot
            inverse, diagonal = inverse[:, rest][:, :, rest], without[:, drop, rest]
            kept, costs, worth = kept[rest], cheaper[drop, rest], worths[drop]
        return kept, costs


def _costs(diagonals: Reals) -> Reals:
    """The energy of a unit symbol. Zero forcing would pay the mean; we steer round single fades."""
    return (np.sqrt(np.abs(diagonals)).sum(axis=0) / len(diagonals)) ** 2


@functools.lru_cache(maxsize=64)
def _analysis(taps: int) -> Complexes:
    return np.exp(-2j * np.pi * np.outer(np.arange(taps), np.linspace(-0.42, 0.42, BINS)))


def _clean_sinr(mode: Mcs, traits: _Traits) -> float:
    """What a mode needs before the distortion is added. It is huge if that alone is too much."""
    bearable, distortion = 10 ** (-mode.sinr_db / 10), traits.distortion(mode)
    return 1 / (bearable - distortion) if distortion < MAX_DISTORTION * bearable else 1e12


@functools.lru_cache(maxsize=256)
def _needs(load: float, traits: _Traits) -> tuple[float, ...]:
    """Each mode's SINR times its constellation's cost, with `load` users an antenna."""
    return tuple(
        _clean_sinr(mode, traits) * 10 ** (load**2 * CONSTELLATION_DB[mode.constellation] / 10)
        if traits.beyond_qpsk or mode.constellation == "qpsk"
        else OUT_OF_REACH
        for mode in MCS_TABLE
    )


@functools.lru_cache(maxsize=256)
def _ladder(needs: tuple[float, ...]) -> list[int]:
    """The modes that no other beats, slowest first."""
    ladder: list[int] = []
    for index in sorted(range(len(MCS_TABLE)), key=needs.__getitem__):
        if not ladder or _BITS[index] > _BITS[ladder[-1]]:
            ladder.append(index)
    return ladder


def _rate(sinrs: Reals, needs: tuple[float, ...]) -> Reals:
    ladder = _ladder(needs)
    return (
        np.interp(sinrs, [needs[0] / 2, *(needs[index] for index in ladder)], [0, *_BITS[ladder]])
        + 1e-6 * sinrs
    )


def _share_out(costs: list[float], needs: tuple[float, ...]) -> list[int]:
    """Each user's mode: step by step, whoever gains the largest share of its rate for the power."""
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

"""Random channels: flat, exponential, and the delay profiles of 3GPP."""

from collections.abc import Sequence

import numpy as np

from ..model.arrays import Complexes
from ..model.checks import MAX_TAPS, choice, real, whole
from ..model.link import Link
from .paths import Paths

# fmt: off
# 3GPP TR 38.901: delays over the RMS delay spread, and the Rayleigh paths' powers in dB.
_TDL = {
    "tdl-a": (
        [0, .3819, .4025, .5868, .461, .5375, .6708, .575, .7618, 1.5375, 1.8978, 2.2242, 2.1718,
         2.4942, 2.5119, 3.0582, 4.081, 4.4579, 4.5695, 4.7966, 5.0066, 5.3043, 9.6586],
        [-13.4, 0, -2.2, -4, -6, -8.2, -9.9, -10.5, -7.5, -15.9, -6.6, -16.7, -12.4, -15.2, -10.8,
         -11.3, -12.7, -16.2, -18.3, -18.9, -16.6, -19.9, -29.7]),
    "tdl-b": (
        [0, .1072, .2155, .2095, .287, .2986, .3752, .5055, .3681, .3697, .57, .5283, 1.1021,
         1.2756, 1.5474, 1.7842, 2.0169, 2.8294, 3.0219, 3.6187, 4.1067, 4.279, 4.7834],
        [0, -2.2, -4, -3.2, -9.8, -1.2, -3.4, -5.2, -7.6, -3, -8.9, -9, -4.8, -5.7, -7.5, -1.9,
         -7.6, -12.2, -9.8, -11.4, -14.9, -9.2, -11.3]),
    "tdl-c": (
        [0, .2099, .2219, .2329, .2176, .6366, .6448, .656, .6584, .7935, .8213, .9336, 1.2285,
         1.3083, 2.1704, 2.7105, 4.2589, 4.6003, 5.4902, 5.6077, 6.3065, 6.6374, 7.0427, 8.6523],
        [-4.4, -1.2, -3.5, -5.2, -2.5, 0, -2.2, -3.9, -7.4, -7.1, -10.7, -11.1, -5.1, -6.8, -8.7,
         -13.2, -13.9, -13.9, -15.8, -17.1, -16, -15.7, -21.6, -22.8]),
    "tdl-d": (
        [0, .035, .612, 1.363, 1.405, 1.804, 2.596, 1.775, 4.042, 7.937, 9.424, 9.708, 12.525],
        [-13.5, -18.8, -21, -22.8, -17.9, -20.1, -21.9, -22.9, -27.8, -23.6, -24.8, -30, -27.7]),
    "tdl-e": (
        [0, .5133, .544, .563, .544, .7112, 1.9092, 1.9293, 1.9589, 2.6426, 3.7136, 5.4524,
         12.0034, 20.6519],
        [-22.03, -15.8, -18.1, -19.8, -22.9, -22.4, -18.6, -20.8, -22.6, -22.3, -25.6, -20.2,
         -29.8, -29.2]),
}
_LINE_OF_SIGHT_DB = {"tdl-d": -0.2, "tdl-e": -0.03}
# 3GPP TS 36.104: delays in nanoseconds, and powers in dB.
_LTE = {
    "epa": ([0, 30, 70, 90, 110, 190, 410], [0, -1, -2, -3, -8, -17.2, -20.8]),
    "eva": ([0, 30, 150, 310, 370, 710, 1090, 1730, 2510],
            [0, -1.5, -1.4, -3.6, -.6, -9.1, -7, -12, -16.9]),
    "etu": ([0, 50, 120, 200, 230, 500, 1600, 2300, 5000], [-1, -1, -1, 0, 0, 0, -3, -5, -7]),
}
# fmt: on
CHANNEL_NAMES = ("flat", "exponential", *_TDL, *_LTE, "rician")
SHAPE_KEYS = ("paths", "decay", "delay_spread", "k_factor_db", "correlation")
DEFAULT_K_FACTOR_DB = 10.0  # of "rician"


def random_channel(
    link: Link,
    name: str = "exponential",
    seed: int | Sequence[int] | np.random.Generator | None = 0,
    *,
    paths: int = 12,
    decay: float = 3.0,
    delay_spread: float = 100e-9,
    k_factor_db: float | None = None,
    correlation: float = 0.0,
) -> Paths:
    r"""Return a random multipath channel with a mean power gain of 1.

    The gain of each path is complex Gaussian, and different users are independent:

    .. math:: g_{k,n,p} \sim \mathcal{CN}(0, P_p), \qquad P_\mathrm{LOS} + \sum_p P_p = 1.

    The profile sets the powers :math:`P_p` and the delays. A line-of-sight component of power
    :math:`P_\mathrm{LOS}`, if there is one, is added to the first path. The profiles are:

    - `"flat"`: one path with Rayleigh fading.
    - `"rician"`: one path with a line-of-sight component.
    - `"exponential"`: paths that are one Nyquist period apart, with
      :math:`P_p \propto e^{-p / \mathrm{decay}}`.
    - `"tdl-a"` to `"tdl-e"`: the tapped delay lines of 3GPP TR 38.901.
    - `"epa"`, `"eva"` and `"etu"`: the LTE profiles of 3GPP TS 36.104.

    Parameters
    ----------
    link : Link
        The link, which gives the numbers of users and antennas, and the Nyquist period.
    name : str
        The name of the profile.
    seed : int, sequence of int, numpy.random.Generator or None
        The argument for `numpy.random.default_rng`. The same integer gives the same channel.
    paths : int
        The number of paths of the exponential profile.
    decay : float
        The time constant of the exponential profile, in Nyquist periods.
    delay_spread : float
        The root-mean-square delay spread of the tapped delay lines, in seconds.
    k_factor_db : float, optional
        The Rician factor :math:`P_\mathrm{LOS} / \sum_p P_p` in dB, for any profile. The antennas
        then form a linear array with half-wavelength spacing, and each user lies at a random angle.
        By default it is 10 dB for `"rician"`, `"tdl-d"` and `"tdl-e"` have the line of sight of the
        standard, and the other profiles have none.
    correlation : float
        The correlation :math:`r` of neighbouring antennas, from 0 to 0.999. The Gaussian gains of
        antennas :math:`n` and :math:`m` have the correlation :math:`r^{\lvert n - m \rvert}`.

    Returns
    -------
    Paths
        The gains, with shape (K, N, paths), and the delays in seconds.

    Examples
    --------
    >>> from gnuradio import ftnslp
    >>> link = ftnslp.Link(users=2, antennas=4)
    >>> paths = ftnslp.random_channel(link, "tdl-a", seed=1, delay_spread=30e-9)
    >>> print(paths.gains.shape, f"{paths.delays.max() * 1e9:.0f} ns")
    (2, 4, 23) 290 ns
    """
    name = choice("channel", name, CHANNEL_NAMES)
    if name in _TDL:
        delays = np.array(_TDL[name][0]) * real("delay_spread", delay_spread, 0, 10)
        powers = 10 ** (np.array(_TDL[name][1]) / 10)
    elif name in _LTE:
        delays, powers = np.array(_LTE[name][0]) * 1e-9, 10 ** (np.array(_LTE[name][1]) / 10)
    else:
        steps = np.arange(whole("paths", paths, 1, MAX_TAPS) if name == "exponential" else 1)
        delays = steps * link.nyquist_period
        powers = np.exp(-steps / real("decay", decay, 1e-3, 1e9))
    rng = np.random.default_rng(seed)
    gains = complex_normal(rng, (link.users, link.antennas, len(delays))) * np.sqrt(powers)
    if correlation := checked_correlation(correlation):
        for antenna in range(1, link.antennas):
            own = np.sqrt(1 - correlation**2) * gains[:, antenna]
            gains[:, antenna] = correlation * gains[:, antenna - 1] + own
    turns = rng.random(gains.shape[:2])
    if k_factor_db is None and name != "rician":
        direct = 10 ** (_LINE_OF_SIGHT_DB.get(name, -np.inf) / 10)
    else:
        k_factor_db = DEFAULT_K_FACTOR_DB if k_factor_db is None else checked_k_factor(k_factor_db)
        direct = powers.sum() * 10 ** (k_factor_db / 10)
        angles = rng.uniform(-np.pi / 2, np.pi / 2, (link.users, 1))
        turns = turns[:, :1] + np.arange(link.antennas) * np.sin(angles) / 2
    gains[..., 0] += np.sqrt(direct) * np.exp(2j * np.pi * turns)
    return Paths(gains / np.sqrt(powers.sum() + direct), delays)


def checked_correlation(value: float) -> float:
    """That of neighbouring antennas."""
    return real("correlation", value, 0, 0.999)


def checked_k_factor(value: float) -> float:
    """Rice's, in dB."""
    return real("k_factor_db", value, -60, 60)


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Complexes:
    """Circular Gaussian values of unit variance."""
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] * np.sqrt(0.5)

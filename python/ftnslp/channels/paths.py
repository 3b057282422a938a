"""Physical paths, and the equivalent taps that they give through the link's pulse."""

import dataclasses
import math

import numpy as np

from ..model import pulse
from ..model.arrays import ArrayLike, Complexes, Flags, Integers, Reals
from ..model.checks import MAX_TAPS, whole
from ..model.link import Link, alphabet, padding_of

TAP_THRESHOLD = 1.5e-3  # the paper's ε: outer taps this far under a user's gain are dropped
SLACK_TAPS = 32  # paths may reach past the limit by these, if they ring there only faintly


@dataclasses.dataclass(frozen=True, eq=False, init=False)
class Paths:
    r"""A multipath channel from N antennas to K users, described by its physical paths.

    The baseband impulse response from antenna :math:`n` to user :math:`k` is

    .. math:: c_{k,n}(t) = \sum_p g_{k,n,p}\,\delta(t - \tau_p).

    It does not include the pulse, so the same paths can be used with any symbol rate.
    `equivalent_taps` converts them to the taps that a precoder needs.

    Parameters
    ----------
    gains : array_like, shape (K, N, paths)
        The complex gains :math:`g_{k,n,p}`. They are copied to the attribute `gains`.
    delays : array_like, shape (paths,)
        The delays :math:`\tau_p` in seconds, which all users and antennas share. They are copied
        to the attribute `delays`.

    Examples
    --------
    One user and two antennas, with an echo after 150 ns:

    >>> from gnuradio import ftnslp
    >>> paths = ftnslp.Paths(gains=[[[1, 0.5j], [1j, -0.3]]], delays=[0, 150e-9])
    >>> paths.gains.shape
    (1, 2, 2)
    """

    gains: Complexes
    delays: Reals

    def __init__(self, gains: ArrayLike, delays: ArrayLike) -> None:
        gains = finite_array("path gains", gains, complex)
        delays = finite_array("path delays", delays, float)
        if gains.ndim != 3 or delays.shape != gains.shape[2:] or gains.size == 0:
            raise ValueError(
                "path gains must have shape (users, antennas, paths) and delays (paths,), "
                f"not {gains.shape} and {delays.shape}"
            )
        object.__setattr__(self, "gains", gains)
        object.__setattr__(self, "delays", delays)


def finite_array(name: str, values: object, dtype: type) -> np.ndarray:
    """A copy of `values` as an array of finite numbers."""
    try:
        array: np.ndarray = np.array(values, dtype, order="C")
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be an array of numbers") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} contain NaN or infinity")
    return array


def checked_taps(link: Link, taps: ArrayLike) -> Complexes:
    """`taps` as a finite complex (K, N, ν+1) array that suits `link`."""
    taps = finite_array("CSI taps", taps, complex)
    check_shape(link, taps.shape)
    if taps.shape[2] > MAX_TAPS:
        raise ValueError(f"the CSI has {taps.shape[2]} taps, over the limit of {MAX_TAPS}")
    return taps


def check_shape(link: Link, shape: tuple[int, ...]) -> None:
    """Refuse a channel whose first two axes are not the link's users and antennas."""
    if len(shape) != 3 or shape[:2] != (link.users, link.antennas) or shape[2] == 0:
        raise ValueError(
            f"the CSI has shape {shape}, but the link needs (users, antennas, taps) = "
            f"({link.users}, {link.antennas}, any)"
        )


def equivalent_taps(link: Link, paths: Paths, precursors: int | None = None) -> Complexes:
    r"""Return the symbol-spaced taps of the pulse, the channel and the matched filter together.

    .. math:: h_{k,n}[i] = \sum_p g_{k,n,p}\,\varphi\big((i - i_0)\,T_s - \tau_p\big)

    Here :math:`g_{k,n,p}` and :math:`\tau_p` are the gains and delays of the paths,
    :math:`T_s` is the symbol period, and :math:`\varphi` is the transmitted pulse after its matched
    filter. That is close to a raised cosine with :math:`\varphi(0) = 1`. Taps at either end that
    are 56 dB below a user's gain are dropped. Near `Link.min_alpha`, more are kept for
    constellations that are denser than QPSK.

    Parameters
    ----------
    link : Link
        The link, which defines the pulse and the symbol period.
    paths : Paths
        The physical channel.
    precursors : int, optional
        The number of taps before delay 0, :math:`i_0`. By default, the result starts at the first
        significant tap.

    Returns
    -------
    numpy.ndarray, shape (K, N, ν + 1)
        The complex taps, in the form that `Precoder` takes.

    Examples
    --------
    With faster-than-Nyquist signalling, even a single path causes intersymbol interference:

    >>> from gnuradio import ftnslp
    >>> link = ftnslp.Link(users=1, antennas=1, alpha=0.8)
    >>> taps = ftnslp.equivalent_taps(link, ftnslp.Paths([[[1]]], [0]), precursors=2)
    >>> taps[0, 0, :5].real.round(2).tolist()
    [-0.16, 0.23, 1.0, 0.23, -0.16]
    """
    return paths.gains @ path_responses(link, paths.delays, tap_times(link, paths, precursors))


def path_responses(link: Link, delays: Reals, times: Integers | Reals) -> Reals:
    """The taps (paths, times) of unit paths at `delays` in seconds, at `times` in T_s."""
    lags = times - delays[:, None] / link.symbol_period
    return pulse.matched_response(lags * pulse.spacing(link), link.rolloff)


def tap_times(link: Link, paths: Paths, precursors: int | None = None) -> Integers:
    """The times, in T_s from delay 0, of the taps that `equivalent_taps` gives."""
    if precursors is not None:
        first, last = -whole("precursors", precursors, 0, MAX_TAPS), tap_times(link, paths)[-1]
        return np.arange(first, whole("the last tap", last, first, first + MAX_TAPS) + 1)
    check_shape(link, paths.gains.shape)
    reach = 2 * pulse.half_span(link.rolloff) / pulse.spacing(link)
    delays = paths.delays / link.symbol_period
    too_long = ValueError(
        f"the channel spans {np.ptp(delays) + reach:.4g} symbol periods, over the limit of "
        f"{MAX_TAPS} taps: are the delays in seconds, and is nyquist_period right?"
    )
    if np.ptp(delays) > MAX_TAPS + SLACK_TAPS or reach > MAX_TAPS or np.abs(delays).max() > 1e9:
        raise too_long
    times = np.arange(math.floor(delays.min() - reach), math.ceil(delays.max() + reach) + 1)
    profile = power_profile(paths.gains @ path_responses(link, paths.delays, times))
    kept = significant(link, profile)
    if len(kept) and kept[-1] - kept[0] >= MAX_TAPS:
        shares = np.convolve(profile, np.ones(MAX_TAPS), "valid")
        if shares.max() < 0.99:
            raise too_long
        return times[shares.argmax() :][:MAX_TAPS]
    return times[kept[0] : kept[-1] + 1] if len(kept) else np.array([round(delays.min())])


def significant(link: Link, profile: Reals) -> Integers:
    """The indices of the taps that matter to `link`, from their `power_profile`."""
    # Near α_min, samples in the pulse's null grow large and magnify the tails that are dropped.
    # QPSK has the margin for that; denser constellations need more of the tails.
    denser = (
        min(1, alphabet(link).min_distance ** 2 / 2) if link.alpha < 1.1 * link.min_alpha else 1
    )
    return np.flatnonzero(profile > (denser * TAP_THRESHOLD) ** 2)


def trimmed(link: Link, taps: Complexes) -> Complexes:
    """`taps` without the outer ones that do not matter."""
    profile = power_profile(taps)
    kept = significant(link, profile)
    if padding_of(link).trims_as_for_qpsk:
        kept = np.flatnonzero(profile > TAP_THRESHOLD**2)
    return taps[..., kept[0] : kept[-1] + 1] if len(kept) else taps[..., :1]


def power_profile(taps: Complexes) -> Reals:
    """The share of the energy in each tap, with every user that has any counting alike."""
    power = np.sum(np.abs(taps / (np.abs(taps).max() or 1)) ** 2, axis=1)
    totals = power.sum(axis=1, keepdims=True)
    live = totals[:, 0] > 1e-12
    return (power[live] / totals[live]).sum(axis=0) / max(live.sum(), 1)


def heard_users(taps: Complexes) -> Flags:
    """(K,) false for a user whose row of the CSI is zero."""
    return np.asarray(taps.any(axis=(1, 2)))

"""The settings that a transmitter and its receivers share."""

import copy
import dataclasses
import itertools
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np

from . import theory
from .arrays import Complexes, Flags, Reals
from .checks import (
    MAX_ANTENNAS,
    MAX_SUBCARRIERS,
    MAX_TAPS,
    choice,
    real,
    switch,
    warn_of_link,
    whole,
)
from .constellation import Constellation, ConstellationLike, canonical, constellation
from .padding import PADDINGS, Padding, padding_named
from .presets import with_preset

# These may change while blocks run.
LIVE_SETTINGS = (
    "target_sinr_db",
    "noise_variance",
    "power_limit_db",
    "expected_csi_error_db",
    "transmit_snr_db",
    "papr_db",
)
_PULSE_SETTINGS = {"alpha", "beta", "rolloff", "subcarriers"}  # these decide α_min
SNR_RANGE_DB, NOISE_RANGE = (-60, 120), (1e-24, 1e12)
TRANSMIT_SNR_RANGE_DB = -60, 250  # it must make up for the path loss too
FRAME_VERSIONS = {
    1: 'padding = "zero"',
    2: 'padding = "cyclic"',
    3: "an adaptive link, with no fixed constellation or code",
}
MAX_RESAMPLER_PHASES = 2048
MIN_OVERSAMPLING = 1.1  # sample rate over bandwidth: filters need room to fall off


def _setting(default: Any, meaning: str) -> Any:
    return dataclasses.field(default=default, metadata={"help": meaning})


@dataclasses.dataclass(frozen=True, kw_only=True)
class Link:
    r"""The settings that a transmitter and its receivers share.

    A link has :math:`N` transmit antennas and :math:`K` single-antenna users. Each user receives
    blocks of :math:`M` symbols, and a guard of :math:`R` samples precedes each block. The symbol
    period and the occupied bandwidth are

    .. math:: T_s = \alpha T_1, \qquad W = \frac{(1 + \rho)\,\xi}{T_1},

    where :math:`T_1` is the Nyquist period, :math:`\rho` is the roll-off of the pulse and
    :math:`\xi` is the `packing_ratio`. With :math:`\alpha < 1` the link is faster than Nyquist.

    All settings are keyword arguments, and the constructor checks them. A link cannot be modified:
    `replace` returns a changed copy. `preset` gives the two usual kinds of link.

    Raises
    ------
    ValueError
        If a setting is out of range or conflicts with another. The message names the setting.

    Warns
    -----
    LinkWarning
        If `alpha` is below `min_alpha`.

    Examples
    --------
    >>> from gnuradio import ftnslp
    >>> link = ftnslp.Link(users=2, antennas=4, constellation="16qam", target_sinr_db=20)
    >>> print(f"{1e-6 / link.symbol_period:.1f} Msymbol/s in {link.bandwidth / 1e6:.1f} MHz")
    12.5 Msymbol/s in 12.5 MHz
    """

    users: int = _setting(4, "the number of single-antenna users, K")
    antennas: int = _setting(
        4, "the number of transmit antennas, N, which must be at least the number of users"
    )
    subcarriers: int = _setting(
        32,
        "the number of symbols per block and user, M; with cyclic padding, the commands use 1024 "
        "unless it is given",
    )
    alpha: float = _setting(
        0.8,
        "the acceleration factor α: the symbol period divided by the Nyquist period; values below "
        "1 are faster than Nyquist",
    )
    beta: float = _setting(
        1.0,
        "the subcarrier packing factor β: the subcarrier spacing divided by the orthogonal spacing",
    )
    rolloff: float = _setting(0.25, "the roll-off factor ρ of the root-raised-cosine pulse")
    constellation: ConstellationLike = _setting(
        "qpsk",
        "the constellation: bpsk, qpsk, 8psk, 16psk, 16qam, 64qam, 256qam, 16apsk, 32apsk, or a "
        "list of points",
    )
    target_sinr_db: float | Sequence[float] = _setting(
        12.0,
        "the target signal-to-interference-plus-noise ratio γ in dB: one value, or one per user",
    )
    noise_variance: float | Sequence[float] = _setting(
        1.0, "the noise variance σ² after the matched filter: one value, or one per user"
    )
    padding: str = _setting(
        "zero",
        "the contents of the guard between blocks: zero for the paper's short blocks, or cyclic "
        "for long blocks with a cyclic prefix, which are faster to precode",
    )
    guard: int | str = _setting(
        "auto",
        "the length R of the guard before each block, in samples; auto chooses it for the "
        "channel, and with zero padding half and quarter mean δ/2 and δ/4, rounded up",
    )
    delay: int | str = _setting(
        "auto",
        "the receiver's delay δ, in samples from the first channel tap; auto chooses it for the "
        "channel",
    )
    lookahead: int | str = _setting(
        0,
        "with zero padding, the number L of later samples that are optimised together with each "
        "block, or auto; 0 gives the paper's scheme",
    )
    nyquist_period: float = _setting(
        100e-9, "the Nyquist period T₁ in seconds; the symbol period is αT₁"
    )
    sample_rate: float | None = _setting(
        None,
        "the sample rate of the waveform in Hz; if it is not set, there are 2 samples per symbol",
    )
    power_limit_db: float = _setting(
        30.0,
        "the maximum energy of a block, in dB above the energy that would reach the targets "
        "through an interference-free channel of the same mean gain",
    )
    expected_csi_error_db: float | None = _setting(
        None,
        "the expected error of the channel state information, in dB relative to the channel's "
        "energy; if it is set, the taps are denoised and the precoder is regularised",
    )
    work_budget: int | None = _setting(
        None,
        "the maximum number of solver steps per block (pivots with zero padding, iterations with "
        "cyclic padding), after which the best solution so far is sent",
    )
    tolerance_db: float = _setting(
        0.1,
        "with cyclic padding, the solver stops when a block's cost is within this many dB of the "
        "minimum",
    )
    papr_db: float | str | None = _setting(
        None,
        "with cyclic padding, the limit on each antenna's peak amplitude, in dB above the RMS "
        "amplitude of the minimum-energy block, or off; if it is not set, only the packet link "
        "limits the peaks, when it has processor time to spare",
    )
    transmit_snr_db: float | None = _setting(
        None,
        "fix the total transmit power at this many dB above the noise in the occupied band; the "
        "targets then set only the ratios between users. It has no effect on the packet link",
    )
    frame_symbols: int | str = _setting(
        12288,
        "the length of a frame of the packet link in symbol periods, or auto to let the link "
        "choose the frame's duration",
    )
    sounding_taps: int = _setting(
        64, "the length, in taps, of the longest channel that the packet link can measure"
    )
    peak_backoff_db: float = _setting(
        3.0, "how far the peak of each frame of the packet link is below full scale, in dB"
    )
    fec: bool = _setting(
        False,
        "protect packets with forward error correction at rate 1/2; an adaptive link chooses its "
        "own code",
    )
    adaptive: bool = _setting(
        False,
        "let the packet link choose each user's constellation, code rate and power; this needs "
        "cyclic padding",
    )
    frame_version: int | str = _setting(
        "auto",
        "the frame format of the packet link: 1, 2 or 3; auto means 3 for an adaptive link, 2 for "
        "other links with cyclic padding, and 1 with zero padding",
    )

    _max_users: ClassVar[int] = MAX_ANTENNAS
    _max_antennas: ClassVar[int] = MAX_ANTENNAS

    def __post_init__(self) -> None:
        self._validate(set(_CHECKS))

    @classmethod
    def preset(cls, name: str, **changes: Any) -> "Link":
        """Return one of the two usual kinds of link.

        Parameters
        ----------
        name : str
            `"paper"` is the scheme of the paper: zero-padded blocks of 32 symbols, no look-ahead
            and a Nyquist period of 100 ns. `"packet"` is the adaptive packet link that
            `ftnslp transfer` runs: blocks of 1024 symbols with a cyclic prefix, at 1 Msymbol/s.
        **changes
            Settings that replace those of the preset. The padding cannot be changed. If you give
            `constellation`, `fec`, or one target or noise variance per user, `adaptive` defaults
            to false, because an adaptive link would ignore those settings.

        Returns
        -------
        Link
            The preset with the changes applied.

        Examples
        --------
        >>> from gnuradio import ftnslp
        >>> link = ftnslp.Link.preset("packet", users=2, antennas=2)
        >>> link.padding, link.subcarriers, link.adaptive
        ('cyclic', 1024, True)
        >>> ftnslp.Link.preset("packet", constellation="16qam").adaptive
        False
        """
        return cls(**with_preset({"preset": name, **changes}))

    def replace(self, **changes: Any) -> "Link":
        """Return a copy of the link with some settings changed.

        Parameters
        ----------
        **changes
            The new values, by the names that the constructor takes. They are checked in the same
            way. Nothing else changes: to fix the constellation of an adaptive link, also give
            `adaptive=False`.

        Returns
        -------
        Link
            The changed copy.

        Examples
        --------
        >>> from gnuradio import ftnslp
        >>> link = ftnslp.Link()
        >>> link.replace(alpha=0.9).alpha, link.alpha
        (0.9, 0.8)
        """
        if strangers := changes.keys() - vars(self).keys():
            raise TypeError(f"Link got an unexpected keyword argument {min(strangers)!r}")
        changed = _derived(self, **changes)
        changed._validate(
            {*changes, *(each for name in changes for each in _AFFECTS.get(name, ()))},
            bool(changes.keys() & _PULSE_SETTINGS),
        )
        return changed

    @property
    def packing_ratio(self) -> float:
        r"""The fraction of the bandwidth that remains after the subcarriers are packed.

        .. math:: \xi = \frac{(M - 1)\beta + 1}{M}

        Examples
        --------
        >>> from gnuradio import ftnslp
        >>> ftnslp.Link(subcarriers=32, beta=0.875, alpha=1).packing_ratio
        0.87890625
        """
        return theory.packing_ratio(self.subcarriers, self.beta)

    @property
    def min_alpha(self) -> float:
        r"""The smallest `alpha` at which the pulse loses no information.

        .. math:: \alpha_{\min} = \frac{1}{(1 + \rho)\,\xi}

        Examples
        --------
        >>> from gnuradio import ftnslp
        >>> ftnslp.Link(rolloff=0.25).min_alpha
        0.8
        """
        return theory.min_alpha(self.subcarriers, self.beta, self.rolloff)

    @property
    def exact_alpha(self) -> float:
        """The acceleration factor that the resampler really produces.

        It differs slightly from `alpha` if `sample_rate` is set and `oversampling` had to be
        rounded to a ratio of integers.

        Examples
        --------
        >>> from gnuradio import ftnslp
        >>> round(ftnslp.Link(alpha=0.8001, sample_rate=25e6).exact_alpha, 6)
        0.8
        """
        if self.sample_rate is None:
            return self.alpha
        return float(self.oversampling) / (self.sample_rate * self.nyquist_period)

    @property
    def symbol_period(self) -> float:
        r"""The symbol period :math:`T_s = \alpha T_1` in seconds, computed with `exact_alpha`.

        Examples
        --------
        >>> from gnuradio import ftnslp
        >>> print(f"{ftnslp.Link(alpha=0.8, nyquist_period=100e-9).symbol_period * 1e9:.0f} ns")
        80 ns
        """
        return self.exact_alpha * self.nyquist_period

    @property
    def bandwidth(self) -> float:
        r"""The occupied bandwidth :math:`(1 + \rho)\,\xi / T_1` in Hz.

        Examples
        --------
        >>> from gnuradio import ftnslp
        >>> round(ftnslp.Link(rolloff=0.25, nyquist_period=100e-9).bandwidth)
        12500000
        """
        return (1 + self.rolloff) * self.packing_ratio / self.nyquist_period

    @property
    def oversampling(self) -> Fraction:
        """The number of waveform samples per symbol period, as a ratio of integers.

        It is 2 unless `sample_rate` is set.

        Examples
        --------
        >>> from gnuradio import ftnslp
        >>> ftnslp.Link(sample_rate=20e6).oversampling
        Fraction(8, 5)
        """
        if self.sample_rate is None:
            return Fraction(2)
        ratio = self.sample_rate * self.alpha * self.nyquist_period
        return Fraction(ratio).limit_denominator(max(1, int(MAX_RESAMPLER_PHASES / ratio)))

    @property
    def waveform_rate(self) -> float:
        """The sample rate of the waveform in Hz. It is `sample_rate` if set, or :math:`2 / T_s`.

        Examples
        --------
        >>> from gnuradio import ftnslp
        >>> round(ftnslp.Link().waveform_rate)
        25000000
        """
        return self.sample_rate or 2 / self.symbol_period

    @property
    def points(self) -> Complexes:
        """The points of the constellation, as a complex vector with a mean power of 1.

        The index of a point is its label, and the binary digits of the label are the bits that the
        point carries.

        Examples
        --------
        >>> import numpy as np
        >>> from gnuradio import ftnslp
        >>> np.angle(ftnslp.Link(constellation="qpsk").points, deg=True).round().tolist()
        [45.0, 135.0, -45.0, -135.0]
        """
        return alphabet(self).points

    @property
    def region_outline(self) -> Complexes:
        r"""A complex vector of dots along the edges of the constructive regions, for plots.

        The constructive region of a point :math:`s` holds the values that are at least as far from
        every decision boundary as :math:`s` is:

        .. math::

            \mathcal{R}(s) = \{y : \operatorname{Re}[(s - s')^* (y - s)] \ge 0
            \text{ for every point } s'\}.

        The dots have the scale of `points`, so divide received symbols by `amplitudes` before you
        draw them in the same plot.

        Examples
        --------
        >>> from gnuradio import ftnslp
        >>> dots = ftnslp.Link(constellation="qpsk").region_outline
        >>> print(f"{abs(dots.real).min():.3f}")  # the distance to a decision boundary
        0.707
        """
        return alphabet(self).outline().ravel()

    @property
    def amplitudes(self) -> Reals:
        r"""The amplitude at which each user should receive its symbols, with shape (K,).

        .. math:: q_k = \sqrt{\gamma_k \sigma_k^2}

        Here :math:`\gamma_k` is `target_sinr_db` as a power ratio, and :math:`\sigma_k^2` is
        `noise_variance`.

        Examples
        --------
        >>> from gnuradio import ftnslp
        >>> ftnslp.Link(users=2, target_sinr_db=[0, 20], noise_variance=4).amplitudes.tolist()
        [2.0, 20.0]
        """
        return np.sqrt(target_powers(self))

    def _validate(self, names: set[str], new_pulse: bool = True) -> None:
        """Check those settings, and all that must hold between settings."""
        for name, check in _CHECKS.items():
            if name in names:
                vars(self)[name] = check(self, name, vars(self)[name])
        self._check_together()
        if new_pulse and self.alpha < self.min_alpha * (1 - 1e-9):
            warn_of_link(
                f"alpha = {self.alpha:g} is below alpha_min = {self.min_alpha:.4f}: the pulse "
                "removes part of the signal's spectrum, which costs power and may cause errors. "
                "Raise alpha or rolloff to avoid this",
                stacklevel=4,
            )

    def _check_together(self) -> None:
        if self.users > self.antennas:
            raise ValueError(f"users ({self.users}) must not exceed antennas ({self.antennas})")
        padding_of(self).check(self)
        alphabet(self)
        if self.frame_version not in ("auto", *_possible_versions(self)):
            needs = FRAME_VERSIONS[int(self.frame_version)]
            raise ValueError(f"frame_version = {self.frame_version} needs {needs}")
        if self.sample_rate is not None:
            symbol_rate = 1 / (self.alpha * self.nyquist_period)
            lowest = max(MIN_OVERSAMPLING * self.bandwidth, symbol_rate)
            if not lowest * (1 - 1e-9) <= self.sample_rate <= 256 * symbol_rate:
                raise ValueError(
                    f"sample_rate must be from {lowest:.6g} to {256 * symbol_rate:.6g} Hz for "
                    f"nyquist_period = {self.nyquist_period:g} s, not {self.sample_rate:.6g}"
                )


def alphabet(link: Link) -> Constellation:
    """The link's constellation, with its decisions and regions."""
    return constellation(link.constellation)  # type: ignore[arg-type]  # it is a key by now


def target_powers(link: Link) -> list[float]:
    """q² = γσ² of each user."""
    values: Any = link.target_sinr_db, link.noise_variance
    targets, noises = (each if isinstance(each, tuple) else [each] * link.users for each in values)
    return [10 ** (target / 10) * noise for target, noise in zip(targets, noises, strict=True)]


def padding_of(link: Link) -> Padding:
    """The class of the link's padding."""
    return PADDINGS[link.padding]


def frame_version_of(link: Link) -> int:
    """The version of the frames that it sends."""
    chosen = link.frame_version
    return chosen if isinstance(chosen, int) else max(_possible_versions(link))


def _possible_versions(link: Link) -> tuple[int, ...]:
    return (padding_of(link).frame_version, *[3] * link.adaptive)


def amplified(link: Link, gain: float) -> Link:
    """`link`, with every user's amplitude `gain` times as large, even past the targets' range."""
    targets = np.add(link.target_sinr_db, 20 * np.log10(gain))
    return _derived(
        link, target_sinr_db=tuple(targets.tolist()) if targets.ndim else float(targets)
    )


def at_unit_power(link: Link) -> Link:
    """`link`, whose power is fixed, in units that make that power and the mean q² both 1."""
    assert link.transmit_snr_db is not None
    noise = np.multiply(link.noise_variance, np.ones(link.users))
    noise *= 10 ** (-link.transmit_snr_db / 10) / noise.mean()
    targets_db = 10 * np.log10(link.amplitudes**2 / np.mean(link.amplitudes**2) / noise)
    values = {"target_sinr_db": targets_db.tolist(), "noise_variance": noise.tolist()}
    return _derived(
        link, **{key: tuple(each) if np.ptp(each) else each[0] for key, each in values.items()}
    )


def for_users(link: Link, kept: Flags) -> Link:
    """`link` without the users that are not `kept`. At least one must be."""
    values = {name: vars(link)[name] for name in _AFFECTS["users"]}
    lists = {
        name: tuple(itertools.compress(each, kept))
        for name, each in values.items()
        if isinstance(each, tuple)
    }
    return _derived(link, users=int(kept.sum()), **lists)


def lookahead_samples(link: Link) -> int:
    """L as a number."""
    return padding_of(link).lookahead(link)


def with_block_length(settings: dict[str, Any]) -> dict[str, Any]:
    """`Link`'s arguments as commands take them: cyclic blocks are long unless they say."""
    return padding_named(settings.get("padding", Link.padding)).command_settings | settings


def per_user(name: str, value: Any, users: int, low: float, high: float) -> Any:
    """Return `value` as one float, or as a tuple of one per user."""
    if not isinstance(value, list | tuple) and np.ndim(value) == 0:
        return real(name, value, low, high)
    if len(value) != users:
        raise ValueError(f"{name} has {len(value)} values, but there are {users} users")
    return tuple(real(name, each, low, high) for each in value)


def _derived(link: Link, **values: Any) -> Link:
    changed = copy.copy(link)
    vars(changed).update(values)
    return changed


# Takes the link, whose earlier settings are in order by then, a setting's name, and its value.
_Check = Callable[[Link, str, Any], Any]


def _by(check: Callable[..., Any], *limits: Any) -> _Check:
    return lambda _, name, value: check(name, value, *limits)


def _optional(check: Callable[..., Any], *limits: Any) -> _Check:
    return lambda _, name, value: None if value is None else check(name, value, *limits)


def _per_user(low: float, high: float) -> _Check:
    return lambda link, name, value: per_user(name, value, link.users, low, high)


def _peak_limit(name: str, value: Any) -> float | str:
    return choice(name, value, ("off",)) if isinstance(value, str) else real(name, value, 0, 30)


_CHECKS: dict[str, _Check] = {
    "users": lambda link, name, value: whole(name, value, 1, link._max_users),
    "padding": _by(choice, PADDINGS),
    "antennas": lambda link, name, value: whole(name, value, 1, link._max_antennas),
    "subcarriers": lambda link, name, value: whole(
        name, value, 1, padding_of(link).max_subcarriers
    ),
    "alpha": _by(real, 0.1, 1),
    "beta": _by(real, 0.1, 1),
    "rolloff": _by(real, 0.01, 1),
    "constellation": lambda _, __, value: canonical(value),
    "target_sinr_db": _per_user(*SNR_RANGE_DB),
    "noise_variance": _per_user(*NOISE_RANGE),
    "guard": _by(whole, 0, MAX_TAPS, ("auto", "half", "quarter")),
    "delay": _by(whole, 0, MAX_TAPS, ("auto",)),
    "lookahead": _by(whole, 0, MAX_SUBCARRIERS, ("auto",)),
    "nyquist_period": _by(real, 1e-12, 10),
    "sample_rate": _optional(real, 1e-3, 1e13),
    "power_limit_db": _by(real, -30, 90),
    "expected_csi_error_db": _optional(real, -120, 0),
    "work_budget": _optional(whole, 0, 1000),
    "tolerance_db": _by(real, 1e-4, 20),
    "papr_db": _optional(_peak_limit),
    "transmit_snr_db": _optional(real, *TRANSMIT_SNR_RANGE_DB),
    "frame_symbols": _by(whole, 1024, 1 << 18, ("auto",)),
    "sounding_taps": _by(whole, 32, 512),
    "peak_backoff_db": _by(real, 0, 60),
    "fec": _by(switch),
    "adaptive": _by(switch),
    "frame_version": _by(whole, 1, max(FRAME_VERSIONS), ("auto",)),
}
# A change of each of these can put others out of range.
_AFFECTS = {"users": ("target_sinr_db", "noise_variance"), "padding": ("subcarriers",)}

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
    3: "an adaptive link, with no constellation or code pinned",
}
MAX_RESAMPLER_PHASES = 2048
MIN_OVERSAMPLING = 1.1  # sample rate over bandwidth: filters need room to fall off


def _setting(default: Any, meaning: str) -> Any:
    return dataclasses.field(default=default, metadata={"help": meaning})


@dataclasses.dataclass(frozen=True, kw_only=True)
class Link:
    """One link's settings, validated. `link.replace(alpha=0.9)` gives a changed copy."""

    users: int = _setting(4, "K, single-antenna users")
    antennas: int = _setting(4, "N, transmit antennas, at least K")
    subcarriers: int = _setting(32, "M, symbols a block and user; commands take 1024 if cyclic")
    alpha: float = _setting(0.8, "α, the symbol period over the Nyquist period")
    beta: float = _setting(1.0, "β, the subcarrier packing factor")
    rolloff: float = _setting(0.25, "ρ, the pulse's roll-off")
    constellation: ConstellationLike = _setting(
        "qpsk", "bpsk, qpsk, 8psk, 16psk, 16qam, 64qam, 256qam, 16apsk, 32apsk, or points"
    )
    target_sinr_db: float | Sequence[float] = _setting(12.0, "γ in dB, one value or one per user")
    noise_variance: float | Sequence[float] = _setting(
        1.0, "σ² after the matched filter, one value or one per user"
    )
    padding: str = _setting("zero", "what fills the guard: zero, or cyclic for long, fast blocks")
    guard: int | str = _setting("auto", "R, samples before each block, or auto, half or quarter")
    delay: int | str = _setting("auto", "δ, the receiver's delay from the first tap, or auto")
    lookahead: int | str = _setting(0, "L, samples of look-ahead, or auto; 0 is the paper's scheme")
    nyquist_period: float = _setting(100e-9, "T₁ in seconds")
    sample_rate: float | None = _setting(None, "the waveform's rate in Hz; unset, 2/(αT₁)")
    power_limit_db: float = _setting(
        30.0, "a block's greatest energy, in dB over that of delivering q at the mean channel gain"
    )
    expected_csi_error_db: float | None = _setting(
        None,
        "the CSI's error over its energy, in dB: project it and regularise; unset, it is exact",
    )
    work_budget: int | None = _setting(
        None, "pivots per block (iterations if cyclic), after which the best point goes out"
    )
    tolerance_db: float = _setting(0.1, "cyclic: how far over the least cost a block may be")
    papr_db: float | str | None = _setting(
        None,
        "cyclic: each antenna's greatest amplitude over the least-energy block's RMS, in dB, or "
        "off; unset, only the packet link limits it, when it has the time",
    )
    transmit_snr_db: float | None = _setting(
        None,
        "fix the transmit power, in dB over the noise in the occupied band: the targets then set "
        "only the users' ratios",
    )
    frame_symbols: int | str = _setting(
        12288, "over the air: a frame's length in symbol periods, or auto to size it in time"
    )
    sounding_taps: int = _setting(64, "over the air: the longest channel that sounding measures")
    peak_backoff_db: float = _setting(3.0, "over the air: each frame's peak, under full scale")
    fec: bool = _setting(False, "over the air: code packets at rate 1/2")
    adaptive: bool = _setting(
        False, "over the air, if cyclic: choose each user's constellation, code and power"
    )
    frame_version: int | str = _setting(
        "auto", "over the air: 1, 2 or 3; auto is 3 if adaptive, 2 if cyclic, and otherwise 1"
    )

    _max_users: ClassVar[int] = MAX_ANTENNAS
    _max_antennas: ClassVar[int] = MAX_ANTENNAS

    def __post_init__(self) -> None:
        self._validate(set(_CHECKS))

    @classmethod
    def preset(cls, name: str, **changes: Any) -> "Link":
        """The link of the kind `name`, "paper" or "packet", with any `changes`."""
        return cls(**with_preset({"preset": name, **changes}))

    def replace(self, **changes: Any) -> "Link":
        """A copy with some settings changed."""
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
        """ξ."""
        return theory.packing_ratio(self.subcarriers, self.beta)

    @property
    def min_alpha(self) -> float:
        """α_min."""
        return theory.min_alpha(self.subcarriers, self.beta, self.rolloff)

    @property
    def exact_alpha(self) -> float:
        """α as the resampler makes it, which differs where `oversampling` had to round."""
        if self.sample_rate is None:
            return self.alpha
        return float(self.oversampling) / (self.sample_rate * self.nyquist_period)

    @property
    def symbol_period(self) -> float:
        """T_s = αT₁, in seconds."""
        return self.exact_alpha * self.nyquist_period

    @property
    def bandwidth(self) -> float:
        """The occupied bandwidth (1 + ρ)ξ/T₁, in Hz."""
        return (1 + self.rolloff) * self.packing_ratio / self.nyquist_period

    @property
    def oversampling(self) -> Fraction:
        """Waveform samples per T_s."""
        if self.sample_rate is None:
            return Fraction(2)
        ratio = self.sample_rate * self.alpha * self.nyquist_period
        return Fraction(ratio).limit_denominator(max(1, int(MAX_RESAMPLER_PHASES / ratio)))

    @property
    def waveform_rate(self) -> float:
        """The sample rate in use, in Hz."""
        return self.sample_rate or 2 / self.symbol_period

    @property
    def points(self) -> Complexes:
        """The constellation, at unit mean power, in the order of its labels."""
        return alphabet(self).points

    @property
    def region_outline(self) -> Complexes:
        """Dots along the edges of the constructive regions, to draw under received symbols."""
        return alphabet(self).outline().ravel()

    @property
    def amplitudes(self) -> Reals:
        """q = √(γσ²) of each user."""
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
                "cuts part of the signal, which costs power and may cost errors",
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

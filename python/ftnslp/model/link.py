"""The settings that a transmitter and its receivers share."""

import dataclasses
import warnings
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from . import theory
from .arrays import Complexes, Reals
from .checks import (
    MAX_ANTENNAS,
    MAX_BIN_VALUES,
    MAX_CYCLIC_SUBCARRIERS,
    MAX_SUBCARRIERS,
    MAX_TAPS,
    MAX_WINDOW,
    LinkWarning,
    choice,
    real,
    switch,
    whole,
)
from .constellation import Constellation, ConstellationLike, canonical, constellation

AUTO_LOOKAHEAD = 16
PADDINGS = ("zero", "cyclic")
# These may change while blocks run.
LIVE_SETTINGS = (
    "target_sinr_db",
    "noise_variance",
    "power_limit_db",
    "expected_csi_error_db",
    "transmit_snr_db",
    "papr_db",
)
LONG_BLOCK = 1024  # its guard is a few percent, and its matrices still stay in cache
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
        "qpsk", "bpsk, qpsk, 8psk, 16qam, 64qam, 16apsk, or points"
    )
    target_sinr_db: float | Sequence[float] = _setting(12.0, "γ in dB, one value or one a user")
    noise_variance: float | Sequence[float] = _setting(
        1.0, "σ² after the matched filter, one value or one a user"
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
        None, "pivots a block (sweeps if cyclic), after which the best point goes out"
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

    def __post_init__(self) -> None:
        for name, value in self._validated().items():
            object.__setattr__(self, name, value)
        self._check_together()
        if self.alpha < self.min_alpha * (1 - 1e-9):
            warnings.warn(
                f"alpha = {self.alpha:g} is below alpha_min = {self.min_alpha:.4f}: the pulse "
                "cuts part of the signal, which costs power and may cost errors",
                LinkWarning,
                stacklevel=3,
            )

    def replace(self, **changes: Any) -> "Link":
        """A copy with some settings changed."""
        with warnings.catch_warnings():
            if not changes.keys() & {"alpha", "beta", "rolloff", "subcarriers"}:
                warnings.simplefilter("ignore", LinkWarning)  # this link has said it already
            return dataclasses.replace(self, **changes)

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
        power = 10 ** (np.array(self.target_sinr_db) / 10) * np.array(self.noise_variance)
        return np.sqrt(power) * np.ones(self.users)

    def _validated(self) -> dict[str, Any]:
        users = whole("users", self.users, 1, MAX_ANTENNAS)
        budget, padding = self.work_budget, choice("padding", self.padding, PADDINGS)
        longest = MAX_CYCLIC_SUBCARRIERS if padding == "cyclic" else MAX_SUBCARRIERS
        return {
            "users": users,
            "antennas": whole("antennas", self.antennas, 1, MAX_ANTENNAS),
            "subcarriers": whole("subcarriers", self.subcarriers, 1, longest),
            "alpha": real("alpha", self.alpha, 0.1, 1),
            "beta": real("beta", self.beta, 0.1, 1),
            "rolloff": real("rolloff", self.rolloff, 0.01, 1),
            "constellation": canonical(self.constellation),
            "target_sinr_db": per_user("target_sinr_db", self.target_sinr_db, users, -60, 120),
            "noise_variance": per_user("noise_variance", self.noise_variance, users, 1e-24, 1e12),
            "padding": padding,
            "guard": whole("guard", self.guard, 0, MAX_TAPS, ("auto", "half", "quarter")),
            "delay": whole("delay", self.delay, 0, MAX_TAPS, ("auto",)),
            "lookahead": whole("lookahead", self.lookahead, 0, MAX_SUBCARRIERS, ("auto",)),
            "nyquist_period": real("nyquist_period", self.nyquist_period, 1e-12, 10),
            "sample_rate": _optional("sample_rate", self.sample_rate, 1e-3, 1e13),
            "power_limit_db": real("power_limit_db", self.power_limit_db, -30, 90),
            "expected_csi_error_db": _optional(
                "expected_csi_error_db", self.expected_csi_error_db, -120, 0
            ),
            "work_budget": None if budget is None else whole("work_budget", budget, 0, 1000),
            "tolerance_db": real("tolerance_db", self.tolerance_db, 1e-4, 20),
            "papr_db": _peak_limit(self.papr_db),
            "transmit_snr_db": _optional("transmit_snr_db", self.transmit_snr_db, -60, 120),
            "frame_symbols": whole("frame_symbols", self.frame_symbols, 1024, 1 << 18, ("auto",)),
            "sounding_taps": whole("sounding_taps", self.sounding_taps, 32, 512),
            "peak_backoff_db": real("peak_backoff_db", self.peak_backoff_db, 0, 60),
            "fec": switch("fec", self.fec),
            "adaptive": switch("adaptive", self.adaptive),
        }

    def _check_together(self) -> None:
        if self.users > self.antennas:
            raise ValueError(f"users ({self.users}) must not exceed antennas ({self.antennas})")
        if self.padding == "cyclic":
            what, limit = "users × antennas × subcarriers", MAX_BIN_VALUES
            size = self.users * self.antennas * self.subcarriers
        else:
            what, limit = "antennas × (subcarriers + lookahead)", MAX_WINDOW
            size = self.antennas * (self.subcarriers + lookahead_samples(self))
        if size > limit:
            raise ValueError(f"{what} is {size}, over the limit of {limit}")
        if self.padding == "cyclic" and self.guard in ("half", "quarter"):
            raise ValueError(f'guard = "{self.guard}" is for zero padding: give a number, or auto')
        if self.adaptive and self.padding != "cyclic":
            raise ValueError('adaptive needs padding = "cyclic"')
        if isinstance(self.papr_db, float) and self.padding != "cyclic":
            raise ValueError('papr_db needs padding = "cyclic"')
        alphabet(self)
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


def retargeted(link: Link, **values: Any) -> Link:
    """`link.replace`, for values that are known to be in order: checking would outlast a frame."""
    changed = object.__new__(Link)
    vars(changed).update(vars(link), **values)
    return changed


def amplified(link: Link, gain: float) -> Link:
    """`link`, with every user's amplitude `gain` times as large."""
    targets = np.add(link.target_sinr_db, 20 * np.log10(gain))
    return retargeted(
        link, target_sinr_db=tuple(targets.tolist()) if targets.ndim else float(targets)
    )


def lookahead_samples(link: Link) -> int:
    """L as a number. Cyclic blocks do not reach each other, and need none."""
    if link.padding == "cyclic":
        return 0
    return AUTO_LOOKAHEAD if link.lookahead == "auto" else int(link.lookahead)


def with_block_length(settings: dict[str, Any]) -> dict[str, Any]:
    """`Link`'s arguments as commands take them: cyclic blocks are long unless they say."""
    cyclic = choice("padding", settings.get("padding", "zero"), PADDINGS) == "cyclic"
    return {"subcarriers": LONG_BLOCK} | settings if cyclic else settings


def per_user(name: str, value: Any, users: int, low: float, high: float) -> Any:
    """Return `value` as one float, or as a tuple of one a user."""
    if not isinstance(value, list | tuple) and np.ndim(value) == 0:
        return real(name, value, low, high)
    if len(value) != users:
        raise ValueError(f"{name} has {len(value)} values, but there are {users} users")
    return tuple(real(name, each, low, high) for each in value)


def _optional(name: str, value: Any, low: float, high: float) -> float | None:
    return None if value is None else real(name, value, low, high)


def _peak_limit(value: Any) -> float | str | None:
    if isinstance(value, str):
        return choice("papr_db", value, ("off",))
    return _optional("papr_db", value, 0, 30)

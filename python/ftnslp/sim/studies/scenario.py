"""What a study's point sets besides its link: the precoder, the channel, and what is measured."""

import contextlib
import dataclasses
from fractions import Fraction
from typing import Any

from ...channels.amplifier import DEFAULT_SMOOTHNESS, checked_backoff, checked_smoothness
from ...channels.paths import Paths
from ...channels.profiles import (
    CHANNEL_NAMES,
    SHAPE_KEYS,
    checked_correlation,
    checked_k_factor,
    random_channel,
)
from ...io.csi.reader import Csi
from ...model.checks import MAX_TAPS, choice, real, switch, whole
from ...model.link import Link, alphabet
from ...precoding.plugins.protocol import PrecoderName, with_options
from ...precoding.registry import DEFAULT_PRECODER, checked_name
from .coded import CODES, PacketCode

LDPC_PACKET_BYTES = 250
MODELS, NORMALISATIONS = ("wideband", "narrowband"), ("symbol", "block")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Scenario:
    """All that a point sets besides its link."""

    precoder: str = DEFAULT_PRECODER
    precoder_options: dict[str, Any] = dataclasses.field(default_factory=dict)
    model: str = "wideband"
    normalisation: str | None = None  # of the narrowband model's power: per block, if not given
    channel: str = "exponential"
    k_factor_db: float | None = None
    correlation: float = 0.0
    paths: int = 12
    decay: float = 3.0
    path_spacing: float | None = None  # of the exponential channel, if not T₁
    delay_spread: float = 100e-9
    precursors: int | None = None
    csi: str | None = None  # a file, whose snapshots take the place of random draws
    csi_error_db: float | None = None
    doppler_hz: float = 0.0
    csi_interval: int = 0
    noise: bool = True
    fixed_power: str = "mean"  # which one `transmit_snr_db` sets
    amplifier_backoff_db: float | None = None
    amplifier_smoothness: float = DEFAULT_SMOOTHNESS
    packet_bytes: int = 0  # if not 0, packets of this size are coded and decoded
    code: str = "convolutional"
    code_rate: float = 0.5
    clipping_db: float | None = None  # clip the waveforms this far over their RMS, and filter them

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "precoder": checked_name(self.precoder),
            "model": choice("model", self.model, MODELS),
            "correlation": checked_correlation(self.correlation),
            "channel": choice("channel", self.channel, CHANNEL_NAMES),
            "paths": whole("paths", self.paths, 1, MAX_TAPS),
            "decay": real("decay", self.decay, 1e-3, 1e9),
            "delay_spread": real("delay_spread", self.delay_spread, 0, 10),
            "doppler_hz": real("doppler_hz", self.doppler_hz, 0, 1e9),
            "csi_interval": whole("csi_interval", self.csi_interval, 0, 1 << 30),
            "noise": switch("noise", self.noise),
            "fixed_power": choice("fixed_power", self.fixed_power, ("mean", "peak")),
            "amplifier_smoothness": checked_smoothness(self.amplifier_smoothness),
            "packet_bytes": whole("packet_bytes", self.packet_bytes, 0, 8000),
        }
        checked |= self._checked_code(checked["packet_bytes"])
        if self.normalisation is not None:
            checked["normalisation"] = choice("normalisation", self.normalisation, NORMALISATIONS)
        if self.k_factor_db is not None:
            checked["k_factor_db"] = checked_k_factor(self.k_factor_db)
        if self.clipping_db is not None:
            checked["clipping_db"] = real("clipping_db", self.clipping_db, 0, 30)
        if self.path_spacing is not None:
            checked["path_spacing"] = real("path_spacing", self.path_spacing, 1e-12, 10)
        if self.amplifier_backoff_db is not None:
            checked["amplifier_backoff_db"] = checked_backoff(self.amplifier_backoff_db)
        if self.precursors is not None:
            checked["precursors"] = whole("precursors", self.precursors, 0, 256)
        if self.csi_error_db is not None:
            checked["csi_error_db"] = real("csi_error_db", self.csi_error_db, -120, 0)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def is_narrowband(self) -> bool:
        """Whether its model is y = Hx + n."""
        return self.model == "narrowband"

    @property
    def precoder_with_options(self) -> PrecoderName:
        """As the registry takes it."""
        return with_options(self.precoder, **self.precoder_options)

    @property
    def packet_code(self) -> PacketCode:
        """For a scenario whose `packet_bytes` is not 0."""
        return CODES[self.code](self.packet_bytes, self.code_rate)

    def _checked_code(self, packet_bytes: int) -> dict[str, Any]:
        code, rate = choice("code", self.code, CODES), self.code_rate
        if isinstance(rate, str):
            with contextlib.suppress(ValueError, ZeroDivisionError):
                rate = float(Fraction(rate.replace(" ", "")))
        rate, (low, high) = real("code_rate", rate, 0, 1), CODES[code].rate_range
        if not low <= rate <= high:
            only = f'{low} (code = "ldpc" offers other rates)'
            rates = f"from {low} to {high}" if low < high else only
            raise ValueError(f"code_rate of the {code} code must be {rates}, not {rate:g}")
        if packet_bytes := packet_bytes or LDPC_PACKET_BYTES * (code == "ldpc"):
            whole(f"packet_bytes of the {code} code", packet_bytes, *CODES[code].packet_bytes_range)
        return {"code": code, "code_rate": rate, "packet_bytes": packet_bytes}

    def draw_paths(self, link: Link, stored: Csi | None, seed: int, draw: int) -> Paths:
        """The channel of one draw. It does not depend on the scheme."""
        if stored:
            return stored.paths(link, draw % len(stored.values))
        shape: dict[str, Any] = {k: vars(self)[k] for k in SHAPE_KEYS}
        if self.path_spacing:
            link = link.replace(nyquist_period=self.path_spacing, sample_rate=None)
        return random_channel(link, self.channel, [seed, draw], **shape)

    def check_fits(self, link: Link, blocks: int) -> None:
        """Refuse what cannot be measured on `link` in a draw of `blocks`."""
        if self.fixed_power == "peak" and link.transmit_snr_db is None:
            raise ValueError('fixed_power = "peak" needs a transmit_snr_db')
        if self.normalisation and not (self.is_narrowband and link.transmit_snr_db is not None):
            raise ValueError('normalisation needs model = "narrowband" and a transmit_snr_db')
        if not self.packet_bytes:
            return
        if (bits := alphabet(link).bits) != round(bits):
            raise ValueError("packet_bytes needs a constellation of 2, 4, 8, … points")
        if self.packet_code.length > (room := round(bits) * blocks * link.subcarriers):
            raise ValueError(
                f"a coded packet takes {self.packet_code.length} bits, but one draw of the study "
                f"carries only {room}: lower packet_bytes, or raise blocks_per_draw"
            )

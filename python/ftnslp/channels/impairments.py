"""The settings of a simulated radio's faults. Full scale is 1."""

import cmath
import dataclasses
import math

import numpy as np

from ..model.arrays import Complexes
from ..model.checks import real, switch
from ..model.link import Link
from .amplifier import DEFAULT_SMOOTHNESS, Amplifier

NOMINAL_CREST_DB = 12.0  # the SNR is stated for antennas whose RMS is this far under the peak
CARRIER_CREST_DB = 8.0  # leakage is stated against this RMS, which frames with a peak limit have
ROOM_DOPPLER = 0.2  # Hz, as in the channel model of 802.11ac


@dataclasses.dataclass(frozen=True, kw_only=True)
class Impairments:
    """The faults of a virtual radio."""

    snr_db: float = dataclasses.field(
        default=30.0,
        metadata={
            "help": "the signal-to-noise ratio in dB that sets each receiver's noise level; it "
            "is the true ratio when each antenna's RMS level is 12 dB below the frame's peak"
        },
    )
    cfo_hz: float | None = dataclasses.field(
        default=None,
        metadata={
            "help": "the largest carrier frequency offset in Hz; the users' offsets range from "
            "this value to its negative (default 2 kHz per Msymbol/s)"
        },
    )
    sfo_ppm: float = dataclasses.field(
        default=2.0,
        metadata={
            "help": "the largest sample clock offset in parts per million; the users' offsets "
            "range from this value to its negative"
        },
    )
    doppler_hz: float | None = dataclasses.field(
        default=None, metadata={"help": "the maximum Doppler shift in Hz (default 0.2)"}
    )
    phase_noise_deg: float = dataclasses.field(
        default=1.0, metadata={"help": "the RMS phase noise of each receiver, in degrees"}
    )
    dc_offset: float = dataclasses.field(
        default=0.01,
        metadata={"help": "the DC offset of each receiver, as a fraction of full scale"},
    )
    drops_per_second: float = dataclasses.field(
        default=0.0,
        metadata={
            "help": "the mean number of overflows per second at each receiver; each loses up to "
            "2000 samples"
        },
    )
    amplifier_saturation: float | None = dataclasses.field(
        default=None,
        metadata={
            "help": "the saturation amplitude of each antenna's amplifier (Rapp model), where "
            "full scale is 1; if it is not set, the amplifiers are linear"
        },
    )
    amplifier_smoothness: float = dataclasses.field(
        default=DEFAULT_SMOOTHNESS,
        metadata={
            "help": "the smoothness factor p of the Rapp model; a larger value is closer to hard "
            "clipping"
        },
    )
    tx_leakage_db: float | None = dataclasses.field(
        default=None,
        metadata={"help": "each antenna's carrier leakage, in dB relative to its signal (dBc)"},
    )
    tx_image_db: float | None = dataclasses.field(
        default=None, metadata={"help": "each antenna's I/Q image, in dB relative to its signal"}
    )
    rx_image_db: float | None = dataclasses.field(
        default=None, metadata={"help": "each receiver's I/Q image, in dB relative to its signal"}
    )
    swap_iq: bool = dataclasses.field(
        default=False, metadata={"help": "exchange I and Q at every receiver"}
    )

    def __post_init__(self) -> None:
        self.amplifier()
        object.__setattr__(self, "swap_iq", switch("swap_iq", self.swap_iq))
        for name, low, high in (
            ("snr_db", -100, 200),
            ("cfo_hz", -1e9, 1e9),
            ("sfo_ppm", -1000, 1000),
            ("doppler_hz", 0, 1e6),
            ("phase_noise_deg", 0, 180),
            ("dc_offset", 0, 1),
            ("drops_per_second", 0, 1e3),
            ("tx_leakage_db", -200, 0),
            ("tx_image_db", -200, 0),
            ("rx_image_db", -200, 0),
        ):
            if getattr(self, name) is not None or getattr(Impairments, name) is not None:
                real(name, getattr(self, name), low, high)

    def amplifier(self) -> Amplifier:
        """That of each transmit chain."""
        return Amplifier(self.amplifier_saturation, self.amplifier_smoothness)

    def transmit_mixers(self, link: Link, seed: int) -> tuple[Complexes, Complexes]:
        """Each antenna's ε and c, (N,), by which its x becomes x + ε·x* + c."""
        phases = np.exp(2j * np.pi * np.random.default_rng([seed, 9]).random((2, link.antennas)))
        carrier = _amplitude(-link.peak_backoff_db - CARRIER_CREST_DB)
        return (
            phases[0] * _amplitude(self.tx_image_db),
            phases[1] * _amplitude(self.tx_leakage_db) * carrier,
        )

    def receive_image(self, phase: float) -> complex:
        """A receiver's ε, by which its x becomes x + ε·x*. `phase` is in radians."""
        return cmath.rect(_amplitude(self.rx_image_db), phase)

    def carrier_offset(self, link: Link) -> float:
        """The first user's, in Hz."""
        return 2e-3 / link.symbol_period if self.cfo_hz is None else self.cfo_hz

    def doppler(self, link: Link) -> float:
        """In Hz."""
        return (
            min(ROOM_DOPPLER, 1e-3 / link.symbol_period)
            if self.doppler_hz is None
            else self.doppler_hz
        )


def band_noise(link: Link, snr_db: float) -> float:
    """The power of the noise in the occupied band."""
    return link.antennas * 10 ** (-(link.peak_backoff_db + NOMINAL_CREST_DB + snr_db) / 10)


def noise_deviation(link: Link, snr_db: float) -> float:
    """Of a waveform sample, such that the noise in the occupied band gives `snr_db`."""
    return math.sqrt(band_noise(link, snr_db) * link.waveform_rate / link.bandwidth)


def _amplitude(level_db: float | None) -> float:
    return 0.0 if level_db is None else 10 ** (level_db / 20)

"""What a USRP-style radio does to a signal, besides the channel. Full scale is 1."""

import dataclasses
import math

import numpy as np

from ..model.arrays import Complexes, Reals
from ..model.checks import real, whole
from ..model.link import Link
from ..waveform.interpolation import Interpolator, Resampler, sinc_reach, windowed_sinc
from .amplifier import DEFAULT_SMOOTHNESS, Amplifier
from .profiles import complex_normal

NOMINAL_CREST_DB = 12.0  # the SNR is stated for antennas whose RMS is this far under the peak
ROOM_DOPPLER = 0.2  # Hz, as in the channel model of 802.11ac
LEVELS = 2048  # of a 12-bit converter, on each side of zero
PHASE_NOISE_CORNER = 0.005  # of the sample rate


@dataclasses.dataclass(frozen=True, kw_only=True)
class Impairments:
    """The faults of a virtual radio."""

    snr_db: float = dataclasses.field(
        default=30.0, metadata={"help": "at each receiver, for the nominal transmit power"}
    )
    cfo_hz: float | None = dataclasses.field(
        default=None,
        metadata={
            "help": "users' carrier offsets run from this to minus this (2 kHz per Msymbol/s)"
        },
    )
    sfo_ppm: float = dataclasses.field(
        default=2.0, metadata={"help": "users' clock offsets run from this to minus this"}
    )
    doppler_hz: float | None = dataclasses.field(
        default=None, metadata={"help": "the largest Doppler shift (default 0.2)"}
    )
    phase_noise_deg: float = dataclasses.field(
        default=1.0, metadata={"help": "RMS, of each receiver"}
    )
    dc_offset: float = dataclasses.field(default=0.01, metadata={"help": "over full scale"})
    drops_per_second: float = dataclasses.field(
        default=0.0, metadata={"help": "overflows at each receiver, of up to 2000 samples each"}
    )
    amplifier_saturation: float | None = dataclasses.field(
        default=None,
        metadata={"help": "of each antenna's Rapp amplifier, where full scale is 1; unset, linear"},
    )
    amplifier_smoothness: float = dataclasses.field(
        default=DEFAULT_SMOOTHNESS, metadata={"help": "its p: the larger, the sharper the knee"}
    )

    def __post_init__(self) -> None:
        self.amplifier()
        for name, low, high in (
            ("snr_db", -100, 200),
            ("cfo_hz", -1e9, 1e9),
            ("sfo_ppm", -1000, 1000),
            ("doppler_hz", 0, 1e6),
            ("phase_noise_deg", 0, 180),
            ("dc_offset", 0, 1),
            ("drops_per_second", 0, 1e3),
        ):
            if getattr(self, name) is not None:
                real(name, getattr(self, name), low, high)

    def amplifier(self) -> Amplifier:
        """That of each transmit chain."""
        return Amplifier(self.amplifier_saturation, self.amplifier_smoothness)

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


def converted(samples: Complexes) -> Complexes:
    """`samples` clipped and quantised, as by a 12-bit converter."""
    parts = np.ascontiguousarray(samples, np.complex64).view(np.float32)
    return (np.clip(np.rint(parts * LEVELS), -LEVELS, LEVELS - 1) / LEVELS).view(np.complex64)


def chain_phases(link: Link, seed: int) -> Complexes:
    """The phase, (N,), that each transmit chain came up with."""
    return np.exp(2j * np.pi * np.random.default_rng([seed, 5]).random(link.antennas))


def noise_deviation(link: Link, snr_db: float) -> float:
    """Of a waveform sample, such that the noise in the occupied band gives `snr_db`."""
    power = link.antennas * 10 ** (-(link.peak_backoff_db + NOMINAL_CREST_DB + snr_db) / 10)
    return math.sqrt(power * link.waveform_rate / link.bandwidth)


class FrontEnd:
    """One user's receiver. Its output does not depend on how its input is cut."""

    def __init__(self, link: Link, faults: Impairments, user: int, seed: int) -> None:
        user = whole("user", user, 0, link.users - 1)
        rng, self._noise_rng, self._phase_rng, self._drop_rng = (
            np.random.default_rng([seed, 6, user, part]) for part in range(4)
        )
        self._link, self._side = link, float(np.linspace(1, -1, link.users)[user])
        reach = sinc_reach(link.bandwidth / link.waveform_rate)
        self._clock = Resampler(
            Interpolator(lambda lags: windowed_sinc(lags, reach), reach, 2048),
            step=1.0,
            origin=-rng.uniform(100, 1000),  # the unknown delay
            streams=1,
        )
        self._turn, self._first_turn = 0.0, rng.random()
        self.gain = 0.25 / math.sqrt(link.antennas) * 10 ** (rng.uniform(-6, 6) / 20)
        self._dc_phase, self._jitter_state = np.exp(2j * np.pi * rng.random()), np.zeros(1)
        self.samples, self._drop_spacing = 0, 0.0
        self.set_faults(faults)

    def set_faults(self, faults: Impairments) -> None:
        """Go on with these, with no jump in phase or time."""
        link, rate = self._link, self._link.waveform_rate
        self.carrier_offset = self._side * faults.carrier_offset(link)  # in Hz
        self.clock_offset = self._side * faults.sfo_ppm * 1e-6
        self._clock.set_step(1 / (1 + self.clock_offset))
        self._first_turn += (self._turn - self.carrier_offset / rate) * self.samples
        self._turn, self.dc = self.carrier_offset / rate, faults.dc_offset * self._dc_phase
        self._deviation = noise_deviation(link, faults.snr_db)
        self._jitter = math.radians(faults.phase_noise_deg)
        spacing = rate / faults.drops_per_second if faults.drops_per_second else 1e18
        if spacing != self._drop_spacing:
            self._drop_spacing = spacing
            self._drop = self._next_drop(self.samples)

    def push(self, samples: Complexes) -> tuple[Complexes, list[tuple[int, int]]]:
        """What the converter delivers, and after each gap in that, the index and the true time."""
        samples = self._clock.push(samples[None])[0]
        count = len(samples)
        cycles = self._first_turn + self._turn * np.arange(self.samples, self.samples + count)
        phase = (2 * np.pi * (cycles % 1) + self._phase_noise(count)).astype(np.float32)
        samples = samples * (np.cos(phase) + 1j * np.sin(phase))
        samples += self._deviation * complex_normal(self._noise_rng, (count,))
        kept, gaps, first = np.ones(count, bool), [], self.samples
        self.samples += count
        while self._drop[0] < self.samples:
            start, end = self._drop
            kept[max(0, start - first) : end - first] = False
            if end >= self.samples:
                break
            gaps.append((int(kept[: end - first].sum()), end))
            self._drop = self._next_drop(end)
        return converted(self.gain * samples[kept] + self.dc), gaps

    def _next_drop(self, after: int) -> tuple[int, int]:
        start = after + 1 + int(self._drop_rng.exponential(self._drop_spacing))
        return start, start + int(self._drop_rng.integers(1, 2001))

    def _phase_noise(self, count: int) -> Reals:
        from scipy.signal import lfilter

        if not count:
            return np.zeros(0)
        pole = math.exp(-2 * math.pi * PHASE_NOISE_CORNER)
        steps = self._phase_rng.standard_normal(count) * self._jitter * math.sqrt(1 - pole**2)
        phase, self._jitter_state = lfilter([1], [1, -pole], steps, zi=self._jitter_state)
        return phase

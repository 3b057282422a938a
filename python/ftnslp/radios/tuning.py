"""A radio's settings, and the checks that it took them. Drivers coerce most in silence."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator, Sequence

from gnuradio import gr

from ..blocks.retuning import SETTING
from ..blocks.synchroniser import FITTED_RATES
from ..model.checks import real
from ..model.link import Link

FREQUENCY_TOLERANCE = 1e3  # Hz
GAIN_TOLERANCE = 1.0  # dB: gains come in steps


@dataclasses.dataclass(frozen=True, kw_only=True)
class Tuning:
    """How a radio is set up. Frequency and gain have no defaults."""

    frequency: float = dataclasses.field(metadata={"help": "the carrier, in Hz"})
    gain: float = dataclasses.field(metadata={"help": "in dB, on every channel"})
    device_args: str = dataclasses.field(
        default="", metadata={"help": "such as type=b200 for UHD, or driver=rtlsdr for SoapySDR"}
    )
    antenna: str = dataclasses.field(
        default="", metadata={"help": "the port, such as TX/RX or RX2"}
    )
    clock_source: str = dataclasses.field(
        default="", metadata={"help": "such as external or gpsdo"}
    )
    time_source: str = dataclasses.field(default="", metadata={"help": "such as external or gpsdo"})
    lo_offset: float = dataclasses.field(
        default=0.0, metadata={"help": "in Hz: moves the oscillator's leakage out of the band"}
    )

    def __post_init__(self) -> None:
        if any(value is None or value != value for value in (self.frequency, self.gain)):
            raise ValueError("a radio needs a frequency and a gain: neither has a default")
        real("frequency", self.frequency, 1e3, 1e12)
        real("gain", self.gain, -100, 200)
        real("lo_offset", self.lo_offset, -1e9, 1e9)

    def argument(self, key: str) -> str:
        """The value of `key` in the device's arguments, or nothing."""
        pairs = (part.partition("=") for part in self.device_args.split(","))
        return {name.strip(): value.strip() for name, _, value in pairs}.get(key, "")

    def check_gain_range(self, lowest: float, highest: float) -> None:
        """Before the gain is set, since clipped it would be the radio's full power."""
        if not lowest - 1e-6 <= self.gain <= highest + 1e-6:
            raise ValueError(
                f"this radio's gain runs from {lowest:g} to {highest:g} dB, "
                f"so it cannot be {self.gain:g}"
            )

    def check_gain(self, gain: float) -> None:
        """`gain` is what the radio says that it has."""
        if abs(gain - self.gain) > GAIN_TOLERANCE:
            raise ValueError(f"the radio set a gain of {gain:g} dB, not {self.gain:g}")

    def check_frequency(self, frequency: float) -> None:
        """A frequency out of reach is clipped to one within it, which nobody licensed."""
        if abs(frequency - self.frequency) > FREQUENCY_TOLERANCE:
            hint = ": is lo_offset too large?" if self.lo_offset else ""
            raise ValueError(
                f"the radio tuned to {frequency:.9g} Hz, not {self.frequency:.9g}{hint}"
            )


def check_choice(name: str, wanted: str, choices: Sequence[str]) -> None:
    """Refuse a port or a source that the radio does not list."""
    if wanted not in choices:
        listed = ", ".join(choices) or "it has none to choose"
        raise ValueError(f'this radio has no {name} "{wanted}" ({listed})')


def link_at(link: Link, rate: float, fit: bool) -> Link:
    """`link` at the `rate` that the radio makes, which may differ only with `fit`."""
    if abs(rate / link.waveform_rate - 1) <= 1e-7:
        return link
    makes = f"the radio makes {rate:.12g} samples per second, not {link.waveform_rate:.12g}"
    try:
        fitted = link.replace(sample_rate=rate)
    except ValueError as error:
        raise ValueError(f"{makes}, and {error}") from None
    if not fit:
        raise ValueError(f"{makes}: give the link that sample_rate")
    FITTED_RATES.add((link.waveform_rate, rate))
    return fitted


@contextlib.contextmanager
def driver_errors(doing: str) -> Iterator[None]:
    """Say what a driver's exception, of whichever type its bindings chose, got in the way of."""
    try:
        yield
    except (RuntimeError, LookupError, ValueError) as error:
        raise ValueError(f"cannot {doing}: {' '.join(str(error).split())}") from None


class Retunable(gr.hier_block2):
    """A radio whose gain and frequency can change while it runs, with the checks of its set-up."""

    tuning: Tuning
    _channels: int

    def set_gain(self, gain: float) -> None:
        """In dB, on every channel."""
        with SETTING:
            self._retune(dataclasses.replace(self.tuning, gain=gain), self._apply_gain)

    def set_frequency(self, frequency: float) -> None:
        """In Hz. If the radio cannot make it, it goes back to the last."""
        with SETTING:
            self._retune(
                dataclasses.replace(self.tuning, frequency=frequency), self._apply_frequency
            )

    def _retune(self, tuning: Tuning, apply: Callable[[int, Tuning], None]) -> None:
        try:
            with driver_errors("retune the radio"):
                for channel in range(self._channels):
                    apply(channel, tuning)
            self.tuning = tuning
        finally:
            for channel in range(self._channels) if self.tuning is not tuning else ():
                apply(channel, self.tuning)

    def _apply_gain(self, channel: int, tuning: Tuning) -> None:
        raise NotImplementedError

    def _apply_frequency(self, channel: int, tuning: Tuning) -> None:
        raise NotImplementedError

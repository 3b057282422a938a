"""A radio's settings, and the checks that it took them. Drivers coerce most in silence."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from gnuradio import gr

from ..blocks.retuning import SETTING
from ..blocks.synchroniser import FITTED_RATES
from ..io.text import number_or_word
from ..model.checks import real, whole
from ..model.link import Link

FREQUENCY_TOLERANCE = 1e3  # Hz
GAIN_TOLERANCE = 1.0  # dB: gains come in steps


@dataclasses.dataclass(frozen=True, kw_only=True)
class Tuning:
    """How a radio is set up. Frequency and gain have no defaults."""

    frequency: float = dataclasses.field(metadata={"help": "the carrier, in Hz"})
    gain: Any = dataclasses.field(
        metadata={"help": "in dB: one value, or one per channel, such as 10,13", "type": str}
    )
    device_args: str = dataclasses.field(
        default="", metadata={"help": "such as type=b200 for UHD, or driver=rtlsdr for SoapySDR"}
    )
    antenna: Any = dataclasses.field(
        default="",
        metadata={"help": "the port, such as TX/RX or RX2: one, or one per channel", "type": str},
    )
    clock_source: str = dataclasses.field(
        default="", metadata={"help": "such as external or gpsdo"}
    )
    time_source: str = dataclasses.field(default="", metadata={"help": "such as external or gpsdo"})
    lo_offset: float = dataclasses.field(
        default=0.0, metadata={"help": "in Hz: moves the oscillator's leakage out of the band"}
    )
    subdevice: str = dataclasses.field(
        default="", metadata={"help": "UHD's, such as B:0 for an X310's slot B"}
    )
    channels: Any = dataclasses.field(
        default=(),
        metadata={
            "help": "UHD's, one per antenna, such as 1 or 2,3; unset, the first",
            "type": str,
        },
    )
    stream_args: str = dataclasses.field(
        default="", metadata={"help": "the driver's, such as spp=200 or bufflen=16384"}
    )

    def __post_init__(self) -> None:
        if any(value is None or np.any(value != value) for value in (self.frequency, self.gain)):
            raise ValueError("a radio needs a frequency and a gain: neither has a default")
        real("frequency", self.frequency, 1e3, 1e12)
        real("lo_offset", self.lo_offset, -1e9, 1e9)
        gains = [real("gain", number_or_word(each), -100, 200) for each in _listed(self.gain)]
        ports = [str(each).strip() for each in _listed(self.antenna)] or [""]
        channels = [whole("a channel", number_or_word(n), 0, 1023) for n in _listed(self.channels)]
        if len(set(channels)) < len(channels):
            raise ValueError(f"channels names a channel twice: {self.channels}")
        for name, values in (("gain", gains), ("antenna", ports)):
            object.__setattr__(self, name, values[0] if len(values) == 1 else tuple(values))
        object.__setattr__(self, "channels", tuple(channels))

    def by_channel(self, count: int) -> list["Tuning"]:
        """For each of so many channels, with its own gain and antenna."""
        lists = {name: value for name, value in vars(self).items() if isinstance(value, tuple)}
        for name, values in lists.items():
            if len(values) != count and (values or name != "channels"):
                there = "is 1 channel" if count == 1 else f"are {count} channels"
                raise ValueError(f"{name} has {len(values)} values, but there {there}")
        del lists["channels"]
        return [
            dataclasses.replace(self, **{name: values[at] for name, values in lists.items()})
            for at in range(count)
        ]

    def argument(self, key: str) -> str:
        """The value of `key` in the device's arguments, or nothing."""
        return key_values(self.device_args).get(key, "")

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

    def check_offset(self, oscillator: float) -> None:
        """A synthesiser's steps move the oscillator a little, and the mixer makes that up."""
        offset = oscillator - self.frequency
        if self.lo_offset and abs(offset) < abs(self.lo_offset) / 2 - FREQUENCY_TOLERANCE:
            raise ValueError(
                f"the radio made an lo_offset of {offset:g} Hz, not {self.lo_offset:g}"
            )

    def check_frequency(self, frequency: float) -> None:
        """A frequency out of reach is clipped to one within it, which nobody licensed."""
        if abs(frequency - self.frequency) > FREQUENCY_TOLERANCE:
            hint = ": is lo_offset too large?" if self.lo_offset else ""
            raise ValueError(
                f"the radio tuned to {frequency:.9g} Hz, not {self.frequency:.9g}{hint}"
            )


def key_values(arguments: str) -> dict[str, str]:
    """A driver's arguments, such as `a=1,b=2`."""
    pairs = (part.partition("=") for part in arguments.split(",") if part.strip())
    return {name.strip(): value.strip() for name, _, value in pairs}


def joined(arguments: dict[str, str]) -> str:
    """The inverse."""
    return ",".join(f"{name}={value}" for name, value in arguments.items())


def _listed(value: Any) -> list[Any]:
    if isinstance(value, str):
        return value.split(",") if value.strip() else []
    return np.ravel(np.array(value, object)).tolist()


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

    def set_gain(self, gain: float | Sequence[float]) -> None:
        """In dB: one value, or one per channel."""
        with SETTING:
            self._retune(dataclasses.replace(self.tuning, gain=gain), self._apply_gain)

    def set_frequency(self, frequency: float) -> None:
        """In Hz. If the radio cannot make it, it goes back to the last."""
        with SETTING:
            self._retune(
                dataclasses.replace(self.tuning, frequency=frequency), self._apply_frequency
            )

    def _retune(self, tuning: Tuning, apply: Callable[[int, Tuning], None]) -> None:
        chains = tuning.by_channel(self._channels)
        try:
            with driver_errors("retune the radio"):
                for channel, own in enumerate(chains):
                    apply(channel, own)
            self.tuning = tuning
        finally:
            if self.tuning is not tuning:
                for channel, own in enumerate(self.tuning.by_channel(self._channels)):
                    apply(channel, own)

    def _apply_gain(self, channel: int, tuning: Tuning) -> None:
        raise NotImplementedError

    def _apply_frequency(self, channel: int, tuning: Tuning) -> None:
        raise NotImplementedError

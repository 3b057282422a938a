"""A radio's settings, and checks that it applied them: drivers often change values silently."""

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


def _setting(default: Any, metavar: str, meaning: str, **more: Any) -> Any:
    metadata = {"help": meaning, "metavar": metavar, **more}
    return dataclasses.field(default=default, metadata=metadata)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Tuning:
    """How a radio is set up. Frequency and gain have no defaults."""

    frequency: float = _setting(
        dataclasses.MISSING, "HZ", "the carrier frequency, in Hz; required for these radios"
    )
    gain: Any = _setting(
        dataclasses.MISSING,
        "DB",
        "the gain, in dB: one value, or one per channel, such as 10,13; required for these radios",
        type=str,
    )
    device_args: str = _setting(
        "",
        "ARGS",
        "the arguments that select the device, such as type=b200 for the USRP Hardware Driver "
        "(UHD), or driver=rtlsdr for SoapySDR, which must name a driver",
    )
    antenna: Any = _setting(
        "",
        "PORT",
        "the antenna port, such as TX/RX or RX2: one name, or one per channel (default: the "
        "driver's choice)",
        type=str,
    )
    clock_source: str = _setting(
        "",
        "SOURCE",
        "the source of the frequency reference, such as external or gpsdo (default: the driver's "
        "choice)",
    )
    time_source: str = _setting(
        "",
        "SOURCE",
        "the source of the pulse-per-second time reference, such as external or gpsdo (default: "
        "the driver's choice)",
    )
    lo_offset: float = _setting(
        0.0,
        "HZ",
        "tune the local oscillator this many Hz away from the carrier, to move its leakage out of "
        "the signal's band",
    )
    subdevice: str = _setting(
        "",
        "SPEC",
        "UHD only: the subdevice, such as B:0 for slot B of an X310 (default: the driver's choice)",
    )
    channels: Any = _setting(
        (),
        "LIST",
        "UHD only: the channel numbers, one per antenna, such as 1 or 2,3 (default: the first "
        "channels)",
        type=str,
    )
    stream_args: str = _setting(
        "", "ARGS", "stream arguments for the driver, such as spp=200 or bufflen=16384"
    )

    def __post_init__(self) -> None:
        if any(value is None or np.any(value != value) for value in (self.frequency, self.gain)):
            raise ValueError(
                "a radio needs a frequency and a gain: set both, as they have no default"
            )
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
        """The settings of each of `count` channels, with that channel's gain and antenna."""
        lists = {name: value for name, value in vars(self).items() if isinstance(value, tuple)}
        for name, values in lists.items():
            if len(values) != count and (values or name != "channels"):
                there = "is 1 channel" if count == 1 else f"are {count} channels"
                raise ValueError(
                    f"{name} has {len(values)} values, but there {there}: give one per channel"
                )
        del lists["channels"]
        return [
            dataclasses.replace(self, **{name: values[at] for name, values in lists.items()})
            for at in range(count)
        ]

    def argument(self, key: str) -> str:
        """The value of `key` in the device's arguments, or nothing."""
        return key_values(self.device_args).get(key, "")

    def check_gain_range(self, lowest: float, highest: float) -> None:
        """Call before setting the gain: a driver would clip too high a gain to its full power."""
        if not lowest - 1e-6 <= self.gain <= highest + 1e-6:
            raise ValueError(
                f"this radio's gain runs from {lowest:g} to {highest:g} dB, "
                f"so it cannot be {self.gain:g}"
            )

    def check_gain(self, gain: float) -> None:
        """`gain` is what the radio says that it has."""
        if abs(gain - self.gain) > GAIN_TOLERANCE:
            raise ValueError(
                f"the radio set a gain of {gain:g} dB, not {self.gain:g} dB: choose a gain that it "
                "supports"
            )

    def check_offset(self, oscillator: float) -> None:
        """A synthesiser's steps move the oscillator a little, and the mixer makes that up."""
        offset = oscillator - self.frequency
        if self.lo_offset and abs(offset) < abs(self.lo_offset) / 2 - FREQUENCY_TOLERANCE:
            raise ValueError(
                f"the radio made an lo_offset of {offset:g} Hz, not {self.lo_offset:g} Hz: "
                "try a smaller offset, or one of the opposite sign"
            )

    def check_frequency(self, frequency: float) -> None:
        """Drivers clip a frequency to the radio's range, possibly into an unlicensed band."""
        if abs(frequency - self.frequency) > FREQUENCY_TOLERANCE:
            hint = ", or reduce lo_offset" if self.lo_offset else ""
            raise ValueError(
                f"the radio tuned to {frequency:.9g} Hz, not {self.frequency:.9g} Hz: choose a "
                f"frequency within its range{hint}"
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
        advice = f"choose one of {', '.join(choices)}" if choices else "leave this setting empty"
        raise ValueError(f'this radio has no {name} "{wanted}": {advice}')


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
        raise ValueError(f"{makes}: give the link that sample_rate, or pass fit=True")
    FITTED_RATES.add((link.waveform_rate, rate))
    return fitted


@contextlib.contextmanager
def driver_errors(doing: str) -> Iterator[None]:
    """Turn a driver's exception into a ValueError that names the step that failed."""
    try:
        yield
    except (RuntimeError, LookupError, ValueError) as error:
        raise ValueError(f"cannot {doing}: {' '.join(str(error).split())}") from None


class Retunable(gr.hier_block2):
    """A radio whose gain and frequency can change while it runs, with the checks of its set-up."""

    tuning: Tuning
    _channels: int

    def set_gain(self, gain: float | Sequence[float]) -> None:
        """Change the gain, also while the flowgraph runs.

        Parameters
        ----------
        gain : float or sequence of float
            The gain in dB: one value, or one per channel.

        Raises
        ------
        ValueError
            If the radio cannot apply the gain. It then keeps the previous gain.
        """
        with SETTING:
            self._retune(dataclasses.replace(self.tuning, gain=gain), self._apply_gain)

    def set_frequency(self, frequency: float) -> None:
        """Change the carrier frequency, also while the flowgraph runs.

        Parameters
        ----------
        frequency : float
            The carrier frequency in Hz.

        Raises
        ------
        ValueError
            If the radio cannot tune to the frequency. It then keeps the previous frequency.
        """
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

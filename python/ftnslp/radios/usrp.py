"""USRPs, through gr-uhd. The calls are checked against its signatures, never against a device."""

import collections
import dataclasses
import time
from typing import Any

import pmt
from gnuradio import gr

from ..blocks.base import Ports, checked_link
from ..blocks.chains import connect_all
from ..blocks.messaging import MessagePorts, warn
from ..model.checks import real
from ..model.link import Link
from .bursts import BurstClock

TUNING_LEAD = 0.1  # seconds ahead that tuning is timed for, and again for it to settle
START_LEAD = 1.0
LOCK_TIMEOUT = 5.0
EVENTS = {"underflow": "underflows", "time_error": "late_bursts", "seq_error": "lost_packets"}


@dataclasses.dataclass(frozen=True, kw_only=True)
class Tuning:
    """How a USRP is set up. Frequency and gain have no defaults."""

    frequency: float = dataclasses.field(metadata={"help": "the carrier, in Hz"})
    gain: float = dataclasses.field(metadata={"help": "in dB, on every channel"})
    device_args: str = dataclasses.field(default="", metadata={"help": "UHD's, such as type=b200"})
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
            raise ValueError("a USRP needs a frequency and a gain: neither has a default")
        real("frequency", self.frequency, 1e3, 1e12)
        real("gain", self.gain, -100, 200)
        real("lo_offset", self.lo_offset, -1e9, 1e9)


def _open(kind: str, link: Link, channels: int, tuning: Tuning, fit: bool) -> tuple[Any, Link]:
    """The tuned gr-uhd block, and `link` at the sample rate that it makes."""
    from gnuradio import uhd

    stream = uhd.stream_args(cpu_format="fc32", channels=list(range(channels)))
    device = getattr(uhd, kind)(tuning.device_args, stream)
    boards = range(device.get_num_mboards())
    for board in boards:
        if tuning.clock_source:
            device.set_clock_source(tuning.clock_source, board)
            _await_lock(device, board, tuning.clock_source)
        if tuning.time_source:
            device.set_time_source(tuning.time_source, board)

    # Before the time is set: on a B2x0 a new rate changes the master clock.
    device.set_samp_rate(link.waveform_rate)
    rate = device.get_samp_rate()
    if abs(rate / link.waveform_rate - 1) > 1e-7:
        if not fit:
            raise ValueError(
                f"the USRP makes {rate:.12g} samples a second, not {link.waveform_rate:.12g}: "
                "give the link that sample_rate"
            )
        link = link.replace(sample_rate=rate)
    if tuning.time_source or len(boards) > 1:
        device.set_time_unknown_pps(uhd.time_spec(0.0))
    else:
        device.set_time_now(uhd.time_spec(0.0), 0)

    for channel in range(channels):
        if tuning.antenna:
            device.set_antenna(tuning.antenna, channel)
        device.set_gain(float(tuning.gain), channel)
    when = uhd.time_spec(device.get_time_now().get_real_secs() + TUNING_LEAD)
    device.set_command_time(when, uhd.ALL_MBOARDS)
    for channel in range(channels):
        device.set_center_freq(uhd.tune_request(tuning.frequency, tuning.lo_offset), channel)
    device.clear_command_time(uhd.ALL_MBOARDS)
    time.sleep(2 * TUNING_LEAD)
    # UHD clips a frequency that it cannot reach to one that it can, which nobody licensed.
    if abs((tuned := device.get_center_freq(0)) - tuning.frequency) > 1e3:
        raise ValueError(f"the USRP tuned to {tuned:.9g} Hz, not {tuning.frequency:.9g}")
    return device, link


def _await_lock(device: Any, board: int, source: str) -> None:
    if source == "internal" or "ref_locked" not in device.get_mboard_sensor_names(board):
        return
    deadline = time.monotonic() + LOCK_TIMEOUT
    while not device.get_mboard_sensor("ref_locked", board).to_bool():
        if time.monotonic() > deadline:
            raise ValueError(f'the USRP did not lock to the clock source "{source}": is it cabled?')
        time.sleep(0.1)


class _EventCounter(MessagePorts):
    def __init__(self) -> None:
        super().__init__("ftnslp_usrp_sink")
        self.counts = collections.Counter(dict.fromkeys(EVENTS.values(), 0))
        self.add_message_input("in", self._count)

    def _count(self, message: Any) -> None:
        text = pmt.write_string(message)
        for name in (name for code, name in EVENTS.items() if code in text):
            self.counts[name] += 1
            if self.counts[name].bit_count() == 1:
                warn(self, f"{name.replace('_', ' ')} so far: {self.counts[name]}")


class UsrpSink(gr.hier_block2):
    """N tagged waveforms → the first N channels of a USRP, as timed bursts.

    `tuning` takes frequency and gain, and device_args, antenna, clock_source, time_source and
    lo_offset. If the radio rounds the sample rate, that is an error, unless `fit` is set and the
    caller builds the transmitter from this block's `link`.
    """

    def __init__(self, link: Link, fit: bool = False, **tuning: Any) -> None:
        settings, antennas = Tuning(**tuning), checked_link(link).antennas
        from gnuradio import uhd

        inputs = Ports(antennas).signature()
        gr.hier_block2.__init__(self, "ftnslp_usrp_sink", inputs, Ports(0).signature())
        device, self.link = _open("usrp_sink", link, antennas, settings, fit)
        start = device.get_time_now().get_real_secs() + START_LEAD
        device.set_start_time(uhd.time_spec(start))
        self._clock = BurstClock(self.link, lambda: device.get_time_now().get_real_secs(), start)
        self._events = _EventCounter()
        connect_all(self, antennas, self, self._clock, device)
        self.msg_connect(device, "async_msgs", self._events, "in")

    def faults(self) -> dict[str, int]:
        """Counts of what went wrong."""
        return {**self._events.counts, "pauses": self._clock.restarts}


class UsrpSource(gr.hier_block2):
    """The first channel of a USRP. Its arguments are `UsrpSink`'s."""

    def __init__(self, link: Link, fit: bool = False, **tuning: Any) -> None:
        settings, outputs = Tuning(**tuning), Ports(1).signature()
        gr.hier_block2.__init__(self, "ftnslp_usrp_source", Ports(0).signature(), outputs)
        self._device, self.link = _open("usrp_source", checked_link(link), 1, settings, fit)
        # A tenth of a second rides out the pause while a frame is decoded.
        self._device.set_min_output_buffer(0, int(self.link.waveform_rate / 10))
        self.connect(self._device, self)

    def faults(self) -> dict[str, int]:
        """Counts of what went wrong. Overflows come as tags, which the `Synchroniser` counts."""
        return {}

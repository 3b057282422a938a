"""SoapySDR's radios, through gr-soapy. This has run on a software device, and never on hardware."""

import math
import time
from typing import Any

from gnuradio import gr

from ..blocks.chains import connect_all
from ..blocks.runtime.base import Ports, checked_link
from ..model.link import Link
from ..model.usrp_rates import HEADROOM
from .bursts import BurstClock
from .tuning import Retunable, Tuning, check_choice, driver_errors, joined, key_values, link_at

LENGTH_TAG = "tx_length"
# The host's clock stands in for the radio's. Slowed, it never fills a FIFO that drains slowly.
HOST_CLOCK_PACE = 1 - 2e-4
# Seconds. librtlsdr ignores a stop that comes before its thread runs, and its driver then hangs.
THREAD_START = 0.5
BUFFER_SECONDS, BUFFERS, USB_BYTES = 0.004, 64, 512  # a buffer must be a multiple of the last


def _open(kind: str, link: Link, channels: int, tuning: Tuning, fit: bool) -> tuple[Any, Link]:
    """The tuned gr-soapy block, and `link` at the sample rate that it makes."""
    if not tuning.argument("driver"):  # or SoapySDR would ask every driver, and some broadcast
        raise ValueError("a SoapySDR radio's device_args must name its driver, as in driver=rtlsdr")
    from gnuradio import soapy

    if tuning.subdevice or tuning.channels not in ((), tuple(range(channels))):
        raise ValueError(
            "subdevice and channels are only for UHD: remove them, because a SoapySDR radio "
            "always uses its first channels"
        )
    chains, arguments = tuning.by_channel(channels), _stream_arguments(link, tuning)
    with driver_errors(f"open the SoapySDR {kind}"):
        device = getattr(soapy, kind)(
            tuning.device_args, "fc32", channels, "", arguments, [""], [""]
        )
    if tuning.lo_offset and "BB" not in device.list_frequencies(0):
        raise ValueError(
            "lo_offset needs a radio with a digital mixer, which this one lacks: set it to 0"
        )
    if tuning.clock_source:
        check_choice("clock source", tuning.clock_source, device.list_clock_sources())
        device.set_clock_source(tuning.clock_source)
    if tuning.time_source:
        check_choice("time source", tuning.time_source, device.list_time_sources())
        device.set_time_source(tuning.time_source)
    rate = _best_rate(link, device.get_sample_rate_range(0))
    for channel, own in enumerate(chains):
        _set_chain(device, channel, rate, own)
    # Now, since an error when the flowgraph starts would hang it.
    with driver_errors("stream with the SoapySDR radio"):
        device.start()
        time.sleep(THREAD_START * (kind == "source"))
        device.stop()
    return device, link_at(link, device.get_sample_rate(0), fit)


def _stream_arguments(link: Link, tuning: Tuning) -> str:
    """An RTL-SDR would deliver 65 ms at a time at 2 MS/s, and the CSI would be that much older."""
    usual = {}
    if "rtlsdr" in (tuning.argument("driver"), tuning.argument("model")):
        transfers = max(1, round(2 * link.waveform_rate * BUFFER_SECONDS / USB_BYTES))
        usual = {"bufflen": str(USB_BYTES * transfers), "buffers": str(BUFFERS)}
    return joined(usual | key_values(tuning.stream_args))


def _nearest_in(ranges: list[Any], wanted: float) -> list[float]:
    return [min(max(wanted, each.minimum()), each.maximum()) for each in ranges]


def _best_rate(link: Link, ranges: list[Any]) -> float:
    """The nearest to the link's own that leaves the radio's filters room, or else the highest."""
    wanted = link.waveform_rate
    enough = min(wanted, max(HEADROOM * link.bandwidth, 1 / link.symbol_period)) * (1 - 1e-9)
    rates = _nearest_in(ranges, wanted) or [wanted]
    roomy = [rate for rate in rates if rate >= enough] or [max(rates)]
    # Some drivers cut the fraction off, which would make 1999999.9999999998 a whole hertz less.
    return float(round(min(roomy, key=lambda rate: abs(math.log(rate / wanted)))))


def _set_chain(device: Any, channel: int, rate: float, tuning: Tuning) -> None:
    if tuning.antenna:
        check_choice("antenna", tuning.antenna, device.list_antennas(channel))
    with driver_errors("configure the SoapySDR radio"):
        device.set_sample_rate(channel, rate)
        # Some drivers leave the analogue filter as it was, however narrow.
        widths = _nearest_in(device.get_bandwidth_range(channel), rate + 2 * abs(tuning.lo_offset))
        if widths:
            wide = [width for width in widths if width >= rate]
            device.set_bandwidth(channel, min(wide, default=max(widths)))
        if tuning.antenna:
            device.set_antenna(channel, tuning.antenna)
        if device.has_gain_mode(channel):
            device.set_gain_mode(channel, False)
        _tune(device, channel, tuning)
    _set_gain(device, channel, tuning)


def _tune(device: Any, channel: int, tuning: Tuning) -> None:
    device.set_frequency(channel, float(tuning.frequency))
    if tuning.lo_offset:  # by parts, since the Lime's driver ignores the argument OFFSET
        device.set_frequency(channel, "RF", float(tuning.frequency + tuning.lo_offset))
        device.set_frequency(channel, "BB", tuning.frequency - device.get_frequency(channel, "RF"))
        tuning.check_offset(device.get_frequency(channel, "RF"))
    tuning.check_frequency(device.get_frequency(channel))


def _set_gain(device: Any, channel: int, tuning: Tuning) -> None:
    gains = device.get_gain_range(channel)
    tuning.check_gain_range(gains.minimum(), gains.maximum())
    device.set_gain(channel, float(tuning.gain))
    tuning.check_gain(device.get_gain(channel))


class _Soapy(Retunable):
    _device: Any

    def _apply_gain(self, channel: int, tuning: Tuning) -> None:
        _set_gain(self._device, channel, tuning)

    def _apply_frequency(self, channel: int, tuning: Tuning) -> None:
        # Asked first, since a running transmitter would radiate at wherever it was clipped to.
        reach = _nearest_in(self._device.get_frequency_range(channel), tuning.frequency)
        tuning.check_frequency(
            min(reach, key=lambda each: abs(each - tuning.frequency), default=tuning.frequency)
        )
        _tune(self._device, channel, tuning)


class SoapySink(_Soapy):
    """Transmit bursts on the first N channels of a SoapySDR radio, such as a LimeSDR.

    Each burst is sent as soon as it arrives, because gr-soapy does not pass transmit times to the
    radio. The radio's channels must start together.

    No radio hardware was used: this block has run only on a software model of a device. You must
    hold a licence for any band in which you transmit.

    Parameters
    ----------
    link : Link
        The link settings. `link.antennas` is the number of channels, N.
    fit : bool, default False
        Whether to accept a sample rate other than `link.waveform_rate`, as for `UsrpSink`.
    **tuning
        The radio's settings, as for `UsrpSink`, except `subdevice` and `channels`. `frequency`
        and `gain` are required. `device_args` must name the driver, as in `"driver=lime"`.
        `lo_offset` needs a radio with a digital mixer. Automatic gain control is turned off.

    Attributes
    ----------
    link : Link
        The link settings, with the sample rate that the radio uses.

    Raises
    ------
    ValueError
        If the radio cannot be opened, or cannot apply a setting.

    Notes
    -----
    Inputs: N complex streams, from a `PacketTransmitter` or a `Framer`. The first sample of each
    burst on input 0 needs a `tx_length` tag, which those blocks add. There are no outputs.
    """

    def __init__(self, link: Link, fit: bool = False, **tuning: Any) -> None:
        settings, antennas = Tuning(**tuning), checked_link(link).antennas
        inputs = Ports(antennas).signature()
        gr.hier_block2.__init__(self, "ftnslp_soapy_sink", inputs, Ports(0).signature())
        self._device, self.link = _open("sink", link, antennas, settings, fit)
        self._device.set_length_tag_name(LENGTH_TAG)
        self.clock = BurstClock(self.link, lambda: HOST_CLOCK_PACE * time.monotonic())
        self.tuning, self._channels = settings, antennas
        connect_all(self, antennas, self, self.clock, self._device)

    def faults(self) -> dict[str, int]:
        """Return the number of `pauses`, which occur when the transmitter falls behind.

        gr-soapy does not report the radio's own faults, such as underflows.
        """
        return {"pauses": self.clock.restarts}


class SoapySource(_Soapy):
    """Receive on the first channel of a SoapySDR radio, such as an RTL-SDR or a Pluto.

    The block chooses the supported sample rate that is nearest to the link's rate and is high
    enough for the signal's bandwidth.

    No radio hardware was used: this block has run only on a software model of a device.

    Parameters
    ----------
    link : Link
        The link settings.
    fit : bool, default False
        Whether to accept a sample rate other than `link.waveform_rate`. If true, pass this
        block's `link` to the receiver. If false, another rate is an error.
    **tuning
        The radio's settings, as for `SoapySink`. `frequency` and `gain` are required, and
        `device_args` must name the driver, as in `"driver=rtlsdr"`.

    Attributes
    ----------
    link : Link
        The link settings, with the sample rate that the radio uses.

    Raises
    ------
    ValueError
        If the radio cannot be opened, or cannot apply a setting.

    Notes
    -----
    Output: one complex stream, for a `PacketReceiver` or a `Synchroniser`. There are no inputs.
    """

    def __init__(self, link: Link, fit: bool = False, **tuning: Any) -> None:
        settings, outputs = Tuning(**tuning), Ports(1).signature()
        gr.hier_block2.__init__(self, "ftnslp_soapy_source", Ports(0).signature(), outputs)
        self._device, self.link = _open("source", checked_link(link), 1, settings, fit)
        self.tuning, self._channels = settings, 1
        # A tenth of a second rides out the pause while a frame is decoded.
        self._device.set_min_output_buffer(0, int(self.link.waveform_rate / 10))
        self.connect(self._device, self)

    def faults(self) -> dict[str, int]:
        """Return an empty dictionary. An overflow is marked by a new `rx_rate` tag instead."""
        return {}

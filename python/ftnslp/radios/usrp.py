"""USRPs, through gr-uhd. This has run on the software USRP, and never on hardware."""

import time
from typing import Any

from gnuradio import gr

from ..blocks.chains import connect_all
from ..blocks.runtime.base import Ports, checked_link
from ..model.link import Link
from .bursts import BurstClock
from .tuning import Retunable, Tuning, check_choice, driver_errors, joined, key_values, link_at
from .usrp_events import UsrpEvents, end_before_static_destructors

TUNING_LEAD = 0.1  # seconds ahead that tuning is timed for, and again for it to settle
TRIAL_LEAD = 0.03
LOCK_TIMEOUT = 5.0
SMALL_PACKET = 360  # samples: these fit the frame of any transport
SLOW_RATE = 1e6  # under this, a packet of the usual size holds samples back for over 2 ms


def _open(kind: str, link: Link, channels: int, tuning: Tuning, fit: bool) -> tuple[Any, Link]:
    """The tuned gr-uhd block, and `link` at the sample rate that it makes."""
    from gnuradio import uhd

    chains, numbers = tuning.by_channel(channels), tuning.channels or range(channels)
    small = kind == "usrp_source" and link.waveform_rate < SLOW_RATE
    arguments = ({"spp": str(SMALL_PACKET)} if small else {}) | key_values(tuning.stream_args)
    wire = arguments.pop("otw_format", "")
    stream = uhd.stream_args("fc32", wire, joined(arguments), list(numbers))
    opening = f"open channel{'s' * (channels > 1)} {', '.join(map(str, numbers))} of the USRP"
    with driver_errors(opening):
        device = getattr(uhd, kind)(tuning.device_args, stream)
    with driver_errors(f'choose the subdevice "{tuning.subdevice}"'):
        for board in range(device.get_num_mboards() * bool(tuning.subdevice)):
            device.set_subdev_spec(tuning.subdevice, board)
    with driver_errors(opening):
        for channel in range(channels):
            device.get_gain(channel)
    _set_references(device, tuning)
    if channels > 1:
        _require_shared_references(device)
    with driver_errors("set the USRP's sample rate"):
        device.set_samp_rate(link.waveform_rate)
    for channel, own in enumerate(chains):
        _set_chain(device, channel, own)
    _try_streaming(device)
    _check_master_clock(device, tuning)
    link = link_at(link, device.get_samp_rate(), fit)

    if tuning.time_source or device.get_num_mboards() > 1:
        device.set_time_unknown_pps(uhd.time_spec(0.0))
    else:
        device.set_time_now(uhd.time_spec(0.0), 0)
    # Again, and all at one time, which aligns the channels of the models that can be aligned.
    device.set_command_time(uhd.time_spec(_now(device) + TUNING_LEAD), uhd.ALL_MBOARDS)
    for channel in range(channels):
        device.set_center_freq(uhd.tune_request(tuning.frequency, tuning.lo_offset), channel)
    device.clear_command_time(uhd.ALL_MBOARDS)
    time.sleep(2 * TUNING_LEAD)
    for channel in range(channels):
        tuning.check_frequency(device.get_center_freq(channel))
    return device, link


def _now(device: Any) -> float:
    return device.get_time_now().get_real_secs()


def _set_references(device: Any, tuning: Tuning) -> None:
    for board in range(device.get_num_mboards()):
        if tuning.clock_source:
            check_choice("clock source", tuning.clock_source, device.get_clock_sources(board))
            _lock(device, board, tuning.clock_source)
        if tuning.time_source:
            check_choice("time source", tuning.time_source, device.get_time_sources(board))
            device.set_time_source(tuning.time_source, board)


def _lock(device: Any, board: int, source: str) -> None:
    unlocked = f'the USRP did not lock to the clock source "{source}"'
    advice = "check that the reference is connected"
    try:
        device.set_clock_source(source, board)
    except RuntimeError as error:  # an X310 waits for the lock by itself
        cause = " ".join(str(error).split())
        raise ValueError(f"{unlocked} ({cause}): {advice}") from None
    if source == "internal" or "ref_locked" not in device.get_mboard_sensor_names(board):
        return
    deadline = time.monotonic() + LOCK_TIMEOUT
    while not device.get_mboard_sensor("ref_locked", board).to_bool():
        if time.monotonic() > deadline:
            raise ValueError(f"{unlocked}: {advice}")
        time.sleep(0.1)


def _require_shared_references(device: Any) -> None:
    """Each board after the first must take both from outside. The first may be their source."""
    boards = device.get_num_mboards()
    for board in range(1, boards):
        if "internal" in (device.get_clock_source(board), device.get_time_source(board)):
            raise ValueError(
                f"the {boards} USRPs must share a 10 MHz reference and a pulse per second: connect "
                "both signals, and set clock_source and time_source to external"
            )


def _set_chain(device: Any, channel: int, tuning: Tuning) -> None:
    if tuning.antenna:
        check_choice("antenna", tuning.antenna, device.get_antennas(channel))
        device.set_antenna(tuning.antenna, channel)
    _tune(device, channel, tuning)
    _set_gain(device, channel, tuning)  # after tuning: on some models its range depends on the band


def _tune(device: Any, channel: int, tuning: Tuning) -> None:
    from gnuradio import uhd

    tuned = device.set_center_freq(uhd.tune_request(tuning.frequency, tuning.lo_offset), channel)
    tuning.check_frequency(device.get_center_freq(channel))
    tuning.check_offset(tuned.actual_rf_freq)


def _set_gain(device: Any, channel: int, tuning: Tuning) -> None:
    gains = device.get_gain_range(channel)
    tuning.check_gain_range(gains.start(), gains.stop())
    device.set_gain(float(tuning.gain), channel)
    tuning.check_gain(device.get_gain(channel))


def _try_streaming(device: Any) -> None:
    """Have gr-uhd make its streamer now, and not when the flowgraph starts.

    There an error would hang the flowgraph, and a B210's change of clock would move its time.
    """
    from gnuradio import uhd

    sends = device.input_signature().max_streams() != 0
    with driver_errors("stream with the USRP"):
        if sends:
            device.set_start_time(uhd.time_spec(_now(device) + TRIAL_LEAD))
        device.start()
        device.stop()
        if sends:  # UHD may have given that end of burst the start's flags, and its time
            device.stop()
            time.sleep(2 * TRIAL_LEAD)


def _check_master_clock(device: Any, tuning: Tuning) -> None:
    wanted, clock = tuning.argument("master_clock_rate"), device.get_clock_rate(0)
    if wanted and abs(clock - float(wanted)) > 1e-6 * clock:
        raise ValueError(
            f"the USRP's master clock is {clock:.9g} Hz, not {float(wanted):.9g} Hz: choose a "
            "master_clock_rate that this model supports"
        )


class _Usrp(Retunable):
    _device: Any

    def _apply_gain(self, channel: int, tuning: Tuning) -> None:
        _set_gain(self._device, channel, tuning)

    def _apply_frequency(self, channel: int, tuning: Tuning) -> None:
        # Asked first, since a running transmitter would radiate at wherever it was clipped to.
        reach = self._device.get_freq_range(channel)
        tuning.check_frequency(min(max(tuning.frequency, reach.start()), reach.stop()))
        _tune(self._device, channel, tuning)


class UsrpSink(_Usrp):
    """Transmit timed bursts on N channels of a USRP, through the USRP Hardware Driver (UHD).

    The block gives each burst a transmit time, so that all channels start together. It reads the
    radio's settings back, because UHD silently replaces a value that is out of range.

    No radio hardware was used: this block has run only on a software model of a USRP. You must
    hold a licence for any band in which you transmit.

    Parameters
    ----------
    link : Link
        The link settings. `link.antennas` is the number of channels, N.
    fit : bool, default False
        Whether to accept a sample rate other than `link.waveform_rate`. If true, this block's
        `link` has the radio's rate, and a connected `PacketTransmitter` or `Framer` changes to
        that rate. If false, another rate is an error.
    frequency : float
        The carrier frequency in Hz. It is required. This parameter and the following ones must
        be given by keyword.
    gain : float or sequence of float
        The gain in dB: one value, or one per channel. It is required.
    device_args : str, optional
        The arguments that select the device, such as `"type=b200"`.
    subdevice : str, optional
        The subdevice of every motherboard, such as `"B:0"` for slot B of an X310.
    channels : sequence of int, optional
        The channel numbers, one per antenna. By default, the first N channels are used.
    antenna : str or sequence of str, optional
        The antenna port, such as `"TX/RX"`: one name, or one per channel.
    stream_args : str, optional
        The stream arguments, such as `"spp=200"`.
    clock_source, time_source : str, optional
        The sources of the 10 MHz reference and of the pulse per second, such as `"external"` or
        `"gpsdo"`. Several USRPs that form one transmitter must share both.
    lo_offset : float, default 0
        The offset of the local oscillator from the carrier, in Hz. It moves the oscillator's
        leakage out of the signal's band.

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
    Inputs: N complex streams, from a `PacketTransmitter` or a `Framer`. On input 0, each burst
    starts with a `tx_sob` tag and ends with a `tx_eob` tag. There are no outputs.
    """

    def __init__(self, link: Link, fit: bool = False, **tuning: Any) -> None:
        settings, antennas = Tuning(**tuning), checked_link(link).antennas
        inputs = Ports(antennas).signature()
        gr.hier_block2.__init__(self, "ftnslp_usrp_sink", inputs, Ports(0).signature())
        device, self.link = _open("usrp_sink", link, antennas, settings, fit)
        self._device, self.tuning, self._channels = device, settings, antennas
        self.clock = BurstClock(self.link, lambda: _now(device), splits_first=True)
        end_before_static_destructors()
        self._events = UsrpEvents(device, self.clock.note_late)
        connect_all(self, antennas, self, self.clock, device)
        self.clock.on_burst.append(self._events.sent)
        self.msg_connect(device, "async_msgs", self._events, "in")

    def faults(self) -> dict[str, int]:
        """Return the fault counts so far.

        Returns
        -------
        dict of str to int
            `underflows` and `late_bursts` count the affected bursts. `lost_packets` counts the
            sequence errors between the host and the radio. `pauses` counts how often the
            transmitter fell behind and left a gap between bursts.
        """
        return {**self._events.counts, "pauses": self.clock.restarts}


class UsrpSource(_Usrp):
    """Receive on one channel of a USRP, through the USRP Hardware Driver (UHD).

    No radio hardware was used: this block has run only on a software model of a USRP.

    Parameters
    ----------
    link : Link
        The link settings.
    fit : bool, default False
        Whether to accept a sample rate other than `link.waveform_rate`. If true, pass this
        block's `link` to the receiver. If false, another rate is an error.
    **tuning
        The radio's settings, as for `UsrpSink`, for one channel. `frequency` (in Hz) and `gain`
        (in dB) are required.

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
    Output: one complex stream, for a `PacketReceiver` or a `Synchroniser`. A new `rx_time` tag
    marks each overflow. There are no inputs.
    """

    def __init__(self, link: Link, fit: bool = False, **tuning: Any) -> None:
        settings, outputs = Tuning(**tuning), Ports(1).signature()
        gr.hier_block2.__init__(self, "ftnslp_usrp_source", Ports(0).signature(), outputs)
        self._device, self.link = _open("usrp_source", checked_link(link), 1, settings, fit)
        self.tuning, self._channels = settings, 1
        self._device.set_recv_timeout(0.1, True)  # pass each packet on as it comes
        # A tenth of a second rides out the pause while a frame is decoded.
        self._device.set_min_output_buffer(0, int(self.link.waveform_rate / 10))
        self.connect(self._device, self)

    def faults(self) -> dict[str, int]:
        """Return an empty dictionary. Overflows are marked by tags, which the receiver counts."""
        return {}

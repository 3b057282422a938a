"""The virtual radio: a transmitter's converters, the air, and every user's receiver."""

import dataclasses
import math
import time
from functools import partialmethod
from typing import Any

import numpy as np
from gnuradio import gr

from ..blocks.chains import connect_all
from ..blocks.channel import logged_channel
from ..blocks.messages import RECEIVE_TIME
from ..blocks.retuning import SETTING
from ..blocks.runtime.base import Ports, StreamBlock, Tag, checked_link, parts_of
from ..blocks.symbols import require_finite
from ..channels.air import Propagation
from ..channels.front_end import FrontEnd
from ..channels.impairments import Impairments
from ..channels.paths import Paths
from ..channels.traces import Trace
from ..io.csi.reader import Csi
from ..model.link import Link
from .bursts import BurstClock, BurstTimeline, time_value


def _buffer_items(link: Link) -> int:
    """About 16 ms. Less takes too many calls for real time, and more would age the CSI."""
    return 1 << min(max(round(math.log2(0.016 * link.waveform_rate)), 13), 15)


class Air(StreamBlock):
    """Timed bursts on N antennas → what reaches each user's antenna."""

    def __init__(
        self, link: Link, channel: Paths | Trace, faults: Impairments, seed: int, paced: bool
    ) -> None:
        self.buffer_items = _buffer_items(link)
        super().__init__("ftnslp_virtual_air", Ports(link.antennas), Ports(link.users))
        self.timeline = BurstTimeline(link.waveform_rate)
        self.propagation = Propagation(link, channel, faults, seed)
        self._sample_time = 1 / link.waveform_rate if paced else 0.0
        self._due = 0.0

    def reset(self) -> None:
        self.timeline.restart()

    def route(self, tag: Tag) -> None:
        self.timeline.mark(tag)

    def process(self, items: np.ndarray) -> np.ndarray:
        samples = self.timeline.push(require_finite(items))
        now = time.monotonic()
        self._due = max(self._due, now - 0.02) + samples.shape[1] * self._sample_time
        time.sleep(max(0, self._due - now))
        return self.propagation.push(samples)

    def finish(self) -> np.ndarray:
        self.timeline.close()
        return self.propagation.flush()


class ReceivingEnd(StreamBlock):
    """One user's front end. As a USRP does, it marks lost samples by a fresh `rx_time` alone."""

    def __init__(self, link: Link, impairments: Impairments, user: int, seed: int) -> None:
        self.buffer_items = 2 * _buffer_items(link)
        super().__init__("ftnslp_virtual_receiver", Ports(1), Ports(1))
        self.front_end, self._rate = FrontEnd(link, impairments, user, seed), link.waveform_rate
        self.reset()

    def reset(self) -> None:
        self._delivered = 0
        self.add_tag(Tag(0, RECEIVE_TIME, time_value(self.front_end.samples, self._rate)))

    def process(self, items: np.ndarray) -> np.ndarray:
        samples, gaps = self.front_end.push(items[0])
        for index, sample_time in gaps:
            self.add_tag(
                Tag(self._delivered + index, RECEIVE_TIME, time_value(sample_time, self._rate))
            )
        self._delivered += len(samples)
        return samples[None]


class VirtualRadio(gr.hier_block2):
    """Simulate a transmitting radio, the channel, and the receiving radios of all K users.

    The block takes the place of one `UsrpSink` and K `UsrpSource` blocks. In addition to the
    impairments below, each user has an unknown delay and gain, each transmit chain has a random
    phase, and every converter has 12 bits and clips at full scale, which is 1.

    Each impairment has a setter, such as `set_snr_db`, that works while the flowgraph runs.

    Parameters
    ----------
    link : Link
        The link settings.
    paths : Paths or Csi
        The channel at time 0, or the channel state information (CSI) that `load_csi` returns.
        CSI from a file is scaled to a mean gain of 1. If its snapshots have times and
        `doppler_hz` is not given, they are played in sequence.
    seed : int, default 0
        The seed of the noise, the fading and the other random impairments.
    real_time : bool, default False
        Whether to limit the speed of the simulation to the sample rate.
    snapshot : int, default 0
        The snapshot of the CSI to start from. This parameter and the following ones must be
        given by keyword.
    snr_db : float, default 30
        The signal-to-noise ratio at each receiver, in dB, at the nominal transmit power.
    cfo_hz : float, optional
        The carrier frequency offset in Hz. The users' offsets range from this value to its
        negative. The default is 2 kHz per Msymbol/s.
    sfo_ppm : float, default 2
        The sampling frequency offset in parts per million, spread over the users in the same way.
    doppler_hz : float, optional
        The maximum Doppler shift in Hz. The default is 0.2 Hz.
    phase_noise_deg : float, default 1
        The root-mean-square phase noise of each receiver, in degrees.
    dc_offset : float, default 0.01
        The DC offset of each receiver, relative to full scale.
    drops_per_second : float, default 0
        The rate of overflows at each receiver. Each overflow loses up to 2000 samples.
    amplifier_saturation : float, optional
        The saturation amplitude of each antenna's power amplifier (Rapp model), relative to full
        scale. By default, the amplifiers are linear.
    amplifier_smoothness : float, default 2
        The smoothness factor p of the Rapp model.
    tx_leakage_db : float, optional
        The carrier leakage of each antenna, in dB relative to its signal. By default there is none.
    tx_image_db, rx_image_db : float, optional
        The I/Q image of each antenna and of each receiver, in dB relative to the signal. By
        default there is none.
    swap_iq : bool, default False
        Whether every receiver exchanges I and Q.

    Notes
    -----
    Inputs: N complex streams, from a `PacketTransmitter` or a `Framer`. Burst tags that are not
    valid for a USRP sink stop the flowgraph with an error.

    Outputs: K complex streams, one per user. As on a USRP, a new `rx_time` tag marks each overflow.
    """

    def __init__(
        self,
        link: Link,
        paths: Paths | Csi | Trace,
        seed: int = 0,
        real_time: bool = False,
        *,
        snapshot: int = 0,
        **impairments: Any,
    ) -> None:
        self.link, faults = checked_link(link), Impairments(**impairments)
        if not isinstance(paths, Trace):
            fades = faults.doppler_hz is not None
            paths = logged_channel("ftnslp_virtual_radio", link, paths, snapshot, fades)
        inputs, outputs = Ports(link.antennas).signature(), Ports(link.users).signature()
        gr.hier_block2.__init__(self, "ftnslp_virtual_radio", inputs, outputs)
        with parts_of("ftnslp_virtual_radio"):
            self.clock, self._faults = BurstClock(link), faults
            self.air = Air(link, paths, faults, seed, real_time)
            self.ends = [ReceivingEnd(link, faults, user, seed) for user in range(link.users)]
        timeline = self.air.timeline
        self.clock.timetable.progress = lambda: timeline.seconds
        self.clock.timetable.in_real_time = bool(real_time)
        connect_all(self, link.antennas, self, self.clock, self.air)
        for user, end in enumerate(self.ends):
            self.connect((self.air, user), end, (self, user))

    def faults(self) -> dict[str, int]:
        """Return the number of transmitted I and Q values that were `clipped`, in a dictionary."""
        return {"clipped": self.air.propagation.clipped}

    def _change(self, name: str, value: Any) -> None:
        propagation = self.air.propagation
        with SETTING:
            faults = dataclasses.replace(self._faults, **{name: value})
            propagation.checked_doppler(faults)
            self._faults = faults
            self.air.soon(propagation.set_faults, faults)
            for end in self.ends:
                end.soon(end.front_end.set_faults, faults)

    set_snr_db = partialmethod(_change, "snr_db")
    set_cfo_hz = partialmethod(_change, "cfo_hz")
    set_sfo_ppm = partialmethod(_change, "sfo_ppm")
    set_doppler_hz = partialmethod(_change, "doppler_hz")
    set_phase_noise_deg = partialmethod(_change, "phase_noise_deg")
    set_dc_offset = partialmethod(_change, "dc_offset")
    set_drops_per_second = partialmethod(_change, "drops_per_second")
    set_amplifier_saturation = partialmethod(_change, "amplifier_saturation")
    set_amplifier_smoothness = partialmethod(_change, "amplifier_smoothness")
    set_tx_leakage_db = partialmethod(_change, "tx_leakage_db")
    set_tx_image_db = partialmethod(_change, "tx_image_db")
    set_rx_image_db = partialmethod(_change, "rx_image_db")
    set_swap_iq = partialmethod(_change, "swap_iq")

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
    """A sink and K sources in one: N tagged waveforms → each user's samples.

    `paths` is the channel at time 0, or what `load_csi` returns. That is scaled to a mean gain of
    1. If it has times and `doppler_hz` is not given, it is played in time, from `snapshot` on.

    `impairments` are snr_db, cfo_hz, sfo_ppm, doppler_hz, phase_noise_deg, dc_offset,
    drops_per_second, amplifier_saturation, amplifier_smoothness, tx_leakage_db, tx_image_db,
    rx_image_db and swap_iq. Each has a setter, such as `set_snr_db`, that works while it runs.
    Besides, each user has an unknown delay and gain, each transmit chain a random phase, and every
    converter clips and has 12 bits. With `real_time` it runs no faster than the sample rate. A
    breach of the USRP sink's tag rules stops the run.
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
        """Counts of what went wrong."""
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

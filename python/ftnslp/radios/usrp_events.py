"""Counting a USRP's transmit faults by the burst. UHD reports them by the packet and channel."""

import collections
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from ..blocks.messages import BURST_TIME
from ..blocks.messaging import MessagePorts, warn
from .tags import tag_seconds

EVENTS_PORT = pmt.intern("async_msgs")
MOST_OPEN_BURSTS = 4096


class UsrpEvents(MessagePorts):
    """Takes port 0 of the stream that `device` sends, and on `in` its asynchronous messages.

    An event names no burst, only its own time. But events come in order, and a burst is settled
    by its first: so each one is about the bursts that were due by then and are not yet settled.
    """

    def __init__(self, device: Any, on_late: Callable[[], None]) -> None:
        super().__init__("ftnslp_usrp_sink", [np.complex64])
        self.counts = dict.fromkeys(("underflows", "late_bursts", "lost_packets"), 0)
        self._device, self._on_late = device, on_late
        self._unsettled: collections.deque[float] = collections.deque(maxlen=MOST_OPEN_BURSTS)
        self._unread = 0  # the first item whose tags are still to be read
        self.add_message_input("in", self._on_event)

    def start(self) -> bool:
        self._unread = self.nitems_read(0)
        return True

    def stop(self) -> bool:
        # The device's thread outlives the flowgraph, and would post to us after we are gone.
        for target in _items(self._device.message_subscribers(EVENTS_PORT)):
            self._device.message_port_unsub(EVENTS_PORT, target)
        return super().stop()

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        self._read_burst_times()
        self.consume_each(len(inputs[0]))
        return 0

    def _read_burst_times(self) -> None:
        for tag in self.get_tags_in_range(0, self._unread, 2**62, BURST_TIME):
            self._unread = tag.offset + 1
            if (time := tag_seconds(tag.value)) is not None:
                self._unsettled.append(time)

    def _on_event(self, message: Any) -> None:
        def entry(key: str) -> Any:
            return pmt.dict_ref(pmt.cdr(message), pmt.intern(key), pmt.PMT_NIL)

        codes = " ".join(map(pmt.write_string, _items(entry("event_code"))))
        if "seq_error" in codes:
            self._count("lost_packets")
            return
        self._read_burst_times()  # an event can overtake the stream
        time = tag_seconds(entry("time_spec"))
        while self._unsettled and time is not None and self._unsettled[0] <= time:
            self._unsettled.popleft()
            if "time_error" in codes:
                self._count("late_bursts")
            elif "underflow" in codes:
                self._count("underflows")

    def _count(self, name: str) -> None:
        self.counts[name] += 1
        if name != "lost_packets":
            self._on_late()
        if self.counts[name].bit_count() == 1:
            warn(self, f"{name.replace('_', ' ')} so far: {self.counts[name]}")


def _items(linked: Any) -> list[Any]:
    return [pmt.nth(index, linked) for index in range(pmt.length(linked))]

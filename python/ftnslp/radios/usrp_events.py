"""Counting a USRP's transmit faults by the burst. UHD reports them by the packet and channel."""

import atexit
import collections
import ctypes
import functools
from collections.abc import Callable
from typing import Any

import pmt

from ..blocks.runtime.messaging import MessagePorts, warn
from .tags import tag_seconds

EVENTS_PORT = pmt.intern("async_msgs")
MAX_OPEN_BURSTS = 4096
_TOO_SLOW = "If this continues, reduce the symbol rate or the load on the processor."
ADVICE = {
    "underflows": _TOO_SLOW,
    "late_bursts": _TOO_SLOW,
    "lost_packets": "Check the USB or Ethernet connection to the USRP.",
}


class UsrpEvents(MessagePorts):
    """Takes `device`'s asynchronous messages on `in`.

    An event names no burst, only its own time. But events come in order, and a burst is settled
    by its first: so each one is about the bursts that were due by then and are not yet settled.
    """

    def __init__(self, device: Any, on_late: Callable[[], None]) -> None:
        super().__init__("ftnslp_usrp_sink")
        self.counts = dict.fromkeys(("underflows", "late_bursts", "lost_packets"), 0)
        self._device, self._on_late = device, on_late
        self._unsettled: collections.deque[float] = collections.deque(maxlen=MAX_OPEN_BURSTS)
        self.add_message_input("in", self._on_event)

    def sent(self, seconds: float) -> None:
        """Note a burst's time, before the device has it."""
        self._unsettled.append(seconds)

    def stop(self) -> bool:
        # The device's thread outlives the flowgraph, and would post to us after we are gone.
        for target in _items(self._device.message_subscribers(EVENTS_PORT)):
            self._device.message_port_unsub(EVENTS_PORT, target)
        return super().stop()

    def _on_event(self, message: Any) -> None:
        def entry(key: str) -> Any:
            return pmt.dict_ref(pmt.cdr(message), pmt.intern(key), pmt.PMT_NIL)

        codes = " ".join(map(pmt.write_string, _items(entry("event_code"))))
        if "seq_error" in codes:
            self._count("lost_packets")
            return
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
            warn(self, f"{name.replace('_', ' ')} so far: {self.counts[name]}. {ADVICE[name]}")


@functools.cache
def end_before_static_destructors() -> None:
    """Have the process skip the destructors of C++ statics, once Python has cleaned up.

    gr-uhd's event thread runs until its sink is destroyed, which a flowgraph that is still referred
    to never is. An event that came after PMT's statics were gone would crash the process.
    """

    def arrange() -> None:  # as late as possible: the C library runs the newest handler first
        libc = ctypes.CDLL(None)
        if hasattr(libc, "on_exit"):
            libc.on_exit(libc["_exit"], None)  # which is given the exit status
            libc["__cxa_atexit"](libc.fflush, None, None)

    atexit.register(arrange)


def _items(linked: Any) -> list[Any]:
    return [pmt.nth(index, linked) for index in range(pmt.length(linked))]

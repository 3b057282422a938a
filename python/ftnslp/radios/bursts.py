"""Giving each burst its time, and holding bursts to the USRP sink's rules."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from ..blocks.base import Ports, StreamBlock, Tag
from ..blocks.messages import BURST_END, BURST_START, BURST_TIME
from ..model.link import Link

GAP_SAMPLES = 64  # a USRP needs a moment between the end of a burst and a timed start
TOO_CLOSE = 0.002  # seconds: a burst due sooner than this would reach the radio late
FRESH_LEAD = 0.05  # seconds: how far ahead bursts start again after that


def time_value(sample: int, rate: float) -> Any:
    """The value of a `tx_time` or `rx_time` tag."""
    fraction, seconds = math.modf(sample / rate)
    return pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(fraction))


class BurstClock(StreamBlock):
    """Adds `tx_time` to each `tx_sob`: right after the last burst, unless that is too late.

    `now` reads the radio's clock, in seconds. Without one, time waits for the bursts.
    """

    def __init__(
        self, link: Link, now: Callable[[], float] | None = None, start: float = 0
    ) -> None:
        self.buffer_items = max(1 << 14, int(4 * TOO_CLOSE * link.waveform_rate) if now else 0)
        super().__init__("ftnslp_burst_clock", Ports(link.antennas), Ports(link.antennas))
        self.restarts = 0  # how often the transmitter fell behind, and left a pause
        self._rate, self._now = link.waveform_rate, now
        self._shift = math.ceil(start * self._rate)  # a sample's time, less its stream index

    def route(self, tag: Tag) -> None:
        self.add_tag(tag)
        if tag.port == 0 and pmt.eq(tag.key, BURST_START):
            self._shift += GAP_SAMPLES
            now = self._now() if self._now else -math.inf
            if tag.offset + self._shift < (now + TOO_CLOSE) * self._rate:
                self.restarts += tag.offset > 0
                self._shift = math.ceil((now + FRESH_LEAD) * self._rate) - tag.offset
            time = time_value(tag.offset + self._shift, self._rate)
            self.add_tag(Tag(tag.offset, BURST_TIME, time, port=0))

    def process(self, items: np.ndarray) -> np.ndarray:
        return items


class BurstTimeline:
    """Lays tagged bursts out in time, with silence between, and refuses what a USRP would botch."""

    MAX_PAUSE_SAMPLES = 1 << 24

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._marks: dict[int, dict[str, Any]] = {}  # by stream index
        self._index = 0  # in the stream
        self._time: int | None = None  # in samples
        self._open = False

    def mark(self, tag: Tag) -> None:
        """Take a tag of the samples that come next."""
        if (
            any(pmt.eq(tag.key, key) for key in (BURST_START, BURST_TIME, BURST_END))
            and not tag.port
        ):
            self._marks.setdefault(tag.offset, {})[pmt.symbol_to_string(tag.key)] = tag.value

    def push(self, samples: np.ndarray) -> np.ndarray:
        """`samples` (N, n), with the pauses put in."""
        first, pieces = self._index, [samples[:, :0]]

        def advance(until: int) -> None:
            if until > self._index and not self._open:
                raise self._breach("is outside any burst: tx_sob must be on port 0")
            pieces.append(samples[:, self._index - first : until - first])
            self._time = None if self._time is None else self._time + until - self._index
            self._index = until

        for index, marks in sorted(self._marks.items()):
            advance(index)
            if "tx_sob" in marks or "tx_time" in marks:
                pieces.append(np.zeros((len(samples), self._begin(marks)), samples.dtype))
            if "tx_eob" in marks:
                advance(index + 1)
                self._open = False
        self._marks.clear()
        advance(first + samples.shape[1])
        return np.concatenate(pieces, axis=1)

    def close(self) -> None:
        """Note that the stream has ended."""
        if self._open:
            raise self._breach("ends the stream inside a burst: its last sample needs tx_eob")

    def _begin(self, marks: dict[str, Any]) -> int:
        if self._open:
            raise self._breach("has tx_sob or tx_time before the last burst's tx_eob")
        if not ("tx_sob" in marks and "tx_time" in marks):
            raise self._breach("starts a burst, which needs both tx_sob and tx_time")
        value = marks["tx_time"]
        pair = pmt.is_tuple(value) and pmt.length(value) == 2
        seconds, fraction = (pmt.tuple_ref(value, i) for i in (0, 1)) if pair else (value, value)
        if not (pmt.is_uint64(seconds) and pmt.is_real(fraction)):
            raise self._breach("has a tx_time that is not a tuple (uint64, double)")
        time = round((pmt.to_uint64(seconds) + pmt.to_double(fraction)) * self._rate)
        pause = 0 if self._time is None else time - self._time
        if pause < 0:
            raise self._breach(f"has a tx_time that is {-pause} samples late")
        self._time, self._open = time, True
        return min(pause, self.MAX_PAUSE_SAMPLES)

    def _breach(self, what: str) -> ValueError:
        return ValueError(f"against the USRP sink's rules, sample {self._index} {what}")

"""Assigns a transmit time to each burst, and checks burst tags as a USRP sink requires them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from ..blocks.frame_source import PACERS, burst_buffer
from ..blocks.messages import BURST_END, BURST_START, BURST_TIME, PACER_KEY, parse_pacer_value
from ..blocks.runtime.base import Ports, StreamBlock, Tag
from ..mac.pacing import MAX_DELAY, MAX_MARGIN, Timetable
from ..model.link import Link

MAX_WAITING_SAMPLES = 1 << 19
FIRST_CUT = 16  # samples


def time_value(sample: int, rate: float) -> Any:
    """The value of a `tx_time` or `rx_time` tag."""
    fraction, seconds = math.modf(sample / rate)
    return pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(fraction))


class BurstClock(StreamBlock):
    """Adds `tx_time` to each `tx_sob`, and tells the framer that sent it the time and the rate.

    `now` reads the radio's clock, in seconds. Without one, time waits for the bursts.

    With `splits_first`, a stream's first burst gets a second `tx_time`, at which gr-uhd cuts it in
    two. On RFNoC radios, UHD overwrites the flags of the first call, and an end would be lost.
    """

    forwards = True

    def __init__(
        self,
        link: Link,
        now: Callable[[], float] | None = None,
        start: float = 0,
        splits_first: bool = False,
    ) -> None:
        # Bursts wait here for their time. If they had to wait before us, they would be booked late.
        waiting = min(round((MAX_DELAY + MAX_MARGIN) * link.waveform_rate), MAX_WAITING_SAMPLES)
        self.buffer_items = burst_buffer(link) + waiting
        super().__init__("ftnslp_burst_clock", Ports(link.antennas), Ports(link.antennas))
        self._rate = link.waveform_rate
        self.timetable = Timetable(self._rate, now, start)
        self.note_late = self.timetable.note_late
        self.on_burst: list[Callable[[float], None]] = []  # are told each one's time
        self._muted, self._forwarded, self._splits_first = False, 0, splits_first

    def reset(self) -> None:
        self.timetable.restart(self._forwarded)
        self._muted, self._forwarded = False, 0

    @property
    def restarts(self) -> int:
        """How often the transmitter fell behind, and left a pause."""
        return self.timetable.pauses

    def forwarded(self, outputs: list[np.ndarray], count: int) -> None:
        first = done = self.worker.taken
        starts = sorted(tag.offset for tag in self.worker.first_port_tags(count, BURST_START))
        senders = {tag.offset: tag.value for tag in self.worker.first_port_tags(count, PACER_KEY)}
        for end in [*starts, first + count]:
            for output in outputs if self._muted else ():
                output[done - first : end - first] = 0
            if end < first + count:
                self._begin(end, senders.get(end))
            done = end
        self._forwarded = done

    def _begin(self, offset: int, sender: Any) -> None:
        time, self._muted = self.timetable.book(offset), False
        self.add_tag(Tag(offset, BURST_TIME, time_value(time, self._rate), port=0))
        if self._splits_first and not offset:
            self.add_tag(Tag(FIRST_CUT, BURST_TIME, time_value(time + FIRST_CUT, self._rate), 0))
        for action in self.on_burst:
            action(time / self._rate)
        if sender is not None:
            identity, number, rate = parse_pacer_value(sender)
            # What was shaped before the framer knew the rate would fill the wrong band.
            self._muted = abs(rate / self._rate - 1) > 1e-7
            if pacer := PACERS.get(identity):
                pacer.booked(self.timetable, self._rate, number, time / self._rate)


class BurstTimeline:
    """Lays tagged bursts out in time, with silence between, and refuses invalid burst tags."""

    MAX_PAUSE_SAMPLES = 1 << 24

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._marks: dict[int, dict[str, Any]] = {}  # by stream index
        self._index = 0  # in the stream
        self._time: int | None = None  # in samples
        self._open = False

    @property
    def seconds(self) -> float:
        """The time after the last sample that was laid out."""
        return (self._time or 0) / self._rate

    def restart(self) -> None:
        """Take a new stream. A burst that was cut ends where it is."""
        self._marks, self._index, self._open = {}, 0, False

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
        return ValueError(
            f"the burst tags are not valid for a USRP sink: sample {self._index} {what}"
        )

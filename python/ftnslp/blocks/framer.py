"""The transmitter's side of a frame."""

import collections
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pmt

from ..channels.paths import checked_taps
from ..framing.builder import FrameBuilder, Plan
from ..framing.format import FrameFormat
from ..model.checks import whole
from ..model.link import Link
from ..packets.multiplex import Multiplexer, Source
from ..precoding.live import CsiSchedule, Estimate
from ..precoding.stats import shortfall
from .base import Ports, StreamBlock, Tag, checked_link
from .messages import (
    BURST_END,
    BURST_START,
    parse_byte_pdu,
    parse_csi,
    stats_message,
    to_dict,
)
from .messaging import numbered

CLOSING_FRAMES = 3  # empty ones after the last packet: they tell receivers what they missed


class Framer(StreamBlock):
    """Packets on `in0`, `in1`… and CSI on `csi` → N waveforms, one tagged burst a frame.

    It sounds alone until there is CSI. Packets wait while their user's row of the CSI is zero,
    and a user with no packets gets filling. `stats` has one message a frame.

    Args:
        link: the settings.
        threads: how many frames are precoded at once. Each one delays new CSI by a frame.
        frames: end after this many; 0 for never.
    """

    buffer_items = 1 << 14  # whatever is buffered was precoded for older CSI

    def __init__(self, link: Link, threads: int = 1, frames: int = 0) -> None:
        self.link = checked_link(link)
        super().__init__("ftnslp_framer", Ports(0), Ports(link.antennas))
        self.format = FrameFormat(link)
        self.queues = [self._queue(user) for user in range(link.users)]
        self.frames = 0  # begun so far
        self.plan: Plan | None = None
        self._builder = FrameBuilder(self.format)
        self._schedule = CsiSchedule(self._prepare)
        self._threads = whole("threads", threads, 1, 256)
        self._pool = ThreadPoolExecutor(self._threads, "ftnslp-frame")
        self._building: collections.deque[tuple[Plan | None, Future[Any]]] = collections.deque()
        self._last_frame = whole("frames", frames, 0, 2**62) or 2**62
        self._may_go: Callable[[], bool] = lambda: True
        self._finite = self._warned = False
        self._samples = 0
        for port, user in numbered("in", link.users):
            self.add_message_input(port, partial(self._enqueue, user))
        self.add_message_input("csi", self._on_csi)
        self.add_message_output("stats")

    def set_csi(self, taps: Any, error_db: float | None = None) -> None:
        """Do what a message on the `csi` port does."""
        self._schedule.offer(Estimate(checked_taps(self.link, taps), error_db))

    def draw_from(self, sources: Sequence[Source]) -> None:
        """Take the first users' packets from `sources` as there is room, and end when they do."""
        self.queues[: len(sources)] = [self._queue(*each) for each in enumerate(sources)]
        self._finite = bool(sources)

    def keep_step_with(self, may_go: Callable[[], bool]) -> None:
        """Begin a frame only when `may_go()`, and with the newest CSI: for repeatable runs."""
        self._may_go, self._schedule = may_go, CsiSchedule(self._prepare, wait=True)

    def end_after(self, frames: int) -> None:
        """End no later than after `frames` frames in all."""
        self._last_frame = min(self._last_frame, frames)

    def ready(self) -> bool:
        return self._may_go()

    def generate(self) -> np.ndarray | None:
        self._fill_pool()
        if not self._building:
            return None
        number = self.frames - len(self._building)
        plan, job = self._building.popleft()
        if self._threads > 1 and not job.done():  # short of time: let no thread idle meanwhile
            self._fill_pool()
        if plan is None:
            waveforms = job.result()
            self.publish("stats", lambda: to_dict({"frame": number}))
        else:
            waveforms, stats, _ = job.result()
            self.publish("stats", lambda: stats_message(stats, plan.scheme.timing, frame=number))
            if not self._warned and (message := shortfall(self.link, stats, plan.served)):
                self._warned = True
                self.warn(message)
        self.add_tag(Tag(self._samples, BURST_START, pmt.PMT_T, port=0))
        self._samples += waveforms.shape[1]
        self.add_tag(Tag(self._samples - 1, BURST_END, pmt.PMT_T, port=0))
        return waveforms

    def _fill_pool(self) -> None:
        while len(self._building) < self._threads and self.frames < self._last_frame:
            self._begin_frame()

    def _begin_frame(self) -> None:
        if self._schedule.has_csi and (prepared := self._schedule.due(self.frames)):
            (self.plan,) = prepared
        plan, job = self.plan, Future[Any]()
        if plan is None:
            job.set_result(self._builder.sounding_only())
        else:
            contents = [
                queue.pack(self.frames, plan.slots.capacity) if served else b""
                for queue, served in zip(self.queues, plan.served, strict=True)
            ]
            job = self._pool.submit(self._builder.build, plan, contents)
        self._building.append((plan, job))
        self.frames += 1
        if self._finite and all(queue.idle for queue in self.queues):
            self.end_after(self.frames + CLOSING_FRAMES)

    def _prepare(self, csi: Estimate) -> tuple[Plan | None]:
        return (self._builder.plan(csi),)  # in a tuple, since "serve nobody" is an answer too

    def _queue(self, user: int, source: Source | None = None) -> Multiplexer:
        return Multiplexer(lambda message: self.warn(f"user {user}: {message}"), source)

    def _enqueue(self, user: int, message: Any) -> None:
        if not (packet := parse_byte_pdu(message)[1]):
            raise ValueError("the packet is empty")
        self.queues[user].add(packet)

    def _on_csi(self, message: Any) -> None:
        taps, _, error_db = parse_csi(self.link, message)
        self.set_csi(taps, error_db)

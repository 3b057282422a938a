"""Both ends on the virtual radio, in step with its time and not the host's, so that runs repeat."""

import collections
import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..channels.air import Propagation
from ..channels.front_end import MAX_DELAY, FrontEnd
from ..channels.impairments import Impairments
from ..channels.paths import Paths
from ..channels.traces import Trace
from ..mac.arq.places import PLACE_BYTES
from ..mac.delivery import Payloads
from ..mac.file_transfer import Receiving, Sending
from ..mac.receiver import MacReceiver
from ..mac.reports import Report
from ..mac.transmitter import MacTransmitter
from ..model.arrays import Complexes
from ..model.checks import real
from ..model.link import Link
from ..phy.frames.format import GAP_SAMPLES
from ..precoding.registry import DEFAULT_PRECODER, PrecoderName
from .frame_log import FrameLog

# It gives up after this many frames in which nothing arrived, or in which nobody was even heard.
PATIENCE_FRAMES, SILENT_FRAMES = 300, 30

# Is given a user, its samples, and the index and true time of each that follows a gap.
Listener = Callable[[int, np.ndarray, list[tuple[int, int]]], None]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Feedback:
    """The way back from the receivers."""

    feedback_delay: float = dataclasses.field(
        default=0.01,
        metadata={
            "help": "the time in seconds from the reception of a channel sounding until its "
            "report reaches the transmitter"
        },
    )
    feedback_loss: float = dataclasses.field(
        default=0.0, metadata={"help": "the fraction of the receivers' reports that are lost"}
    )

    def __post_init__(self) -> None:
        real("feedback_delay", self.feedback_delay, 0, 10)
        real("feedback_loss", self.feedback_loss, 0, 1)


DEFAULT_FEEDBACK = Feedback()


class ClosedLoop:
    """Sends one file per user. Each frame is built, as it goes, with the reports that have come."""

    def __init__(
        self,
        link: Link,
        channel: Paths | Trace,
        impairments: Impairments,
        seed: int,
        files: Sequence[BinaryIO],
        piece: int | None,
        folder: Path | None,
        warn: Callable[[str], None] = print,
        feedback: Feedback = DEFAULT_FEEDBACK,
        precoder: PrecoderName = DEFAULT_PRECODER,
    ) -> None:
        users = range(link.users)
        self.transmitter = MacTransmitter(link, warn, run=seed % (1 << 16), precoder=precoder)
        self.sending = Sending(self.transmitter, files, piece, confirmed=True)
        self.receivings = [
            Receiving(MacReceiver(link, user, precoder), folder, warn) for user in users
        ]
        self.air = Propagation(link, channel, impairments, seed)
        self.front_ends = [FrontEnd(link, impairments, user, seed) for user in users]
        self.rx_hook: Callable[[int, Complexes], Complexes] | None = None  # after each converter
        self.listeners: list[Listener] = []
        self.log: FrameLog | None = None
        self.reports: collections.deque[tuple[float, Report]] = collections.deque()  # on their way
        self._feedback, self._rng = feedback, np.random.default_rng([seed, 8])
        self._reported = False

    def set_conditions(self, impairments: Impairments, feedback: Feedback) -> None:
        """Go on with these, from the next frame."""
        self.air.set_faults(impairments)
        for front_end in self.front_ends:
            front_end.set_faults(impairments)
        self._feedback = feedback

    def keep_log(self, sink: Callable[[np.ndarray], None]) -> FrameLog:
        """Have `sink` given the rows of each frame."""
        self.log = FrameLog(self.transmitter, self.air, sink)
        for user, receiving in enumerate(self.receivings):
            receiving.receiver.on_frame = functools.partial(self.log.heard, user)
        return self.log

    def run(self, progress: Callable[[int], None] = lambda delivered_bytes: None) -> None:
        """Run until the files are confirmed, or until nothing has arrived for a while."""
        transmitter, delivered, idle = self.transmitter, 0, 0
        grace = 2 * self._feedback.feedback_delay
        while not transmitter.ended and idle <= (
            PATIENCE_FRAMES if self._reported else SILENT_FRAMES
        ):
            self.step()
            if self.sending.delivered_bytes > delivered:
                idle, grace = 0, transmitter.seconds + 2 * self._feedback.feedback_delay
            idle += transmitter.seconds > grace
            progress(delivered := self.sending.delivered_bytes)
        self._deliver(self.air.flush(), transmitter.seconds, last=True)
        if self.log:
            self.log.settle(math.inf)

    def step(self) -> None:
        """Send one frame."""
        start = self.transmitter.seconds
        while self.reports and self.reports[0][0] <= start:
            self.transmitter.hear(self.reports.popleft()[1], start)
        burst = self.transmitter.frame(start)
        if self.log:
            self.log.sent(burst, start)
        self._deliver(self.air.push(np.pad(burst.waveforms, ((0, 0), (GAP_SAMPLES, 0)))), start)
        if self.log:
            self.log.settle(self.transmitter.seconds - self._decoding_delay())

    def _decoding_delay(self) -> float:
        """The most seconds from the end of a frame until each receiver has decoded it."""
        frame, receiver = self.transmitter.format, self.receivings[0].receiver
        samples = self.air.channel.latency + MAX_DELAY + receiver.synchroniser.latency
        return samples / frame.link.waveform_rate

    def _deliver(self, heard: Complexes, start: float, last: bool = False) -> None:
        frame = self.transmitter.format
        arrival = start + frame.precoded_start / frame.symbol_rate + self._feedback.feedback_delay
        for user, receiving in enumerate(self.receivings):
            samples, gaps = self.front_ends[user].push(heard[user])
            if self.rx_hook:
                samples = self.rx_hook(user, samples)
            receiving.receiver.overflows += len(gaps)
            for listener in self.listeners:
                listener(user, samples, gaps)
            for part in receiving.receiver.push(samples, last):
                if isinstance(part, Payloads):
                    receiving.add(part)
                    if self.log:
                        self.log.delivered(user, part.frame, part.rows[:, PLACE_BYTES:].size)
                elif (
                    isinstance(part, Report) and self._rng.random() >= self._feedback.feedback_loss
                ):
                    self._reported = True
                    self.reports.append((arrival, part))

"""Both ends on the virtual radio, in step with its time and not the host's, so that runs repeat."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..channels.air import Propagation
from ..channels.front_end import FrontEnd, Impairments
from ..channels.paths import Paths
from ..framing.format import GAP_SAMPLES
from ..framing.sounding import Report
from ..model.link import Link
from .files import Receiving, Sending
from .receiver import Packet, Receiver
from .transmitter import Transmitter

PATIENCE_FRAMES = 30  # it gives up after this many in which no packet could go

# Is given a user, its samples, and the index and true time of each that follows a gap.
Listener = Callable[[int, np.ndarray, list[tuple[int, int]]], None]


class ClosedLoop:
    """Sends one file a user. Each frame is built with the reports on all frames before it."""

    def __init__(
        self,
        link: Link,
        paths: Paths,
        impairments: Impairments,
        seed: int,
        files: Sequence[BinaryIO],
        piece: int,
        folder: Path | None,
        warn: Callable[[str], None] = print,
    ) -> None:
        users = range(link.users)
        self.transmitter = Transmitter(link, warn, run=seed % (1 << 16))
        self.sending = Sending(self.transmitter, files, piece)
        self.receivings = [Receiving(Receiver(link, user), folder) for user in users]
        self.air = Propagation(link, paths, impairments.doppler(link), seed)
        self.front_ends = [FrontEnd(link, impairments, user, seed) for user in users]
        self.listeners: list[Listener] = []

    def run(self, progress: Callable[[int], None] = lambda sent_bytes: None) -> None:
        """Run until the files are sent, or until nothing has gone for a while."""
        transmitter, sent, idle = self.transmitter, 0, 0
        while not transmitter.ended and idle <= PATIENCE_FRAMES:
            burst = transmitter.frame(transmitter.seconds)
            self._deliver(self.air.push(np.pad(burst.waveforms, ((0, 0), (GAP_SAMPLES, 0)))))
            idle = 0 if self.sending.sent_bytes > sent else idle + 1
            progress(sent := self.sending.sent_bytes)
        self._deliver(self.air.flush(), last=True)

    def _deliver(self, heard: np.ndarray, last: bool = False) -> None:
        for user, (front_end, receiving) in enumerate(
            zip(self.front_ends, self.receivings, strict=True)
        ):
            samples, gaps = front_end.push(heard[user])
            receiving.receiver.overflows += len(gaps)
            for listener in self.listeners:
                listener(user, samples, gaps)
            for part in receiving.receiver.push(samples, last):
                if isinstance(part, Packet):
                    receiving.add(part)
                elif isinstance(part, Report):
                    self.transmitter.hear(part, self.transmitter.seconds)

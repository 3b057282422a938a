"""One user, as the transmitter knows it: what waits for it, and what it has said of its packets."""

import math
from collections.abc import Callable

from ..phy.data_coding import UserPackets
from ..phy.frames.format import FrameDescriptor, FrameFormat
from .arq.records import RecordSender
from .arq.sender import Ack
from .multiplexer import Multiplexer
from .reports import Report
from .state import UserState, fixed_mcs

PATIENCE_SECONDS = 3.0  # that packets wait for CSI, before it says so
RIVAL_REPORTS = 3  # times `stale_frames`: so many show that both receivers are alive


class UserContext:
    """Its `queue` packs its share of each frame. Its channel is the scheduler's concern."""

    def __init__(
        self,
        frames: FrameFormat,
        user: int,
        deadline: float | None,
        warn: Callable[[str], None],
    ) -> None:
        self._user, self._deadline, self._warn = user, deadline, warn
        self.queue = Multiplexer(frames, user, self._warn_of_queue)
        self.mcs, self.csi_age, self._evm = fixed_mcs(frames.link), math.nan, math.nan
        self._piece, self._bits = frames.default_piece, 1.0  # the latter per symbol, as last sent
        self._receiver: int | None = None  # the last that acknowledged
        self._heard_at = self._rival_reports = 0  # the frame of its last report; those of others
        self._greeted = False  # it has heard itself served
        self._waiting_since = 0.0  # infinite once that has been said

    @property
    def wants_serving(self) -> bool:
        """Whether it has something to get, or has yet to learn that the link works."""
        return not (self._greeted and self.queue.idle)

    @property
    def unsent_bytes(self) -> float:
        """How many wait. It is infinite for a stream whose end is not known."""
        return self.queue.arq.unsent_bytes if self.queue.arq else 0

    @property
    def unsent_symbols(self) -> float:
        """Roughly how many data symbols would carry all that waits."""
        return 8 * self.unsent_bytes / self._bits

    @property
    def is_ending(self) -> bool:
        """Whether the last of its file waits, or has gone."""
        return bool(self.queue.arq and self.queue.arq.is_ending)

    def records(self) -> RecordSender:
        """The ARQ sender that sends its payloads in order and once, from now on."""
        if not isinstance(self.queue.arq, RecordSender):
            self.queue.arq = RecordSender(self._warn_of_queue, self._deadline, self._piece)
            self.queue.arq.confirmed = self._receiver is not None
        return self.queue.arq

    def pack(self, frame: FrameDescriptor, csi_age: float) -> UserPackets:
        """Its share of a frame that serves it."""
        self.csi_age = csi_age
        if mcs := frame.mcs_of(self._user):
            self.mcs, self._bits = mcs.name, mcs.bits
        return self.queue.pack(frame, csi_age)

    def follows(self, ack: Ack | None, frames: int, stale_frames: int) -> bool:
        """Whether a report is of its receiver. Another takes over once that has fallen silent."""
        if not ack:
            return True
        if self._receiver not in (None, ack.receiver):
            if frames - self._heard_at <= stale_frames:
                self._rival_reports += 1
                if self._rival_reports == RIVAL_REPORTS * stale_frames:
                    self._warn(f"two receivers report as user {self._user}: only one is served")
                return False
            self._rival_reports = 0
        self._heard_at = frames
        return True

    def hear(self, report: Report) -> tuple[int, int]:
        """Returns how many packets it now knows to have come, and to have been lost."""
        ack, arq = report.ack, self.queue.arq
        if report.quality:
            self._evm = report.quality[1]
        if not ack:
            if arq and arq.stop_waiting():
                self._warn(
                    f"user {self._user} sends no acknowledgements, so its lost packets are not "
                    "retransmitted"
                )
            return 0, 0
        self._greeted = bool(report.quality) or (self._greeted and ack.receiver == self._receiver)
        self._receiver = ack.receiver
        return arq.acknowledge(ack, self.queue.numbered) if arq else (0, 0)

    def note_csi(self, known: bool, seconds: float) -> None:
        """Note whether it can be served at that time."""
        if known or self.queue.idle:
            self._waiting_since = seconds
        elif seconds > self._waiting_since + PATIENCE_SECONDS:
            self._waiting_since = math.inf
            self._warn(f"user {self._user}'s packets wait for its CSI: is its feedback connected?")

    def state(self) -> UserState:
        """The figures of a live display."""
        arq = self.queue.arq
        counts = (
            (arq.delivered_bytes, arq.delivered_packets, arq.lost_packets) if arq else (0, 0, 0)
        )
        return UserState(self._user, *counts, self._evm, self.mcs, self.csi_age)

    def payload_counts(self) -> dict[str, int]:
        """How many payloads it was given, and how many of them were dropped."""
        queue = self.queue
        if isinstance(queue.arq, RecordSender):
            return {"taken": queue.arq.added, "dropped": queue.arq.dropped}
        return {"taken": queue.numbered, "dropped": queue.dropped}

    def _warn_of_queue(self, message: str) -> None:
        self._warn(f"user {self._user}: {message}")

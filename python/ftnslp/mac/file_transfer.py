"""Files through the two ends, and the figures that commands report."""

import math
import statistics
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from ..phy.frames.format import FILE, FrameDescriptor
from .arq.file_receiver import FileReceiver
from .arq.files import FileSender, describe_ranges
from .arq.places import PLACE_BYTES
from .delivery import Payloads
from .multiplexer import stream_bytes_per_frame
from .receiver import MacReceiver
from .transmitter import MacTransmitter

FULL_SHARE = 0.9  # of the longest recent frame; shorter ones are those of the start and the end


class Sending:
    """One file per user, in pieces of up to `piece` bytes; if `confirmed`, until each is."""

    def __init__(
        self,
        transmitter: MacTransmitter,
        files: Sequence[BinaryIO],
        piece: int | None,
        confirmed: bool,
    ) -> None:
        self.transmitter, link, frame = transmitter, transmitter.link, transmitter.format
        if len(files) > link.users:
            raise ValueError(f"there are {len(files)} files, but only {link.users} users")
        piece = piece or frame.default_piece
        self.senders = [FileSender(file, piece, confirmed, frame.file_kind) for file in files]
        usual = frame.describe(0, frame.slots(0), mcs=frame.unadapted_mcs([True]))
        if files and not stream_bytes_per_frame(usual, 0, self.senders[0]):
            raise ValueError("a frame has no room for a packet: raise frame_symbols")
        transmitter.draw_from(self.senders)

    @property
    def delivered_bytes(self) -> int:
        """Of all files: those that were acknowledged or, with no feedback, sent."""
        return sum(sender.delivered_bytes for sender in self.senders)

    @property
    def under_way(self) -> bool:
        """Whether files are unfinished, and all of those have had a receiver."""
        waiting = [sender for sender in self.senders if not sender.idle]
        return bool(waiting) and all(sender.heard for sender in waiting)

    def shortfall(self) -> str:
        """What is not known to have arrived, or "" if all is."""
        return "; ".join(
            f"user {user}{_shortfall(sender)}"
            for user, sender in enumerate(self.senders)
            if not sender.complete
        )

    def figures(self) -> dict[str, Any]:
        """What was sent."""
        transmitter, senders = self.transmitter, self.senders
        longest = max((frame.length for frame in transmitter.recent), default=0)
        full = [frame for frame in transmitter.recent if frame.length > FULL_SHARE * longest]
        overheads = [self._overhead(frame) for frame in full] if senders else []
        return {
            "frame_version": transmitter.format.version,
            "frames": transmitter.frames,
            "peak_limited_frames": transmitter.limited_frames,
            "widened_frames": transmitter.widened_frames,
            "seconds": transmitter.seconds,
            "sample_rate": transmitter.link.waveform_rate,
            "overhead": statistics.median(overheads) if overheads else math.nan,
            "csi_age": transmitter.ages.median(),
            "modes": [state.mcs for state in transmitter.states()],
            "sent_bytes": [sender.sent_bytes for sender in senders],
            "sent_packets": [queue.sent for queue in transmitter.queues[: len(senders)]],
            "unsent": [user for user, sender in enumerate(senders) if not sender.complete],
            "unconfirmed": [sender.missing() for sender in senders],
        }

    def _overhead(self, frame: FrameDescriptor) -> float:
        """The share of such a frame, if full, that would carry no file bits, the code's aside."""
        user = next((user for user, mcs in enumerate(frame.mcs or ()) if mcs), 0)
        carried = stream_bytes_per_frame(frame, user, self.senders[0])
        return 1 - 8 * carried / (frame.seconds * frame.format.symbol_rate * frame.bits_of(user))


def _shortfall(sender: FileSender) -> str:
    if sender.changed:
        return "'s file changed while it was being sent"
    if not sender.confirmed:
        return f" was not sent {describe_ranges(sender.missing())}"
    return f" has not confirmed {describe_ranges(sender.missing(), 'that it has stored this file')}"


class Receiving:
    """`receiver`'s packets into a file in `folder`, if there is one."""

    def __init__(
        self, receiver: MacReceiver, folder: Path | None, warn: Callable[[str], None] = print
    ) -> None:
        self.receiver, receiver.delivery.plain_kind = receiver, FILE
        self.file = FileReceiver(folder and folder / f"user{receiver.user}.bin", warn)
        self._run, self._warn = 0, warn
        if folder:
            receiver.delivery.stored = lambda: self.file.stored

    @property
    def confirmed(self) -> bool:
        """Whether the file is whole, and the transmitter has said that it knows."""
        header, size = self.receiver.delivery.header, self.file.size
        return self.file.complete and header is not None and header.floor > (size or 0)

    def add(self, payloads: Payloads) -> None:
        """Take payloads. Those that are no pieces of a file are passed over."""
        if payloads.kind != FILE or self.file.complete or payloads.rows.shape[1] < PLACE_BYTES:
            return
        if payloads.run != self._run:  # its pieces may be of another file
            self._run = payloads.run
            self.file.restart()
        if not self.file.add(payloads.rows, payloads.digest):
            self._warn(
                f"user {self.receiver.user}: the received file does not match the sender's digest, "
                "so the whole file is requested again"
            )
            self.receiver.delivery.start_afresh()

    def status(self) -> str:
        """How reception went, in a line."""
        whole = "complete" if self.file.complete else "incomplete"
        whole = "wrong digest" if self.file.verified is False else whole
        return f"{self.file.received_bytes} bytes ({whole}), {self.receiver.status()}"

    def close(self) -> dict[str, Any]:
        """Finish the file, and say what was received."""
        receiver, synchroniser = self.receiver, self.receiver.synchroniser
        written, level = self.file.close(), receiver.level_meter.level
        return {
            "user": receiver.user,
            "file": written and str(written),
            "complete": self.file.complete,
            "verified": self.file.verified,
            "received_bytes": self.file.received_bytes,
            "missing": self.file.missing(),
            "packets": receiver.delivery.packets.delivered,
            "lost_packets": receiver.delivery.packets.lost,
            "frames": synchroniser.frames,
            "served_frames": synchroniser.served_frames,
            "damaged_headers": receiver.damaged_headers,
            "overflows": receiver.overflows,
            "evm": synchroniser.evm(),
            "cfo_hz": synchroniser.carrier_offset,
            "sfo_ppm": synchroniser.clock_offset,
            "level_dbfs": level.level_db,
            "clipped_share": level.clipped,
            "image_db": synchroniser.image_db,
            "iq_swapped": synchroniser.iq_swapped,
            "advice": list(receiver.advice(final=True).values()),
        }

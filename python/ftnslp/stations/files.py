"""Files through the two ends, and the figures that commands report."""

import contextlib
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

from ..framing.format import GAP_SAMPLES
from ..packets.transfer import FileReceiver, FileSender
from .receiver import Packet, Receiver
from .transmitter import Transmitter


class Sending:
    """One file a user, in pieces of up to `piece` bytes, into `transmitter`."""

    def __init__(self, transmitter: Transmitter, files: Sequence[BinaryIO], piece: int) -> None:
        self.transmitter, link, frame = transmitter, transmitter.link, transmitter.format
        if len(files) > link.users:
            raise ValueError(f"there are {len(files)} files, but only {link.users} users")
        self._senders = [FileSender(file, link.fec, piece) for file in files]
        if files and not self._senders[0].bytes_per_frame(frame.capacity(frame.slots(0))):
            raise ValueError("a frame has no room for a packet: raise frame_symbols")
        transmitter.draw_from(self._senders)

    @property
    def sent_bytes(self) -> int:
        """Of all files."""
        return sum(sender.sent_bytes for sender in self._senders)

    def figures(self) -> dict[str, Any]:
        """What was sent."""
        transmitter = self.transmitter
        return {
            "frame_version": transmitter.format.version,
            "frames": transmitter.frames,
            "seconds": transmitter.seconds,
            "sample_rate": transmitter.link.waveform_rate,
            "overhead": self._overhead(),
            "csi_age": transmitter.ages.median(),
            "sent_bytes": [sender.sent_bytes for sender in self._senders],
            "sent_packets": [queue.sent for queue in transmitter.queues[: len(self._senders)]],
            "unsent": [user for user, queue in enumerate(transmitter.queues) if not queue.idle],
        }

    def _overhead(self) -> float:
        """The share of a full frame that carries no file bits."""
        frame, guard = self.transmitter.format, self.transmitter.guard
        if guard is None or not self._senders:
            return math.nan
        slots = frame.slots(guard)
        symbols = (frame.samples_of(frame.length_of(slots)) + GAP_SAMPLES) / frame.ratio
        raw_bits = symbols * frame.bits / (2 if frame.link.fec else 1)
        return 1 - 8 * self._senders[0].bytes_per_frame(frame.capacity(slots)) / raw_bits


class Receiving:
    """`receiver`'s packets into a file in `folder`, if there is one."""

    def __init__(self, receiver: Receiver, folder: Path | None) -> None:
        self.receiver = receiver
        self.file = FileReceiver(folder and folder / f"user{receiver.user}.bin")
        self._run: int | None = None

    def add(self, packet: Packet) -> None:
        """Take a packet. One that is no piece of a file is passed over."""
        if self.file.complete:
            return
        if packet.run != self._run:  # its pieces may be of another file
            self._run = packet.run
            self.file.restart()
        with contextlib.suppress(ValueError):
            self.file.add(packet.payload)

    def status(self) -> str:
        """How reception went, in a line."""
        whole = "complete" if self.file.complete else "incomplete"
        return f"{self.file.received_bytes} bytes ({whole}), {self.receiver.status()}"

    def close(self) -> dict[str, Any]:
        """Finish the file, and say what was received."""
        receiver, synchroniser = self.receiver, self.receiver.synchroniser
        written = self.file.close()
        return {
            "user": receiver.user,
            "file": written and str(written),
            "complete": self.file.complete,
            "received_bytes": self.file.received_bytes,
            "packets": receiver.decoder.delivered(),
            "lost_packets": receiver.decoder.lost(),
            "frames": synchroniser.frames,
            "served_frames": synchroniser.served_frames,
            "damaged_headers": receiver.damaged_headers,
            "overflows": receiver.overflows,
            "evm": synchroniser.evm(),
            "cfo_hz": synchroniser.carrier_offset,
            "sfo_ppm": synchroniser.clock_offset,
        }

"""The transmitter's blocks: shells that bring a `Transmitter` its packets and reports."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from ..mac.arq.sender import WINDOW_BYTES
from ..model.checks import switch
from ..model.link import Link
from ..net.feedback import ReportListener
from ..precoding.registry import DEFAULT_PRECODER, PrecoderName
from .byte_ports import ByteInlet
from .frame_source import FrameSource
from .messages import (
    parse_byte_pdu,
    parse_estimate,
    parse_report,
)
from .runtime.base import checked_link
from .runtime.messaging import numbered


class Framer(FrameSource):
    """Packets on `in0`, `in1`… and CSI on `csi` → N waveforms, one tagged burst per frame.

    It sounds alone until there is CSI. Packets wait while their user's row of the CSI is zero,
    and a user with no packets gets filling. `stats` has one message per frame. Before one of our
    radio blocks, it builds each frame just in time, and at that radio's sample rate.

    Args:
        link: the settings.
        threads: how many frames may be precoded at once, where one thread is too slow.
        frames: end after this many; 0 for never.
        precoder: a rival's name, or a class of your own, in place of the symbol-level precoder.
    """

    def __init__(
        self,
        link: Link,
        threads: int = 1,
        frames: int = 0,
        precoder: PrecoderName = DEFAULT_PRECODER,
    ) -> None:
        super().__init__(
            "ftnslp_framer", link, threads, frames, precoder=precoder, takes_reports=False
        )
        for port, user in numbered("in", link.users):
            self.add_message_input(port, partial(self._enqueue, user))
        self.add_message_input(
            "csi", lambda pdu: self.transmitter.set_csi(parse_estimate(link, pdu))
        )

    def _enqueue(self, user: int, message: Any) -> None:
        if not (packet := parse_byte_pdu(message)[1]):
            raise ValueError("the packet is empty")
        self.transmitter.queues[user].add(packet)


class PacketTransmitter(FrameSource):
    """Payloads on `in0`, `in1`… and the receivers' reports on `feedback` → N tagged waveforms.

    It does the work of a `PacketEncoder` a user, a `CsiCollector` and a `Framer`. With cyclic
    padding it also predicts the channel, repeats what is lost, and adapts if the link says so.

    Args:
        link, threads, frames, precoder: as for a `Framer`.
        stale_frames: a user that has been silent for this many is left out.
        deadline: the seconds after which a payload is given up; by default, never.
        address: if given, it also takes reports on a ZeroMQ socket bound there.
        key: the name of a file that `ftnslp key` made. Only its holders are then heard there.
        streams: take each user's bytes on a stream input, which holds its source back. The
            block ends when all have ended, and have been delivered.
    """

    def __init__(
        self,
        link: Link,
        threads: int = 1,
        frames: int = 0,
        stale_frames: int = 8,
        deadline: float | None = None,
        address: str = "",
        key: str = "",
        streams: bool = False,
        precoder: PrecoderName = DEFAULT_PRECODER,
    ) -> None:
        options = {"stale_frames": stale_frames, "deadline": deadline, "precoder": precoder}
        name, count = (
            "ftnslp_packet_transmitter",
            checked_link(link).users * switch("streams", streams),
        )
        if streams and deadline is not None:
            raise ValueError("a byte stream loses nothing, so it takes no deadline")
        self._inlets = [ByteInlet(name) for _ in range(count)]
        super().__init__(name, link, threads, frames, self._inlets, **options)
        if address:
            self.feedback = ReportListener(link, address, key, self.refused, self.warn)
        elif key:
            raise ValueError("a key needs an address")
        self.payloads: Callable[[], Iterable[tuple[int, bytes]]] = tuple  # as `feedback` is
        for port, user in numbered("in", link.users):
            self.add_message_input(port, partial(self._send, user))
        self.add_message_input("feedback", lambda pdu: self._hear(parse_report(link, pdu)))

    @property
    def framer(self) -> "PacketTransmitter":
        """This block, which has a `Framer`'s methods."""
        return self

    def _collect(self) -> None:
        super()._collect()
        for user, payload in self.payloads():
            self._queue(user, payload)
        for user, inlet in enumerate(self._inlets):
            records = self.transmitter.users[user].records()
            while inlet.chunks and records.backlog < WINDOW_BYTES // 2:
                records.add(inlet.chunks.popleft(), 0)
        self.transmitter.closing |= bool(self._inlets) and all(i.exhausted for i in self._inlets)

    def _queue(self, user: int, payload: bytes) -> None:
        now = self.pacer.now()
        self.transmitter.send(user, payload, now if math.isfinite(now) else None)

    def _send(self, user: int, message: Any) -> None:
        self._queue(user, parse_byte_pdu(message)[1])

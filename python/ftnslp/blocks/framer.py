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
    """Put encoded packets into frames, and precode them.

    Until it has channel state information (CSI), the block sends only training fields. A user's
    packets wait while that user's row of the CSI is zero, and a user with no packets is sent filler
    symbols. If a block from `ftnslp.radios` follows, each frame is built shortly before it is due,
    at the sample rate of that radio.

    This block does not predict the channel, adapt or retransmit. `PacketTransmitter` does.

    Parameters
    ----------
    link : Link
        The link settings.
    threads : int, default 1
        The number of frames that may be precoded in parallel, if one thread is too slow.
    frames : int, default 0
        The block ends after this number of frames. 0 means no limit.
    precoder : str or class, default "slp"
        `"slp"`, `"ci-mmse"`, `"rzf"`, `"linear-zf"`, or your own class (the class itself, its name,
        or the result of `with_options`). The three baselines need cyclic padding.

    Notes
    -----
    Message inputs: `in0`, `in1` and so on take the packets of each user from a `PacketEncoder`, and
    `csi` takes the CSI from a `CsiCollector`.

    Outputs: N complex streams at `link.waveform_rate`, with one tagged burst per frame. Message
    output `stats`: one dictionary per frame.

    Setters: `set_csi`, `set_link` and `set_precoder`.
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
    """Transmit each user's payloads in precoded frames, using the receivers' reports.

    The block does the work of one `PacketEncoder` per user, a `CsiCollector` and a `Framer`. With
    cyclic padding, it also predicts the channel and retransmits lost data, so that payloads of up
    to 65,535 bytes arrive once and in order. If `link.adaptive` is true, it chooses each user's
    modulation and coding scheme (MCS) and power. With zero padding, each payload is sent once and
    must fit in one frame.

    Parameters
    ----------
    link : Link
        The link settings.
    threads : int, default 1
        The number of frames that may be precoded in parallel, if one thread is too slow.
    frames : int, default 0
        The block ends after this number of frames. 0 means no limit.
    stale_frames : int, default 8
        A user that has not reported for this number of frames is not served until it reports again.
    deadline : float, optional
        A payload that has not been delivered after this number of seconds is dropped. It needs
        cyclic padding. By default there is no deadline.
    address : str, optional
        A ZeroMQ address, such as `"tcp://127.0.0.1:5600"`, on which to listen for reports from
        other processes.
    key : str, optional
        The name of a file from `ftnslp key`. Only receivers that have this key can then report to
        `address`.
    streams : bool, default False
        Whether to add one byte stream input per user. A stream slows its source down and loses no
        data, so it takes no `deadline`. The block ends when all streams have ended and have been
        delivered.
    precoder : str or class, default "slp"
        `"slp"`, `"ci-mmse"`, `"rzf"`, `"linear-zf"`, or your own class (the class itself, its name,
        or the result of `with_options`). The three baselines need cyclic padding.

    Notes
    -----
    Message inputs: `in0`, `in1` and so on take the payloads of each user as PDUs of bytes, and
    `feedback` takes the reports of the receivers. Inputs: with `streams`, K streams of bytes.

    Outputs: N complex streams at `link.waveform_rate`, with one tagged burst per frame. Message
    output `stats`: one dictionary per frame.

    Setters: `set_csi`, `set_link` and `set_precoder`.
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
            raise ValueError("byte streams take no deadline, because they never discard data")
        self._inlets = [ByteInlet(name) for _ in range(count)]
        super().__init__(name, link, threads, frames, self._inlets, **options)
        if address:
            self.feedback = ReportListener(link, address, key, self.refused, self.warn)
        elif key:
            raise ValueError("a key needs an address: it protects only the reports on that socket")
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

"""One user's packets, into and out of frames."""

import collections
from functools import partial
from typing import Any

import numpy as np
import pmt

from ..framing.format import MAX_SYMBOLS
from ..model.checks import whole
from ..model.link import Link
from ..packets.multiplex import MAX_PACKET_BYTES, Demultiplexer
from ..packets.packet import SEQUENCE_MODULUS, Decoder, Encoder
from .base import Ports, StreamBlock, Tag, checked_link
from .messages import FRAME_KEY, byte_pdu, field, parse_byte_pdu
from .messaging import MessagePorts
from .symbols import require_finite, served_users


class PacketEncoder(MessagePorts):
    """Payloads on `in` → numbered, scrambled, CRC-protected and, if the link says, coded PDUs."""

    def __init__(self, link: Link) -> None:
        super().__init__("ftnslp_packet_encoder")
        self._encoder = Encoder(checked_link(link).fec)
        self.add_message_input("in", self._encode)
        self.add_message_output("out")

    def _encode(self, message: Any) -> None:
        payload = parse_byte_pdu(message)[1]
        if len(payload) > MAX_PACKET_BYTES:
            raise ValueError(f"it has {len(payload)} bytes, over the limit of {MAX_PACKET_BYTES}")
        packet = self._encoder.encode(payload)
        self.publish("out", lambda: byte_pdu({}, packet))


class Deframer(StreamBlock):
    """A `Synchroniser`'s symbols → one PDU of soft bits a packet, on `out`.

    An empty PDU before and after a frame's packets says, as `next`, how many have been sent.
    """

    def __init__(self, link: Link, user: int = 0) -> None:
        (user,) = served_users(link, user)
        super().__init__("ftnslp_deframer", Ports(1), Ports(0))
        self._demultiplexer = Demultiplexer(link, user)
        self.damaged_headers = 0
        self._frames: collections.deque[tuple[int, int, Any]] = collections.deque()  # with its run
        self._held = np.empty(0, np.complex64)
        self._end = 0  # the stream index after the last held symbol
        self.add_message_output("out")

    def route(self, tag: Tag) -> None:
        if pmt.eq(tag.key, FRAME_KEY):
            length = whole("a frame's symbols", field(tag.value, "symbols"), 1, MAX_SYMBOLS)
            self._frames.append((tag.offset, tag.offset + length, field(tag.value, "run")))

    def process(self, items: np.ndarray) -> None:
        held = np.concatenate([self._held, require_finite(items)[0]])
        self._end += items.shape[1]
        first = self._end - len(held)
        while self._frames and self._frames[0][1] <= self._end:
            start, end, run = self._frames.popleft()
            self._unpack(held[start - first : end - first], run)
        self._held = held[(self._frames[0][0] if self._frames else self._end) - first :]

    def _unpack(self, symbols: np.ndarray, run: int | None) -> None:
        contents = self._demultiplexer.unpack(symbols)
        if contents is None:
            self.damaged_headers += 1
            return
        self.publish("out", lambda: byte_pdu({"next": contents.first, "run": run}, b""))
        for soft in contents.packets:
            self.publish("out", partial(byte_pdu, {"frame": contents.frame_number}, soft.tobytes()))
        self.publish("out", lambda: byte_pdu({"next": contents.after}, b""))


class PacketDecoder(MessagePorts):
    """PDUs of soft bits on `in` → the payloads whose CRC holds, on `out`.

    A soft bit is a byte, from 0 for a sure zero to 255 for a sure one.
    """

    def __init__(self, link: Link) -> None:
        super().__init__("ftnslp_packet_decoder")
        self._decoder = Decoder(checked_link(link).fec)
        self.add_message_input("in", self._decode)
        self.add_message_output("out")

    def delivered(self) -> int:
        """The packets delivered so far."""
        return self._decoder.delivered()

    def lost(self) -> int:
        """The packets that were sent to this user and not delivered."""
        return self._decoder.lost()

    def _decode(self, message: Any) -> None:
        metadata, soft = parse_byte_pdu(message)
        if (sent := field(metadata, "next")) is not None:
            self._decoder.skip_to(
                whole("next", sent, 0, SEQUENCE_MODULUS - 1), field(metadata, "run")
            )
        if packet := self._decoder.decode(np.frombuffer(soft, np.uint8)):
            frame = field(metadata, "frame")
            facts = {
                "sequence": packet[0],
                "frame": frame if isinstance(frame, int) else None,
                "lost": self.lost(),
            }
            self.publish("out", lambda: byte_pdu(facts, packet[1]))

"""One user's packets, into and out of frames."""

import collections
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pmt

from ..mac.arq.places import LAST
from ..mac.delivery import Delivery, Payloads
from ..model.checks import real, whole
from ..model.link import Link
from ..phy.convolutional_field import MAX_PACKET_BYTES
from ..phy.data_coding import SEQUENCE_MODULUS, HeardSymbols
from ..phy.frames.format import FRAME_NUMBERS, MAX_SYMBOLS, Header
from ..phy.frames.versions import FORMATS
from ..phy.mcs import FIXED_MCS, MCS_TABLE, Rate, fixed_rate
from .messages import FRAME_KEY, byte_pdu, field, parse_byte_pdu, payload_pdus
from .runtime.base import Ports, StreamBlock, Tag, checked_link
from .runtime.messaging import MessagePorts
from .symbols import require_finite, served_users


class PacketEncoder(MessagePorts):
    """Encode one user's payloads as packets for a `Framer`.

    The block numbers and scrambles each payload, and appends a cyclic redundancy check (CRC-32). If
    `link.fec` is true, it also applies the rate-1/2 convolutional code.

    Parameters
    ----------
    link : Link
        The link settings.

    Notes
    -----
    Message input `in`: PDUs of up to 65,535 bytes. Message output `out`: one PDU of bytes per
    packet.
    """

    def __init__(self, link: Link) -> None:
        super().__init__("ftnslp_packet_encoder")
        self._code, self._sequence = fixed_rate(checked_link(link).fec).code, 0
        self.add_message_input("in", self._encode)
        self.add_message_output("out")

    def _encode(self, message: Any) -> None:
        payload = parse_byte_pdu(message)[1]
        if len(payload) > MAX_PACKET_BYTES:
            raise ValueError(
                f"the payload has {len(payload)} bytes, over the limit of {MAX_PACKET_BYTES}"
            )
        packet = self._code.encode_packet(self._sequence, payload)
        self._sequence = (self._sequence + 1) % SEQUENCE_MODULUS
        self.publish("out", lambda: byte_pdu({}, packet))


class Deframer(StreamBlock):
    """Split one user's received frames into packets of soft bits.

    Parameters
    ----------
    link : Link
        The link settings.
    user : int, default 0
        The user, counted from 0.

    Notes
    -----
    Input: the complex stream of symbols from a `Synchroniser`, with its `ftnslp_frame` tags.

    Message output `out`: one PDU per packet, with one byte per soft bit, for a `PacketDecoder`. An
    empty PDU precedes and follows the packets of each frame. Its key `next` is the next sequence
    number, from which the decoder counts lost packets.
    """

    def __init__(self, link: Link, user: int = 0) -> None:
        (user,) = served_users(link, user)
        super().__init__("ftnslp_deframer", Ports(1), Ports(0))
        self._link, self._user = link, user
        self.damaged_headers = 0
        self.reset()
        self.add_message_output("out")

    def reset(self) -> None:
        self._frames: collections.deque[tuple[int, int, Any]] = collections.deque()  # with its tag
        self._held = np.empty(0, np.complex64)
        self._end = 0  # the stream index after the last held symbol

    def route(self, tag: Tag) -> None:
        if pmt.eq(tag.key, FRAME_KEY):
            length = whole("a frame's symbols", field(tag.value, "symbols"), 1, MAX_SYMBOLS)
            self._frames.append((tag.offset, tag.offset + length, tag.value))

    def process(self, items: np.ndarray) -> None:
        held = np.concatenate([self._held, require_finite(items)[0]])
        self._end += items.shape[1]
        first = self._end - len(held)
        while self._frames and self._frames[0][1] <= self._end:
            start, end, facts = self._frames.popleft()
            self._unpack(held[start - first : end - first], facts)
        self._held = held[(self._frames[0][0] if self._frames else self._end) - first :]

    def _unpack(self, symbols: np.ndarray, facts: Any) -> None:
        number, adaptive = field(facts, "frame"), bool(field(facts, "adaptive"))
        named = field(facts, "version") or (1 if number is None else 2)
        version = FORMATS[whole("a frame's version", named, 1, max(FORMATS))]
        noise = np.array([real("a frame's evm", field(facts, "evm") or 0, 0, 1e9) ** 2])
        heard = version.coding.read(
            version, self._link, self._user, HeardSymbols(symbols, noise, number, adaptive)
        )
        if heard is None:
            self.damaged_headers += 1
            return
        header, (mcs, packets) = heard.header, heard.soft_packets()
        before = {"next": header.first, "run": field(facts, "run")}
        if number is not None:
            before |= {
                "frame": number,
                "kind": header.kind,
                "mode": mcs,
                "floor": header.floor,
            }
        self.publish("out", lambda: byte_pdu(before, b""))
        for soft in packets:
            self.publish("out", partial(byte_pdu, {"frame": header.frame}, soft.tobytes()))
        after = (header.first + header.packets) % SEQUENCE_MODULUS
        self.publish("out", lambda: byte_pdu({"next": after}, b""))


class PacketDecoder(MessagePorts):
    """Decode packets, and output the payloads that pass the cyclic redundancy check (CRC).

    Parameters
    ----------
    link : Link
        The link settings.

    Notes
    -----
    Message input `in`: PDUs of soft bits from a `Deframer`. A soft bit is one byte, from 0 for a
    certain zero to 255 for a certain one.

    Message output `out`: PDUs of bytes, with the keys `sequence`, `frame` and `lost` (the number of
    packets lost so far).
    """

    def __init__(self, link: Link) -> None:
        super().__init__("ftnslp_packet_decoder")
        self._delivery = Delivery()
        self._rate = self._fixed_rate = fixed_rate(checked_link(link).fec)
        self.add_message_input("in", self._decode)
        self.add_message_output("out")

    def delivered(self) -> int:
        """Return the number of packets delivered so far."""
        return self._delivery.delivered()

    def lost(self) -> int:
        """Return the number of packets that were sent to this user but not delivered."""
        return self._delivery.lost()

    def _decode(self, message: Any) -> None:
        metadata, soft = parse_byte_pdu(message)
        frame = field(metadata, "frame")
        frame = frame if frame is None else whole("frame", frame, 0, FRAME_NUMBERS - 1)
        if (sent := field(metadata, "next")) is not None:
            sent = whole("next", sent, 0, SEQUENCE_MODULUS - 1)
            if field(metadata, "kind") is None:
                self._delivery.packets.skip_to(sent)
            else:
                kind, mcs, floor = (
                    whole(key, field(metadata, key), 0, most)
                    for key, most in (("kind", 15), ("mode", FIXED_MCS), ("floor", 2 * LAST))
                )
                header = Header(frame or 0, sent, 0, kind, mcs, floor)
                rate = MCS_TABLE[mcs].rate if mcs < len(MCS_TABLE) else None
                self._rate = rate if isinstance(rate, Rate) else self._fixed_rate
                self._publish(self._delivery.begin(header, field(metadata, "run")), frame)
        for sequence, rows in self._rate.code.decode_packet(np.frombuffer(soft, np.uint8)):
            self._publish(self._delivery.add(sequence, rows), frame)

    def _publish(self, runs: Iterable[Payloads], frame: int | None) -> None:
        for payloads in runs:
            self.publish_all("out", payload_pdus(payloads._replace(frame=frame), self.lost()))

"""The receiver's blocks: shells that bring samples to plain objects, and publish what comes."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pmt

from ..mac.delivery import Payloads
from ..mac.receiver import MacReceiver
from ..mac.reports import Report
from ..model.link import Link
from ..net.feedback import ReportSender
from ..phy import synchroniser
from ..phy.frames.format import RECORDS
from ..phy.synchroniser import Payload, Training
from ..precoding.registry import DEFAULT_PRECODER, PrecoderName
from .byte_ports import ByteOutlet
from .messages import (
    FRAME_KEY,
    RECEIVE_RATE,
    RECEIVE_TIME,
    complex_pdu,
    payload_pdus,
    report_message,
    to_dict,
)
from .runtime.base import Ports, StreamBlock, Tag
from .symbols import served_users

# Each rate that a source of ours was asked for, with the one that its radio makes instead. Any
# other `rx_rate` is not followed, since it may have come through a resampler.
FITTED_RATES: set[tuple[float, float]] = set()
FEW_SAMPLES = 8000
MAX_REST = 0.01  # seconds


class _FrameSink(StreamBlock):
    buffer_items, input_items = 1 << 17, 1 << 15

    def __init__(
        self,
        name: str,
        link: Link,
        finder: synchroniser.FrameSynchroniser,
        out: bool,
        outlets: Sequence[ByteOutlet] = (),
    ) -> None:
        super().__init__(name, Ports(1), Ports(int(out)), outlets=outlets)
        self._link, self._finder = link, finder
        self.reset()

    def reset(self) -> None:
        self._symbols = self._marked = 0

    def route(self, tag: Tag) -> None:
        is_rate = pmt.eq(tag.key, RECEIVE_RATE) and pmt.is_real(tag.value)
        # A radio tags its first sample, and after that the first that follows each overflow.
        if tag.offset > self._marked and (is_rate or pmt.eq(tag.key, RECEIVE_TIME)):
            self._marked = tag.offset
            self._overflowed()
        for asked, made in list(FITTED_RATES) if is_rate and tag.offset == 0 else ():
            if asked == self._link.waveform_rate and math.isclose(made, pmt.to_double(tag.value)):
                self._finder.set_link(self._link.replace(sample_rate=made))

    def take(self, ports: list[np.ndarray]) -> np.ndarray | None:
        symbols = self._emit(self._push(ports[0], False))
        # A radio delivers a little at a time, and a call for each would cost more than the frames.
        if len(ports[0]) < FEW_SAMPLES:
            time.sleep(min(self._finder.idle_seconds, MAX_REST))
        return symbols

    def finish(self) -> np.ndarray | None:
        return self._emit(self._push(np.empty(0, np.complex64), True))

    def _push(self, samples: np.ndarray, last: bool) -> Iterable[Payload]:
        raise NotImplementedError

    def _overflowed(self) -> None:
        raise NotImplementedError

    def _emit(self, payloads: Iterable[Payload]) -> np.ndarray | None:
        pieces = []
        for payload in payloads:
            if self.outputs.number:
                signal_field = payload.training.signal_field
                facts = {
                    "symbols": len(payload.symbols),
                    "sample": payload.training.sample,
                    "evm": payload.evm,
                    "cfo_hz": payload.training.carrier_offset,
                    "sfo_ppm": payload.drift * 1e6,
                }
                if signal_field:
                    facts |= {
                        "run": signal_field.run,
                        "frame": signal_field.number,
                        "version": signal_field.version,
                        "adaptive": int(signal_field.adaptive),
                    }
                self.add_tag(Tag(self._symbols, FRAME_KEY, to_dict(facts)))
                self._symbols += len(payload.symbols)
                pieces.append(payload.symbols)
        return np.concatenate(pieces)[None] if pieces else None


class Synchroniser(_FrameSink):
    """One user's raw samples → its data symbols, scaled to the unit constellation.

    Each frame's first symbol carries an `ftnslp_frame` tag. Each frame's sounding, served or
    not, goes out on `sounding`.
    """

    def __init__(self, link: Link, user: int = 0) -> None:
        (user,) = served_users(link, user)
        super().__init__(
            "ftnslp_synchroniser", link, synchroniser.FrameSynchroniser(link, user), True
        )
        self.overflows = 0
        self.add_message_output("sounding")

    frames = property(lambda self: self._finder.frames)
    served_frames = property(lambda self: self._finder.served_frames)
    carrier_offset = property(lambda self: self._finder.carrier_offset)
    clock_offset = property(lambda self: self._finder.clock_offset)

    def evm(self) -> float:
        """The RMS error of all pilots so far, over the constellation's RMS."""
        return self._finder.evm()

    def _overflowed(self) -> None:
        self.overflows += 1

    def _push(self, samples: np.ndarray, last: bool) -> Iterable[Payload]:
        for part in self._finder.push(samples, last):
            if isinstance(part, Training):
                facts = {"sample": part.sample}
                if part.signal_field:
                    facts |= {"run": part.signal_field.run, "frame": part.signal_field.number}
                self.publish("sounding", partial(complex_pdu, facts, part.sounding))
            else:
                yield part


class PacketReceiver(_FrameSink):
    """One user's raw samples → payloads on `out`, and CSI reports on `feedback`.

    It does the work of a `Synchroniser`, a `ChannelEstimator`, a `Deframer` and a
    `PacketDecoder`; `synchroniser` and `decoder` have those two's figures. With `symbols`, a
    stream output carries the data symbols. With an `address`, reports also go to the transmitter
    there, under the `key` in that file if one is named. With `stream`, a last output carries the
    bytes of a transmitter that has `streams`. `precoder` matters only for a class of your own
    that has `receive`.
    """

    def __init__(
        self,
        link: Link,
        user: int = 0,
        symbols: bool = False,
        address: str = "",
        key: str = "",
        stream: bool = False,
        precoder: PrecoderName = DEFAULT_PRECODER,
    ) -> None:
        (user,) = served_users(link, user)
        self.receiver = MacReceiver(link, user, precoder)
        self.synchroniser, self.decoder = self.receiver.synchroniser, self.receiver.delivery
        name, self._gaps = "ftnslp_packet_receiver", 0
        self._outlets = [ByteOutlet(name)] if stream else []
        super().__init__(name, link, self.synchroniser, symbols, self._outlets)
        self.on_report: list[Callable[[Report], Any]] = []  # these spare the cost of a message
        self.on_payloads: list[Callable[[Payloads], Any]] = []
        # Is told what is wrong with the radio's gain or wiring, in place of the log.
        self.on_advice: Callable[[str], Any] | None = None
        if stream:
            self.decoder.plain_kind = RECORDS
            self.on_payloads.append(self._stream_out)
        if address:
            self.on_report.append(ReportSender(address, key, self.warn))
        elif key:
            raise ValueError("a key needs an address")
        self.add_message_output("out")
        self.add_message_output("feedback")

    def status(self) -> str:
        """How reception is going, in a line."""
        return self.receiver.status()

    def ready(self) -> bool:
        return all(outlet.has_room for outlet in self._outlets)

    def finish(self) -> np.ndarray | None:
        symbols = super().finish()
        for outlet in self._outlets:
            outlet.closed = True
        return symbols

    def _stream_out(self, payloads: Payloads) -> None:
        if self.decoder.lost() > self._gaps:
            self._gaps = self.decoder.lost()
            self.warn("the byte stream has a gap: an end was restarted, or there is no feedback")
        self._outlets[0].add(payloads.rows.tobytes())

    def _overflowed(self) -> None:
        self.receiver.overflows += 1

    def _push(self, samples: np.ndarray, last: bool) -> Iterable[Payload]:
        for part in self.receiver.push(samples, last):
            if isinstance(part, Payloads):
                for action in self.on_payloads:
                    action(part)
                self.worker.publish_all("out", payload_pdus(part, self.decoder.lost()))
            elif isinstance(part, Report):
                for report in self.on_report:
                    report(part)
                self.publish("feedback", partial(report_message, part))
            else:
                yield part
        for advice in self.receiver.new_advice():
            (self.on_advice or self.warn)(advice)

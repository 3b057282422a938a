"""The receiver's blocks: shells that bring samples to plain objects, and publish what comes."""

import dataclasses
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
from ..model.checks import switch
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
    state_message,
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
    """Find the frames in one user's samples, and output their data symbols.

    The block recovers the timing, and corrects the carrier and sample clock offsets, the gain and
    the phase.

    Parameters
    ----------
    link : Link
        The link settings.
    user : int, default 0
        The user, counted from 0.

    Notes
    -----
    Input: one complex stream at `link.waveform_rate`. Output: one complex stream of symbols, at the
    scale of the unit constellation and without the pilots. The first symbol of each frame has an
    `ftnslp_frame` tag.

    Message output `sounding`: the received sounding field of every frame, whether or not the frame
    has data for this user.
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
        """Return the error vector magnitude (EVM) of all pilots so far, as an RMS ratio."""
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
    """Receive one user's payloads, and report its channel to the transmitter.

    The block does the work of a `Synchroniser`, a `ChannelEstimator`, a `Deframer` and a
    `PacketDecoder`, and also acknowledges packets. It detects the frame version by itself, and
    follows an adaptive transmitter.

    Parameters
    ----------
    link : Link
        The link settings.
    user : int, default 0
        The user, counted from 0.
    symbols : bool, default False
        Whether to add a stream output of the received symbols, without the pilots.
    address : str, optional
        The ZeroMQ address of a transmitter in another process. Reports are then also sent there.
    key : str, optional
        The name of the transmitter's key file, if it has one.
    stream : bool, default False
        Whether to add a stream output of bytes, for a transmitter that has `streams`.
    precoder : str or class, default "slp"
        This matters only for your own class, if it has the method `receive`.
    header_symbols : bool, default True
        The header of an adaptive frame is QPSK, whatever the constellation of the data. If this is
        false, the symbol output omits such headers, and all frames whose header is damaged. That
        suits a constellation display, but not a `Deframer`.

    Attributes
    ----------
    synchroniser
        Has the method `evm` of a `Synchroniser`.
    decoder
        Has the methods `delivered` and `lost` of a `PacketDecoder`.

    Notes
    -----
    Input: one complex stream at `link.waveform_rate`. Outputs: with `symbols`, one complex stream;
    then, with `stream`, one stream of bytes.

    Message outputs: `out` gives the payloads as PDUs of bytes, and `feedback` gives one report per
    frame for the `PacketTransmitter`.

    Message output `stats`: one dictionary for each frame that serves this user. It holds `user`,
    the modulation and coding scheme `mcs` (such as `"16qam 3/4"`), the error vector magnitude `evm`
    of the frame's pilots, and the totals so far of `delivered_bytes`, `delivered_packets` and
    `lost_packets`. The last two count packets on the air, so a packet counts as lost even if its
    data is retransmitted.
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
        header_symbols: bool = True,
    ) -> None:
        (user,) = served_users(link, user)
        self._header_symbols = switch("header_symbols", header_symbols)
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
            raise ValueError("a key needs an address: it protects only the reports on that socket")
        self.add_message_output("out")
        self.add_message_output("feedback")
        self.add_message_output("stats")

    def status(self) -> str:
        """Return one line of text with the packet counts, the EVM, the offsets and the level."""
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
            self.warn(
                "the byte stream has a gap: the transmitter or the receiver was restarted, or "
                "there is no feedback"
            )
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
                self.publish("stats", lambda: state_message(self.receiver.state()))
                first = 0 if self._header_symbols else self.receiver.body_start
                if first < len(part.symbols):
                    yield dataclasses.replace(part, symbols=part.symbols[first:])
        for advice in self.receiver.new_advice():
            (self.on_advice or self.warn)(advice)

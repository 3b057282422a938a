"""Files over a radio: the transmitting end, a receiving end, and both in a closed loop."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from gnuradio import gr, zeromq

from .. import blocks
from ..blocks.chains import connect_all
from ..blocks.messages import parse_byte_pdu
from ..blocks.messaging import MessagePorts
from ..model.link import Link
from ..packets.transfer import FileReceiver, FileSender
from ..radios import RecordingSink, VirtualRadio
from ..radios.bursts import GAP_SAMPLES
from ..radios.network import bound

PATIENCE_FRAMES = 30  # a closed loop gives up after this many in which no packet could go


class Sending:
    """Files → a `PacketTransmitter` → `radio`, added to `graph`."""

    def __init__(
        self, graph: Any, radio: Any, files: Sequence[BinaryIO], piece: int, **options: int
    ) -> None:
        self.radio, link = radio, radio.link
        if len(files) > link.users:
            raise ValueError(f"there are {len(files)} files, but only {link.users} users")
        self.transmitter = blocks.PacketTransmitter(link, **options)
        self.framer = self.transmitter.framer
        self.senders = [FileSender(file, link.fec, piece) for file in files]
        if files and not self.senders[0].bytes_per_frame(self.framer.format.slots(0).capacity):
            raise ValueError("a frame has no room for a packet: raise frame_symbols")
        self.framer.draw_from(self.senders)
        connect_all(graph, link.antennas, self.transmitter, radio)
        self._graph = graph

    def listen(self, address: str) -> None:
        """Take the receivers' reports from a ZeroMQ socket bound to `address`."""
        socket = bound(lambda at: zeromq.sub_msg_source(at, 20, True), address)
        self._graph.msg_connect(socket, "out", self.transmitter, "feedback")

    @property
    def frame_seconds(self) -> float:
        """From the start of one frame to that of the next."""
        return (self.framer.format.samples + GAP_SAMPLES) / self.radio.link.waveform_rate

    @property
    def sent_bytes(self) -> int:
        """Of all files."""
        return sum(sender.sent_bytes for sender in self.senders)

    def figures(self) -> dict[str, Any]:
        """What was sent. The overhead is the share of a full frame that carries no file bits."""
        link, frame, plan = self.radio.link, self.framer.format, self.framer.plan
        overhead = math.nan
        if plan and self.senders:
            raw_bits = self.frame_seconds / link.symbol_period * frame.bits / (2 if link.fec else 1)
            overhead = 1 - 8 * self.senders[0].bytes_per_frame(plan.slots.capacity) / raw_bits
        return {
            "frames": self.framer.frames,
            "seconds": self.framer.frames * self.frame_seconds,
            "sample_rate": link.waveform_rate,
            "overhead": overhead,
            "sent_bytes": [sender.sent_bytes for sender in self.senders],
            "sent_packets": [queue.sent for queue in self.framer.queues[: len(self.senders)]],
            "unsent": [user for user, queue in enumerate(self.framer.queues) if not queue.idle],
            "radio_faults": self.radio.faults(),
        }


class Receiving:
    """`source` → a `PacketReceiver` → a file in `folder`, added to `graph`."""

    def __init__(self, graph: Any, source: Any, link: Link, user: int, folder: Path | None) -> None:
        self.receiver = blocks.PacketReceiver(link, user)
        self.file = FileReceiver(folder and folder / f"user{user}.bin")
        self._sink = MessagePorts("ftnslp_file_sink")
        self._sink.add_message_input("in", lambda pdu: self.file.add(parse_byte_pdu(pdu)[1]))
        graph.connect(source, self.receiver)
        graph.msg_connect(self.receiver, "out", self._sink, "in")
        self._graph, self._source, self._link, self._user = graph, source, link, user

    def report_to(self, address: str) -> None:
        """Send CSI reports to the transmitter. With nobody there they are dropped, not queued."""
        socket = bound(lambda at: zeromq.pub_msg_sink(at, 20, False), address)
        self._graph.msg_connect(self.receiver, "feedback", socket, "in")

    def record(self, path: Path) -> None:
        """Also record what this user hears."""
        self._recorder = RecordingSink(self._link, path, self._user)
        self._graph.connect(self._source, self._recorder)

    def status(self) -> str:
        """How reception went, in a line."""
        whole = "complete" if self.file.complete else "incomplete"
        return f"{self.file.received_bytes} bytes ({whole}), {self.receiver.status()}"

    def close(self) -> dict[str, Any]:
        """Finish the file, and say what was received."""
        synchroniser, decoder = self.receiver.synchroniser, self.receiver.decoder
        written = self.file.close()
        return {
            "user": self._user,
            "file": written and str(written),
            "complete": self.file.complete,
            "received_bytes": self.file.received_bytes,
            "packets": decoder.delivered(),
            "lost_packets": decoder.lost(),
            "frames": synchroniser.frames,
            "served_frames": synchroniser.served_frames,
            "damaged_headers": self.receiver.deframer.damaged_headers,
            "overflows": synchroniser.overflows,
            "evm": synchroniser.evm(),
            "cfo_hz": synchroniser.carrier_offset,
            "sfo_ppm": synchroniser.clock_offset,
        }


class ClosedLoop:
    """Both ends on a virtual radio. A frame waits for the last one's feedback, so runs repeat."""

    def __init__(
        self, radio: VirtualRadio, files: Sequence[BinaryIO], piece: int, folder: Path | None
    ) -> None:
        self.graph, self.radio = gr.top_block("ftnslp transfer"), radio
        self.sending = Sending(self.graph, radio, files, piece)
        self.receivings = [
            Receiving(self.graph, (radio, user), radio.link, user, folder)
            for user in range(radio.link.users)
        ]
        for each in self.receivings:
            self.graph.msg_connect(each.receiver, "feedback", self.sending.transmitter, "feedback")
        self.sending.framer.keep_step_with(self._settled)
        self._progress = (0, 0)  # the bytes sent, and the frame by which they were

    def run(self, progress: Callable[[int], None] = lambda sent_bytes: None) -> None:
        """Run until the files are sent, or until nothing has gone for a while."""
        blocks.run(self.graph, lambda: progress(self.sending.sent_bytes))

    def _settled(self) -> bool:
        """Whether every sample and message so far has been dealt with. Upstream is asked first."""
        framer, collector = self.sending.framer, self.sending.transmitter.collector
        if self.sending.sent_bytes > self._progress[0]:
            self._progress = self.sending.sent_bytes, framer.frames
        elif framer.frames > self._progress[1] + PATIENCE_FRAMES:
            framer.end_after(framer.frames)
        air, reports = self.radio.air.worker, 0
        if air.taken != framer.worker.made:
            return False
        for end, each in zip(self.radio.ends, self.receivings, strict=True):
            synchroniser, estimator = each.receiver.synchroniser.worker, each.receiver.estimator
            if end.worker.taken != air.made or synchroniser.taken != end.worker.made:
                return False
            if estimator.handled["sounding"] != synchroniser.published["sounding"]:
                return False
            reports += estimator.published["report"]
        return (
            collector.handled["report"] == reports
            and collector.handled["tick"] == framer.frames
            and framer.worker.handled["csi"] == collector.published["csi"]
        )

"""The whole over-the-air transmitter and receiver, each as one block."""

from ..model.link import Link
from .base import Ports, checked_link
from .chains import connect_all
from .framer import Framer
from .messaging import MessageHierarchy, numbered
from .packets import Deframer, PacketDecoder, PacketEncoder
from .sounding import ChannelEstimator, CsiCollector
from .synchroniser import Synchroniser


class PacketTransmitter(MessageHierarchy):
    """Payloads on `in0`, `in1`… and the receivers' reports on `feedback` → N tagged waveforms.

    It holds a `PacketEncoder` a user, a `CsiCollector` as `collector` and a `Framer` as `framer`.
    """

    def __init__(
        self, link: Link, threads: int = 1, frames: int = 0, stale_frames: int = 8
    ) -> None:
        outputs = Ports(checked_link(link).antennas).signature()
        super().__init__("ftnslp_packet_transmitter", Ports(0).signature(), outputs)
        self.framer = Framer(link, threads, frames)
        self.collector = CsiCollector(link, stale_frames)
        self._encoders = [PacketEncoder(link) for _ in range(link.users)]
        for port, user in numbered("in", link.users):
            self.expose_input(port, self._encoders[user], "in")
        for user, encoder in enumerate(self._encoders):
            self.msg_connect(encoder, "out", self.framer, f"in{user}")
            self.framer.on_stop.append(encoder.end)
        self.expose_input("feedback", self.collector, "report")
        self.msg_connect(self.collector, "csi", self.framer, "csi")
        self.msg_connect(self.framer, "stats", self.collector, "tick")
        self.expose_output("stats", self.framer, "stats")
        connect_all(self, link.antennas, self.framer, self)


class PacketReceiver(MessageHierarchy):
    """One user's raw samples → payloads on `out`, and CSI reports on `feedback`.

    It holds a `synchroniser`, an `estimator`, a `deframer` and a `decoder`. With `symbols`, a
    stream output carries the data symbols.
    """

    def __init__(self, link: Link, user: int = 0, symbols: bool = False) -> None:
        outputs = Ports(int(symbols)).signature()
        super().__init__("ftnslp_packet_receiver", Ports(1).signature(), outputs)
        self.synchroniser, self.estimator = Synchroniser(link, user), ChannelEstimator(link, user)
        self.deframer, self.decoder = Deframer(link, user), PacketDecoder(link)
        self.connect(self, self.synchroniser, self.deframer)
        if symbols:
            self.connect(self.synchroniser, self)
        self.msg_connect(self.synchroniser, "sounding", self.estimator, "sounding")
        self.expose_output("feedback", self.estimator, "report")
        self.msg_connect(self.deframer, "out", self.decoder, "in")
        self.expose_output("out", self.decoder, "out")

    def status(self) -> str:
        """How reception is going, in a line."""
        if not self.synchroniser.served_frames:
            return f"heard {self.synchroniser.frames} frames, and was served in none"
        return (
            f"{self.decoder.delivered()} packets, {self.decoder.lost()} lost, "
            f"EVM {self.synchroniser.evm():.1%}, offsets "
            f"{self.synchroniser.carrier_offset:+.0f} Hz "
            f"and {self.synchroniser.clock_offset:+.1f} ppm"
        )

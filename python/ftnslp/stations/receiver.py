"""Samples in; packets and reports out."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..framing.format import FrameFormat
from ..framing.sounding import Estimator, Report
from ..framing.synchroniser import Opening, Payload, Synchroniser
from ..model.link import Link
from ..packets.multiplex import Demultiplexer
from ..packets.packet import Decoder


class Packet(NamedTuple):
    """A payload whose CRC held."""

    payload: bytes
    sequence: int
    frame: int
    run: int | None  # frames of version 1 do not name theirs


class Receiver:
    """One user's end. It tells the versions of frames apart by itself."""

    def __init__(self, link: Link, user: int) -> None:
        self.link, self.user, frame = link, user, FrameFormat(link)
        self.synchroniser, self.decoder = Synchroniser(link, user), Decoder(link.fec)
        self._estimator, self._demultiplexer = Estimator(frame, user), Demultiplexer(link, user)
        self.damaged_headers = self.overflows = 0

    def push(self, samples: np.ndarray, last: bool = False) -> Iterator[Report | Payload | Packet]:
        """Take samples. A frame's report comes as soon as its sounding has, before its payload."""
        for part in self.synchroniser.push(samples, last):
            if isinstance(part, Payload):
                yield part
                yield from self._packets(part)
            elif report := self._report(part):
                yield report

    def status(self) -> str:
        """How reception is going, in a line."""
        synchroniser = self.synchroniser
        if not synchroniser.served_frames:
            return self.trouble() or f"heard {synchroniser.frames} frames, and was served in none"
        return (
            f"{self.decoder.delivered()} packets, {self.decoder.lost()} lost, "
            f"EVM {synchroniser.evm():.1%}, offsets {synchroniser.carrier_offset:+.0f} Hz "
            f"and {synchroniser.clock_offset:+.1f} ppm"
        )

    def trouble(self) -> str:
        """Why most of the preambles that it heard led to no frame, or "" if they did."""
        synchroniser = self.synchroniser
        if max(synchroniser.out_of_range, synchroniser.strangers) <= synchroniser.frames:
            return ""
        offset = f"the carrier offset is beyond ±{synchroniser.max_offset_hz:.0f} Hz"
        if synchroniser.out_of_range >= synchroniser.strangers:
            return f"{offset}: correct the frequency, share a reference or raise the symbol rate"
        return f"preambles came, but no sounding: antennas or sounding_taps differ, or {offset}"

    def _report(self, opening: Opening) -> Report | None:
        beacon = opening.beacon
        return self._estimator.estimate(opening.sounding, *(beacon[:2] if beacon else ()))

    def _packets(self, payload: Payload) -> Iterator[Packet]:
        contents = self._demultiplexer.unpack(payload.symbols)
        if contents is None:
            self.damaged_headers += 1
            return
        run = payload.opening.beacon.run if payload.opening.beacon else None
        self.decoder.skip_to(contents.first, run)
        for soft in contents.packets:
            if packet := self.decoder.decode(soft):
                yield Packet(packet[1], packet[0], contents.frame_number, run)
        self.decoder.skip_to(contents.after, run)

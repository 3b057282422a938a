"""Samples in; packets and reports out."""

import math
from collections.abc import Iterator

from ..framing.sounding import NoiseMeter
from ..framing.synchroniser import Opening, Payload, Synchroniser
from ..model.arrays import Complexes
from ..model.link import Link
from ..packets.delivery import Delivery, Packet
from ..packets.modes import MODES
from ..packets.multiplex import Demultiplexer
from ..packets.reports import Report
from .state import UserState, fixed_mode


class Receiver:
    """One user's end. It tells the versions of frames apart by itself."""

    def __init__(self, link: Link, user: int) -> None:
        self.link, self.user = link, user
        self.synchroniser, self.delivery = Synchroniser(link, user), Delivery(link.fec)
        self._meter, self._demultiplexer = NoiseMeter(user), Demultiplexer(link, user)
        self._quality: tuple[int, float] | None = None
        self._evm = math.nan
        self.damaged_headers = self.overflows = 0

    def push(self, samples: Complexes, last: bool = False) -> Iterator[Report | Payload | Packet]:
        """Take samples. A frame's report comes as soon as its sounding has, before its payload."""
        for part in self.synchroniser.push(samples, last):
            if isinstance(part, Payload):
                yield part
                yield from self._packets(part)
            elif report := self._report(part):
                yield report

    def state(self) -> UserState:
        """The figures of a live display."""
        delivery, header = self.delivery, self.delivery.header
        mode = str(MODES[header.mode]) if header and header.mode < len(MODES) else ""
        counts = delivery.delivered_bytes, delivery.decoder.delivered(), delivery.decoder.lost()
        age = header.age if header else math.nan
        return UserState(self.user, *counts, self._evm, mode or fixed_mode(self.link), age)

    def status(self) -> str:
        """How reception is going, in a line."""
        synchroniser = self.synchroniser
        if not synchroniser.served_frames:
            return self.trouble() or f"heard {synchroniser.frames} frames, and was served in none"
        return (
            f"{self.delivery.delivered()} packets, {self.delivery.lost()} lost, "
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
        named = (opening.beacon.run, opening.beacon.number) if opening.beacon else (None, None)
        self.delivery.decoder.follow(named[0])  # so that nothing of the last run is acknowledged
        quality, self._quality = self._quality, None
        measurement = self._meter.measurement(opening.taps, opening.noise, *named)
        return Report(measurement, self.delivery.ack(), quality) if measurement else None

    def _packets(self, payload: Payload) -> Iterator[Packet]:
        beacon, self._evm = payload.opening.beacon, payload.evm
        named = (beacon.number, beacon.adaptive) if beacon else ()
        contents = self._demultiplexer.unpack(payload.symbols, *named)
        if (beacon or contents) and math.isfinite(payload.evm):
            self._quality = beacon.number if beacon else contents[0].frame, payload.evm  # type: ignore[index]
        if contents is None:
            self.damaged_headers += 1
            return
        yield from self.delivery.begin(contents[0])
        for soft in contents[1]:
            yield from self.delivery.decode(soft)
        self.delivery.end()

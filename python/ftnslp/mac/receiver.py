"""Samples in; packets and reports out."""

import math
from collections.abc import Callable, Iterator

from ..model.arrays import Complexes
from ..model.link import Link
from ..phy.convolutional_field import HEADER_SYMBOLS
from ..phy.data_coding import HeardField
from ..phy.ldpc_field import segmentation
from ..phy.level import Level, LevelMeter
from ..phy.sounding import NoiseMeter
from ..phy.synchroniser import FrameSynchroniser, Payload, Training
from ..precoding.registry import DEFAULT_PRECODER, PrecoderName
from .delivery import Delivery, Payloads
from .reports import Report
from .state import UserState, fixed_mcs

SWAPPED = "I and Q are swapped, or the spectrum is inverted, at one end (corrected in the receiver)"


class MacReceiver:
    """One user's end. It tells the versions of frames apart by itself."""

    def __init__(self, link: Link, user: int, precoder: PrecoderName = DEFAULT_PRECODER) -> None:
        self.link, self.user = link, user
        self.synchroniser, self.delivery = FrameSynchroniser(link, user, precoder), Delivery()
        self._meter, self.level_meter = NoiseMeter(user), LevelMeter()
        self._quality: tuple[int, float] | None = None
        self._evm, self._mcs = math.nan, fixed_mcs(link)
        self._advised: set[str] = set()
        self.damaged_headers = self.overflows = 0
        # Where the symbols in the last frame's own constellation start, after any QPSK header.
        self.body_start = 0
        # Is told of each frame that was demodulated: its number, its EVM, and its whole packets.
        self.on_frame: Callable[[int, float, int], None] = lambda number, evm, packets: None

    def push(self, samples: Complexes, last: bool = False) -> Iterator[Report | Payload | Payloads]:
        """Take samples. A frame's report comes as soon as its sounding has, before its data.

        Its symbols come after its packets, when `state` and `body_start` describe that frame.
        """
        self.level_meter.add(samples, self.synchroniser.frames)
        for part in self.synchroniser.push(samples, last):
            if isinstance(part, Payload):
                yield from self._payloads(part)
                yield part
            elif report := self._report(part):
                yield report

    def state(self) -> UserState:
        """The figures of a live display."""
        delivery, header = self.delivery, self.delivery.header
        counts = delivery.delivered_bytes, delivery.packets.delivered, delivery.packets.lost
        age = header.age if header else math.nan
        level_db = (self.level_meter.settled or Level()).level_db
        return UserState(self.user, *counts, self._evm, self._mcs, age, level_db)

    def status(self) -> str:
        """How reception is going, in a line."""
        synchroniser = self.synchroniser
        if not synchroniser.served_frames:
            unserved = f"detected {synchroniser.frames} frames, but none had data for this user"
            return f"{self.trouble() or unserved}; {self.level_meter.level}"
        return (
            f"{self.delivery.delivered()} packets, {self.delivery.lost()} lost, "
            f"EVM {synchroniser.evm():.1%}, offsets {synchroniser.carrier_offset:+.0f} Hz "
            f"and {synchroniser.clock_offset:+.1f} ppm, {self.level_meter.level}"
            + ", I and Q swapped"
            * synchroniser.iq_swapped
        )

    def advice(self, final: bool = False) -> dict[str, str]:
        """What is wrong with the radio, by topic.

        Unless it is `final`, it waits for enough samples, and calls only a signal weak.
        """
        meter, topics = self.level_meter, {"swap": SWAPPED * self.synchroniser.iq_swapped}
        if level := meter.level if final else meter.settled:
            if level.is_clipped:
                topics["clipping"] = level.advice()
            elif final or meter.has_signal:
                topics["level"] = level.advice()
        return {topic: text for topic, text in topics.items() if text}

    def new_advice(self, final: bool = False) -> list[str]:
        """The same, but each topic only once."""
        news = {key: text for key, text in self.advice(final).items() if key not in self._advised}
        self._advised |= news.keys()
        return list(news.values())

    def trouble(self) -> str:
        """Why most of the preambles that it heard led to no frame, or "" if they did."""
        synchroniser = self.synchroniser
        if max(synchroniser.out_of_range, synchroniser.strangers) <= synchroniser.frames:
            return ""
        offset = f"the carrier offset is beyond ±{synchroniser.max_offset_hz:.0f} Hz"
        if synchroniser.out_of_range >= synchroniser.strangers:
            return (
                f"{offset}: correct the frequency, share a reference clock or raise the symbol rate"
            )
        return (
            "detected preambles, but no valid sounding field: the settings antennas or "
            f"sounding_taps differ from the transmitter's, or {offset}"
        )

    def _report(self, training: Training) -> Report | None:
        signal = training.signal_field
        run, number = (signal.run, signal.number) if signal else (None, None)
        self.delivery.packets.follow(run)  # so that nothing of the last run is acknowledged
        quality, self._quality = self._quality, None
        measurement = self._meter.measurement(training.taps, training.noise, run, number)
        return Report(measurement, self.delivery.ack(), quality) if measurement else None

    def _payloads(self, data: Payload) -> Iterator[Payloads]:
        signal, self._evm = data.training.signal_field, data.evm
        field = data.field(self.link, self.user)
        self.body_start = _body_start(field, len(data.symbols))
        number = field.header.frame if field else signal.number if signal else None
        if number is not None and math.isfinite(data.evm):
            self._quality = number, data.evm
        runs = field.packets() if field else []
        if number is not None:
            self.on_frame(number, data.evm, sum(len(rows) for _, rows in runs))
        if field is None:
            self.damaged_headers += 1
            return
        self._mcs = field.mcs.name if field.mcs else fixed_mcs(self.link)
        yield from self.delivery.begin(field.header)
        for sequence, rows in runs:
            yield from self.delivery.add(sequence, rows)
        self.delivery.end()


def _body_start(field: HeardField | None, symbols: int) -> int:
    if field is None:  # the header is damaged, so its length is not known
        return symbols
    if field.mcs is None:  # the link does not adapt, and the header has the data's constellation
        return 0
    return segmentation(symbols, field.header.mcs).first if field.mcs.is_ldpc else HEADER_SYMBOLS

"""Version 2: preamble | sounding | SIGNAL field | cyclic blocks, with pilots among the data."""

import math
import struct
from typing import ClassVar

from ...kernel import phy as native
from ...model.arrays import Complexes
from ...model.link import Link
from ...model.padding import EDGE
from ..convolutional_field import ConvolutionalCoding
from ..data_coding import DataCoding
from ..mcs import MCS_TABLE, Mcs
from .format import (
    FRAME_NUMBERS,
    MAX_SYMBOLS,
    MIN_PILOTS,
    DataSearch,
    FrameDescriptor,
    FrameFormat,
    Header,
)
from .signal_field import SignalField, SignalForm
from .training import TrainingFormat, training_formats

PILOT_SPACING = 31  # a prime, so that pilots fall all over a block
MAX_BLOCKS = 511
HEADER = struct.Struct(">BBIBIB")  # kind and MCS, packets, packets before, floor (5 bytes), age
UNKNOWN_AGE = 255
EAGER_FRAMES, EAGER_SECONDS = 8, 0.004  # the first frames of a run only sound, and can be short


class FormatV2(FrameFormat):
    """The SIGNAL field gives each frame's number, its sounding's window and its blocks."""

    version, header_size, windows_per_guard = 2, HEADER.size, 2
    describes_itself = carries_records = True
    blocks_follow_training = False
    signal_forms: ClassVar[tuple[SignalForm, ...]] = (SignalForm("beacon", 37, False, 0.45, False),)
    mcs_table: ClassVar[tuple[Mcs, ...]] = MCS_TABLE
    coding: ClassVar[DataCoding] = ConvolutionalCoding()

    def blocks_start(self, training: TrainingFormat, robust: bool = False) -> int:
        return training.signal_end

    def slots(self, guard: int, min_bytes: int = 0, length: int | None = None) -> native.Slots:
        size = self.link.subcarriers
        blocks = max(0, length or self.length - self.precoded_start) / (size + guard)
        needed = 8 * (min_bytes + 1) / self.bits * PILOT_SPACING / (PILOT_SPACING - 1) + 1
        needed = max(needed, MIN_PILOTS * PILOT_SPACING)
        default = round(blocks) if self.link.frame_symbols == "auto" else int(blocks)
        most = max(1, min(MAX_BLOCKS, MAX_SYMBOLS // (size + guard)))
        return self._slots(size, guard, min(max(default, math.ceil(needed / size)), most))

    def length_of(self, number: int, start: int, slots: native.Slots | None) -> int:
        if slots:
            return start + slots.blocks * (slots.size + slots.guard) + EDGE
        if self.link.frame_symbols != "auto" or number >= EAGER_FRAMES:
            return max(self.length, start)
        eager = max(round(EAGER_SECONDS * self.symbol_rate), 2 * self.precoded_start)
        return max(min(self.length, eager), start)

    def known_samples(self, frame: FrameDescriptor, run: int) -> Complexes:
        training, slots = frame.training, frame.slots
        blocks = (slots.size, slots.guard, slots.blocks) if slots else ()
        names = self.version, run, frame.number % FRAME_NUMBERS, self.trainings.index(training)
        signal = SignalField(*names, self._flag(frame), *blocks)
        (form,) = (each for each in self.signal_forms if each.copies == signal.copies)
        return form.known_samples(signal, training)

    @staticmethod
    def pack_header(header: Header) -> bytes:
        return HEADER.pack(header.kind << 4 | header.mcs, header.packets, *header_tail(header))

    @staticmethod
    def unpack_header(data: bytes, number: int | None) -> Header:
        both, packets, first, *rest = HEADER.unpack(data)
        return Header(number or 0, first, packets, both >> 4, both & 15, *floor_and_age(*rest))

    @classmethod
    def data_search(cls, link: Link, signal: SignalField | None) -> DataSearch:
        assert signal
        slots = cls._slots(signal.subcarriers, signal.guard, signal.blocks)
        start = training_formats(link.antennas, link.sounding_taps)[signal.halvings].signals_end(
            signal.copies
        )
        length = slots.blocks * (slots.size + slots.guard)
        if slots.pilots < MIN_PILOTS or length > MAX_SYMBOLS:
            return DataSearch(start, [], 0)
        return DataSearch(start, [slots], start + length)

    @staticmethod
    def _flag(frame: FrameDescriptor) -> bool:
        return frame.mcs is not None

    @staticmethod
    def _slots(subcarriers: int, guard: int, blocks: int) -> native.Slots:
        return native.Slots(subcarriers, guard, blocks, 0, 0, PILOT_SPACING)


def header_tail(header: Header) -> tuple[int, int, int, int]:
    """The first packet's number, the floor's high byte and its others, and the age."""
    age = min(round(1e3 * header.age), UNKNOWN_AGE - 1) if header.age >= 0 else UNKNOWN_AGE
    return header.first, header.floor >> 32 & 255, header.floor % 2**32, age


def floor_and_age(high: int, low: int, age: int) -> tuple[int, float]:
    """The inverse of the last three."""
    return high << 32 | low, math.nan if age == UNKNOWN_AGE else age / 1e3

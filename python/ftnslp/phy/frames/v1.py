"""Version 1: preamble | sounding | zero-padded blocks, with a lead-in, pilots and a tail."""

import functools
import struct

from ...kernel import phy as native
from ...model.arrays import Complexes
from ...model.checks import held_warnings
from ...model.link import Link, padding_of
from ..convolutional_field import ConvolutionalCoding
from .format import FRAME_NUMBERS, MIN_PILOTS, DataSearch, FrameDescriptor, FrameFormat, Header
from .signal_field import SignalField, check_frame_version
from .training import TrainingFormat

PILOT_SPACING = 23  # a prime, so that pilots fall all over a block
LEAD_IN, TAIL = 16, 32  # symbols that carry nothing, so that the stream may start and end gently
HEADER = struct.Struct(">BBHI")  # version, packets in this frame, frame number, packets before


class FormatV1(FrameFormat):
    """Every frame has the same length, and a receiver finds its guard from the pilots."""

    version, header_size, windows_per_guard = 1, HEADER.size, 1
    describes_itself = carries_records = False
    blocks_follow_training = True
    coding = ConvolutionalCoding()

    def blocks_start(self, training: TrainingFormat, robust: bool = False) -> int:
        return training.known_end

    def slots(self, guard: int, min_bytes: int = 0, length: int | None = None) -> native.Slots:
        size = self.link.subcarriers
        blocks = max(0, length or self.length - self.precoded_start) // (size + guard)
        return native.Slots(size, guard, blocks, LEAD_IN, TAIL, PILOT_SPACING)

    def length_of(self, number: int, start: int, slots: native.Slots | None) -> int:
        return self.length

    def known_samples(self, frame: FrameDescriptor, run: int) -> Complexes:
        return frame.training.known_samples

    @staticmethod
    def pack_header(header: Header) -> bytes:
        return HEADER.pack(1, header.packets, header.frame % FRAME_NUMBERS, header.first)

    @staticmethod
    def unpack_header(data: bytes, number: int | None) -> Header:
        version, packets, frame, first = HEADER.unpack(data)
        check_frame_version(version)
        return Header(frame, first, packets)

    @classmethod
    def data_search(cls, link: Link, signal: SignalField | None) -> DataSearch:
        start, candidates, end = _data_search(link)
        return DataSearch(start, list(candidates), end)


@functools.lru_cache(maxsize=8)
def _data_search(link: Link) -> DataSearch:
    """These frames do not describe themselves, so they are the link's, or else the default ones."""
    try:
        frame = FormatV1(
            link if padding_of(link).frame_version == 1 else _with_default_blocks(link)
        )
    except ValueError:  # no transmitter could send them with these settings
        return DataSearch(0, [], 0)
    guard = frame.link.guard
    guards = [guard] if isinstance(guard, int) else range(link.sounding_taps + 1)
    candidates = [slots for slots in map(frame.slots, guards) if slots.pilots >= MIN_PILOTS]
    return DataSearch(frame.precoded_start, candidates, frame.length)


def _with_default_blocks(link: Link) -> Link:
    names = ["padding", "subcarriers", "guard", "delay", "lookahead", "adaptive", "papr_db"]
    names += ["frame_version"] + ["frame_symbols"] * (link.frame_symbols == "auto")
    with held_warnings():
        return link.replace(**{name: getattr(Link, name) for name in names})

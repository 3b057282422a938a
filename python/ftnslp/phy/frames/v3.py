"""Version 3: the layout of version 2, with LDPC, a sturdier SIGNAL field, and less overhead."""

import struct
from collections.abc import Iterable

from ...kernel import phy as native
from ..ldpc_field import MAX_BLOCK_BYTES, LdpcCoding
from ..mcs import LDPC_MCS_TABLE, Mcs
from .format import CHECKED_FILE, MAX_SYMBOLS, FrameDescriptor, Header
from .signal_field import ROBUST_COPIES, SignalForm
from .training import TrainingFormat
from .v2 import PILOT_SPACING, FormatV2, floor_and_age, header_tail

# Kind and MCS, packets, code blocks, packets before, floor (5 bytes), age.
HEADER = struct.Struct(">BHHIBIB")
# From so many symbols on, the pilots have this spacing. That leaves about 200 of them.
PILOT_SPACINGS = (24576, 127), (12288, 61), (0, PILOT_SPACING)
# A frame may grow until its known part is a thirtieth of it. The CSI is then up to 1.5 frames old.
KNOWN_PARTS, MAX_SECONDS = 30, 0.030
# 41 is its own inverse modulo the 112 tones. So bits that are close in the code are far apart in
# frequency, and neighbouring frequencies carry bits that are far apart in the code.
SIGNAL_FORM = SignalForm("signal", 41, splits_bits=True, amplitude=0.8, is_clipped=True)


class FormatV3(FormatV2):
    """Every frame is adaptive. The SIGNAL field's flag says that it is sent four times."""

    version, header_size = 3, HEADER.size
    signal_forms = SIGNAL_FORM, SIGNAL_FORM._replace(copies=ROBUST_COPIES)
    mcs_table, coding = LDPC_MCS_TABLE, LdpcCoding()
    file_kind, default_piece = CHECKED_FILE, MAX_BLOCK_BYTES

    def blocks_start(self, training: TrainingFormat, robust: bool = False) -> int:
        return training.signals_end(ROBUST_COPIES if robust else 1)

    def unadapted_mcs(self, served: Iterable[bool]) -> tuple[Mcs | None, ...]:
        name = "qpsk 1/2" if self.link.fec else "qpsk 5/6"
        mcs = next(each for each in self.mcs_table if str(each) == name)
        return tuple(mcs if on else None for on in served)

    @staticmethod
    def pack_header(header: Header) -> bytes:
        counts = header.packets, header.blocks
        return HEADER.pack(header.kind << 5 | header.mcs, *counts, *header_tail(header))

    @staticmethod
    def unpack_header(data: bytes, number: int | None) -> Header:
        both, packets, blocks, first, *rest = HEADER.unpack(data)
        kind, mcs = divmod(both, 32)
        return Header(number or 0, first, packets, kind, mcs, *floor_and_age(*rest), blocks)

    def _longest(self) -> int:
        if self.link.frame_symbols != "auto":
            return self.length
        wanted = min(KNOWN_PARTS * self.precoded_start, MAX_SECONDS * self.symbol_rate, MAX_SYMBOLS)
        return max(self.length, int(wanted))

    @staticmethod
    def _flag(frame: FrameDescriptor) -> bool:
        return frame.start > frame.training.signal_end

    @staticmethod
    def _slots(subcarriers: int, guard: int, blocks: int) -> native.Slots:
        spacing = next(each for least, each in PILOT_SPACINGS if blocks * subcarriers >= least)
        return native.Slots(subcarriers, guard, blocks, 0, 0, spacing)

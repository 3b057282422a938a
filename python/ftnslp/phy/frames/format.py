"""The base class of all frame versions. The format is in docs/reference/frames.md.

Positions and lengths are in symbol periods, unless a name says samples.
"""

import dataclasses
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from ...kernel import phy as native
from ...model.arrays import Complexes
from ...model.link import Link, alphabet
from ...model.padding import LONG_BLOCK
from ...waveform.resampler import pulse_delay
from ..mcs import FIXED_MCS, Mcs, fixed_rate
from .signal_field import SignalField, SignalForm
from .training import TrainingFormat, training_formats

if TYPE_CHECKING:
    from ..data_coding import DataCoding

MIN_PILOTS = 24
MAX_GUARD, MAX_SYMBOLS = 1023, 1 << 18
FRAME_NUMBERS = 1 << 16
GAP_SAMPLES = 64  # a USRP needs a moment between the end of a burst and a timed start
# An automatic frame is as short as keeps its known part under a tenth of it, within these times.
MIN_SECONDS, MAX_SECONDS, KNOWN_PARTS = 0.010, 0.014, 11
# What a user's payloads are. The last piece of a checked file holds its digest.
PLAIN, FILE, RECORDS, CHECKED_FILE = range(4)


class Header(NamedTuple):
    """What a frame says of one user's data. A version may leave the last five out."""

    frame: int
    first: int  # the sequence number of its first packet
    packets: int
    kind: int = PLAIN
    mcs: int = FIXED_MCS
    floor: int = 0
    age: float = math.nan  # of the CSI, in seconds
    blocks: int = 0  # of the LDPC code, that hold its packets


class DataSearch(NamedTuple):
    """Where a receiver looks for the blocks of a frame."""

    start: int
    candidates: list[native.Slots]  # the forms that they may have
    end: int


@dataclasses.dataclass(frozen=True, eq=False)
class FrameDescriptor:
    """All that the transmit chain must know of one frame, besides its payloads and its CSI."""

    format: "FrameFormat"
    number: int
    training: TrainingFormat
    start: int  # of the blocks
    slots: native.Slots | None  # None in a frame that only sounds
    length: int
    mcs: tuple[Mcs | None, ...] | None = None  # by user, if it is adaptive; None is not served

    @property
    def samples(self) -> int:
        """Of each waveform."""
        return self.format.samples_of(self.length)

    @property
    def seconds(self) -> float:
        """On the air, with the gap before it."""
        return (self.samples + GAP_SAMPLES) / self.format.link.waveform_rate

    def mcs_of(self, user: int) -> Mcs | None:
        """None where the link's own constellation and code apply, or the user is not served."""
        return self.mcs[user] if self.mcs else None

    def bits_of(self, user: int) -> float:
        """The data bits per symbol of a user that is served."""
        mcs = self.mcs_of(user)
        return mcs.bits if mcs else self.format.bits * fixed_rate(self.format.link.fec).ratio

    def mcs_number(self, user: int) -> int:
        """As its header gives it."""
        return self.format.mcs_numbers[mcs.name] if (mcs := self.mcs_of(user)) else FIXED_MCS


class FrameFormat:
    """One version of the frame, for one link. Each version is a subclass in a file of its own."""

    version: ClassVar[int]
    header_size: ClassVar[int]  # in bytes, before it is protected
    windows_per_guard: ClassVar[int]  # the longest guard or delay, in units of `sounding_taps`
    # The frame says its own number and shape. Only then can a transmitter date a report, predict
    # the channel, and change the shape from frame to frame.
    describes_itself: ClassVar[bool]
    carries_records: ClassVar[bool]  # its header has the kind and the floor that those need
    # Its blocks cancel what the training fields leave behind. So the level of those is needed
    # before precoding, and a precoder takes long enough to set up to need a thread of its own.
    blocks_follow_training: ClassVar[bool]
    signal_forms: ClassVar[tuple[SignalForm, ...]] = ()  # the usual one first
    mcs_table: ClassVar[tuple[Mcs, ...]] = ()
    file_kind: ClassVar[int] = FILE
    default_piece: ClassVar[int] = 680  # the most bytes of a file or a record in one packet
    coding: ClassVar["DataCoding"]

    def __init__(self, link: Link) -> None:
        self.link, self.bits = link, round(alphabet(link).bits)
        self.trainings = training_formats(link.antennas, link.sounding_taps)
        self.precoded_start = self.blocks_start(self.trainings[0])
        # Frames are shaped and found one by one, so the ratio need not be rounded.
        self.symbol_rate = 1 / (link.alpha * link.nyquist_period)
        self.ratio = link.waveform_rate / self.symbol_rate
        self.pulse_delay = pulse_delay(link)
        self.length = self._default_length()
        self.longest = self._longest()  # for a scheduler that may choose
        self.longest_guard = min(link.sounding_taps * self.windows_per_guard, MAX_GUARD)
        self.samples = self.samples_of(self.length)
        self.mcs_numbers = {mcs.name: number for number, mcs in enumerate(self.mcs_table)}
        self.peak = 10 ** (-link.peak_backoff_db / 20)
        self._check()

    def blocks_start(self, training: TrainingFormat, robust: bool = False) -> int:
        """Where the blocks start after those training fields, and any `robust` SIGNAL field."""
        raise NotImplementedError

    def slots(self, guard: int, min_bytes: int = 0, length: int | None = None) -> native.Slots:
        """The blocks of a frame of the default length, or blocks of about `length` in all.

        Where the length may vary, it grows to hold `min_bytes` per user.
        """
        raise NotImplementedError

    def length_of(self, number: int, start: int, slots: native.Slots | None) -> int:
        """The length of frame `number` of a run, whose blocks have that start."""
        raise NotImplementedError

    def known_samples(self, frame: FrameDescriptor, run: int) -> Complexes:
        """All that comes before the blocks, (N, n), with the training fields at amplitude 1."""
        raise NotImplementedError

    @staticmethod
    def pack_header(header: Header) -> bytes:
        """`header_size` bytes."""
        raise NotImplementedError

    @staticmethod
    def unpack_header(data: bytes, number: int | None) -> Header:
        """The inverse. `number` is that of the frame's SIGNAL field, if it has one."""
        raise NotImplementedError

    @classmethod
    def data_search(cls, link: Link, signal: SignalField | None) -> DataSearch:
        """For a receiver of `link` that has heard training fields, and that SIGNAL field."""
        raise NotImplementedError

    def describe(
        self,
        number: int,
        slots: native.Slots | None,
        training: TrainingFormat | None = None,
        mcs: tuple[Mcs | None, ...] | None = None,
        robust: bool = False,
    ) -> FrameDescriptor:
        """Frame `number`. With no `slots` it only sounds, and by default with the whole window."""
        training = training or self.trainings[0]
        start = self.blocks_start(training, robust or not slots)
        length = self.length_of(number, start, slots)
        return FrameDescriptor(self, number, training, start, slots, length, mcs)

    def unadapted_mcs(self, served: Iterable[bool]) -> tuple[Mcs | None, ...] | None:
        """Each user's in a frame whose CSI was given. None is the link's own."""
        return None

    def training_of(self, window: int) -> TrainingFormat:
        """The training fields that measure so many taps."""
        for training in self.trainings:
            if training.window == window:
                return training
        raise ValueError(
            f"a channel estimate of {window} taps does not match sounding_taps "
            f"({self.link.sounding_taps}): use the same value at the transmitter and the receivers"
        )

    def samples_of(self, length: int) -> int:
        """The samples of a frame of `length`, with the pulse's tails."""
        return math.ceil((length + 2 * self.pulse_delay) * self.ratio)

    def _default_length(self) -> int:
        if isinstance(self.link.frame_symbols, int):
            return self.link.frame_symbols
        length = np.clip(
            KNOWN_PARTS * self.precoded_start,
            MIN_SECONDS * self.symbol_rate,
            MAX_SECONDS * self.symbol_rate,
        )
        return int(np.clip(length, self.precoded_start + 2 * LONG_BLOCK, MAX_SYMBOLS))

    def _longest(self) -> int:
        return self.length

    def _check(self) -> None:
        link = self.link
        if 2**self.bits != len(link.points):
            raise ValueError(
                "the packet link needs a constellation whose number of points is a power of 2, "
                f"not {len(link.points)}"
            )
        guard = link.guard if isinstance(link.guard, int) else 0
        for name in ("guard", "delay"):
            if isinstance(value := getattr(link, name), int) and value > self.longest_guard:
                times = "twice " if self.windows_per_guard == 2 else ""
                raise ValueError(
                    f"{name} ({value}) must not exceed {times}sounding_taps ({link.sounding_taps})"
                )
        slots = self.slots(guard)
        needed = self.precoded_start + slots.blocks * (slots.size + guard)
        if slots.pilots < MIN_PILOTS or (link.frame_symbols != "auto" and needed > self.length):
            raise ValueError(
                f"frame_symbols ({self.length}) is too small: the training fields take "
                f"{self.precoded_start} symbols, which leaves too little room for blocks of "
                f"{slots.size}. Increase frame_symbols, or reduce sounding_taps"
            )

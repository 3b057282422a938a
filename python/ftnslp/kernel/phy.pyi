"""The work on a frame. A soft bit is a byte, from 0 for a sure zero to 255 for a sure one."""

from collections.abc import Iterable, Sequence
from typing import ClassVar

from ..model.arrays import Bytes, Complexes, Integers, Reals
from .model import Demapper
from .waveform import FilterBank

class Code:
    """No code, or the rate-1/2 code with only those bits for which `pattern` has a 1."""

    def __init__(self, pattern: Sequence[int], interleaved: bool) -> None: ...
    def coded_size(self, count: int) -> int:
        """The bytes that `count` bytes become."""

    def data_size(self, room: int) -> int:
        """The most bytes that become no more than `room`. It is negative if none do."""

    def encode(self, data: bytes) -> bytes: ...
    def decode(self, soft: Bytes) -> bytes: ...
    def encode_packet(self, sequence: int, payload: bytes) -> bytes:
        """With its sequence number, scrambling and CRC."""

    def decode_packet(self, soft: Bytes) -> list[tuple[int, Bytes]]:
        """The inverse, in the form of `decode_packets`. It is empty if the packet is damaged."""

def protect(data: bytes) -> bytes:
    """The CRC, and then the rate-1/2 code."""

def unprotect(soft: Bytes, size: int) -> bytes | None: ...
def preface_size(header_size: int, packets: int) -> int:
    """The bytes of a protected header, and of the table of so many packets' lengths."""

class Slots:
    """Where the pilots and the data lie among `blocks` blocks of `size` symbols."""

    def __init__(
        self, size: int, guard: int, blocks: int, lead_in: int, tail: int, spacing: int
    ) -> None: ...
    @property
    def size(self) -> int: ...
    @property
    def guard(self) -> int: ...
    @property
    def blocks(self) -> int: ...
    @property
    def pilots(self) -> int: ...
    @property
    def data(self) -> int: ...

class DataFormat:
    """How one user's bytes lie on its data symbols, of which the first have the `head`'s points."""

    def __init__(
        self, head: Demapper, body: Demapper, head_symbols: int, code: Code, whitening: Bytes
    ) -> None: ...
    def capacity(self, symbols: int) -> int:
        """The bytes that so many data symbols carry."""

class UserData:
    """One user's part of a frame. Each array of `payloads` has one packet per row."""

    def __init__(
        self,
        format: DataFormat,
        header: bytes,
        sequence: int,
        payloads: Sequence[Bytes],
        encoded: bool,
        pilots: Integers,
        first_label: int,
    ) -> None: ...

def encode(slots: Slots, users: Sequence[UserData], absent: int) -> Integers:
    """The labels of all slots, (K, B·M)."""

def empty_frame(antennas: int, length: int) -> Complexes:
    """An uninitialised array, in memory that earlier frames have used."""

class Waveforms:
    """`frame` through `pulse`, at the times `start` + i·`step`, scaled to just under `peak`."""

    def __init__(
        self,
        pulse: FilterBank,
        frame: Complexes,
        start: float,
        step: float,
        samples: int,
        peak: float,
    ) -> None: ...
    @property
    def antennas(self) -> int: ...
    @property
    def samples(self) -> int: ...
    @property
    def gain(self) -> float: ...
    def write(self, outputs: Iterable[Complexes], first: int, count: int, threads: int = 1) -> None:
        """Compute `count` samples from `first` on, into each antenna's output."""

class TrainingReader:
    """Of one size of sounding, and the SIGNAL field after it."""

    def __init__(
        self,
        antennas: int,
        precursors: int,
        periods: int,
        sounding_start: int,
        signal_start: int,
        signal_period: int,
        signal_copies: int,
        inverse: Complexes,
        tone_weights: Complexes,
    ) -> None: ...
    def signal_field(self, taps: Complexes, bins: Integers, phases: Complexes) -> Bytes:
        """The soft bits of the one that `SampleStream.training` last sampled, two per tone.

        `bins` is (copies, tones), and `phases` (copies, antennas, tones).
        """

    def estimate(self, sounding: Complexes) -> tuple[Complexes, float]:
        """The taps by least squares, and the variance of each one's error."""

    def offset(self, sounding: Complexes) -> float:
        """The carrier offset that is left, in cycles per symbol."""

class SampleStream:
    """A receiver's samples. A `start` counts samples, and all else counts symbol periods."""

    SETTLING: ClassVar[int]
    def __init__(self) -> None: ...
    @property
    def end(self) -> int: ...
    @property
    def image(self) -> complex:
        """The ε by which the receiver's x has become x + ε·x*, as `data` has learnt it."""

    def mirror(self, on: bool) -> None:
        """Have all calls but `search` read the conjugates of the samples."""

    def set_filter(self, filter: FilterBank, ratio: float, margin: float) -> None: ...
    def append(self, samples: Complexes) -> None: ...
    def forget(self, before: int) -> None: ...
    def search(
        self, start: float, count: int, period: int, signs: Reals, threshold: float
    ) -> tuple[int, float] | None:
        """The first preamble's place among `count` symbols, and its carrier offset."""

    def symbols(self, start: float, cycles: float, count: int) -> Complexes: ...
    def training(
        self,
        reader: TrainingReader,
        start: float,
        cycles: float,
        likeness: float,
    ) -> tuple[float, Complexes, Complexes, float] | None:
        """The carrier offset, the sounding, the taps and their noise."""

    def data(
        self,
        start: float,
        cycles: float,
        length: float,
        earliest: float,
        span: int,
        candidates: Sequence[Slots],
        pilots: Complexes,
    ) -> tuple[int, Complexes, float, float, float, float, Reals] | None:
        """The candidate that matched, and its symbols.

        Then the drift, the carrier offset that was left, the EVM, how far it is intact, and each
        pilot's squared error.
        """

def decode_header(format: DataFormat, symbols: Complexes, size: int) -> bytes | None: ...
def decode_packets(
    format: DataFormat, symbols: Complexes, header_size: int, packets: int
) -> list[tuple[int, Bytes]]:
    """Runs of whole packets of one size: the first one's sequence number, and one row for each."""

def demap_packets(
    format: DataFormat, symbols: Complexes, header_size: int, packets: int
) -> tuple[Bytes, list[int]]:
    """The soft bits of all packets, and each one's size in bytes."""

"""Where everything lies in a frame. Positions are in symbol periods from the frame's start.

    version 1:  preamble | sounding | zero-padded blocks: lead-in, pilots among the data, tail
    version 2:  preamble | sounding | beacon | cyclic blocks: pilots among the data

Everything here is part of the format on the air (docs/frames.md).
"""

import functools
import hashlib
import itertools
import math
from typing import Any

import numpy as np

from ...kernel import phy as native
from ...model.arrays import Bytes, Complexes, Integers
from ...model.constellation import Constellation
from ...model.link import LONG_BLOCK, Link, alphabet, retargeted
from ...waveform.guards import EDGE
from ...waveform.resampler import pulse_delay

NEWEST_VERSION = 2
PREAMBLE_PERIOD = 32
PREAMBLE_SIGNS = np.array([1, 1, 1, 1, -1, 1, 1, -1])  # neighbours' products are Barker's 7
PREAMBLE_LENGTH = PREAMBLE_PERIOD * len(PREAMBLE_SIGNS)
SOUNDING_PERIODS = 3
SIGNAL_PERIOD = 128
PILOT_SPACING = {1: 23, 2: 31}  # by version: primes, so that pilots fall all over a block
LEAD_IN, TAIL = 16, 32  # symbols that carry nothing, so that the stream may start and end gently
MIN_PILOTS = 24
MAX_BLOCKS, MAX_GUARD, MAX_SYMBOLS = 511, 1023, 1 << 18  # of a frame of version 2
HEADER_SYMBOLS = 136  # of a user's data in an adaptive frame, which are QPSK whatever its mode
SHORTEST_WINDOW = 16
FRAME_NUMBERS = 1 << 16
GAP_SAMPLES = 64  # a USRP needs a moment between the end of a burst and a timed start
# An automatic frame is as short as keeps its known part under a tenth of it, within these times.
SHORTEST_SECONDS, LONGEST_SECONDS, KNOWN_PARTS = 0.010, 0.014, 11

Slots = Any  # the kernel's: size, guard, blocks, pilots, data, and fill()


def pseudo_random(name: str, count: int) -> np.ndarray:
    """`count` bytes that depend on `name` alone."""
    return np.frombuffer(hashlib.shake_128(f"ftnslp {name}".encode()).digest(count), np.uint8)


def zadoff_chu(length: int, root: int) -> Complexes:
    """A Zadoff-Chu sequence: of unit modulus, and orthogonal to its cyclic shifts."""
    index = np.arange(length)
    return np.exp(1j * np.pi * root * index * (index + length % 2) / length)


def whitening(user: int, count: int) -> Bytes:
    """The bytes that are XORed onto the first `count` of a user's share of each frame."""
    return _whitening(user, 1 << count.bit_length())[:count]


def pilot_labels(link: Link, user: int, count: int) -> Integers:
    """A user's first `count` pilots, drawn from the outermost points."""
    return _pilot_labels(alphabet(link), user, 1 << count.bit_length())[:count]


def adaptive_link(link: Link) -> Link:
    """`link` as the pilots and the headers of an adaptive frame have it."""
    return retargeted(link, constellation="qpsk")


class TrainingFormat:
    """The preamble, a sounding of `window` taps, and where a beacon would follow them."""

    def __init__(self, antennas: int, window: int) -> None:
        self.antennas, self.window = antennas, window
        self.precursors = 3 * window // 8  # taps that are measured before the main arrival
        self.sounding_period = antennas * window
        # With root 1, phase noise would look like a change of the channel. A larger one scatters
        # it over all delays, where the projection takes most of it out.
        roots = itertools.count(self.sounding_period // 7)
        root = next(root for root in roots if math.gcd(root, 2 * self.sounding_period) == 1)
        self.sounding = zadoff_chu(self.sounding_period, root)
        self.sounding_start = PREAMBLE_LENGTH + window - self.precursors  # past its prefix
        self.known_end = PREAMBLE_LENGTH + window + SOUNDING_PERIODS * self.sounding_period
        self.middle = (self.sounding_start + self.known_end) / 2  # of the sounding
        self.signal_start = self.known_end + window - self.precursors  # past its prefix
        self.signal_end = self.known_end + window + SIGNAL_PERIOD

    @functools.cached_property
    def known_samples(self) -> Complexes:
        """The preamble and the sounding, (N, known_end)."""
        antennas, rows = self.antennas, []
        for antenna in range(antennas):
            period = np.roll(zadoff_chu(PREAMBLE_PERIOD, 1), antenna * PREAMBLE_PERIOD // antennas)
            index = np.arange(PREAMBLE_LENGTH, self.known_end) - self.sounding_start
            sounding = self.sounding.take(index - antenna * self.window, mode="wrap")
            rows.append(np.concatenate([np.outer(PREAMBLE_SIGNS, period).ravel(), sounding]))
        return np.array(rows)


class FrameFormat:
    """The frame of one link: version 1 if its padding is zero, and 2 if cyclic."""

    def __init__(self, link: Link) -> None:
        self.link, self.version = link, 2 if link.padding == "cyclic" else 1
        self.bits = round(alphabet(link).bits)
        self.trainings = _trainings(link.antennas, link.sounding_taps)  # the full one, then halves
        full = self.trainings[0]
        self.precoded_start = full.signal_end if self.version > 1 else full.known_end
        # Frames are shaped and found one by one, so the ratio need not be rounded.
        self.symbol_rate = 1 / (link.alpha * link.nyquist_period)
        self.ratio = link.waveform_rate / self.symbol_rate
        self.length = self._length()  # the usual one: in version 2 it varies
        self.samples = self.samples_of(self.length)
        self.peak = 10 ** (-link.peak_backoff_db / 20)
        self._check()

    def training_of(self, window: int) -> TrainingFormat:
        """The opening that measures so many taps."""
        for form in self.trainings:
            if form.window == window:
                return form
        raise ValueError(
            f"no sounding has {window} taps: sounding_taps is {self.link.sounding_taps}"
        )

    def samples_of(self, length: int) -> int:
        """The samples of a frame of `length`, with the pulse's tails."""
        return math.ceil((length + 2 * pulse_delay(self.link)) * self.ratio)

    def slots(self, guard: int, least_bytes: int = 0, length: int | None = None) -> Slots:
        """The precoded part, of the usual length or of about `length`.

        In version 2 it grows, if it can, to hold `least_bytes` a user.
        """
        size = self.link.subcarriers
        blocks = max(0, length or self.length - self.precoded_start) / (size + guard)
        if self.version == 1:
            return native.Slots(size, guard, int(blocks), LEAD_IN, TAIL, PILOT_SPACING[1])
        spacing = PILOT_SPACING[2]
        needed = 8 * (least_bytes + 1) / self.bits * spacing / (spacing - 1) + 1
        needed = max(needed, MIN_PILOTS * spacing)
        usual = round(blocks) if self.link.frame_symbols == "auto" else int(blocks)
        most = max(1, min(MAX_BLOCKS, MAX_SYMBOLS // (size + guard)))
        return cyclic_slots(size, guard, min(max(usual, math.ceil(needed / size)), most))

    def length_of(self, slots: Slots, training: TrainingFormat) -> int:
        """The length of a frame with those parts."""
        if self.version == 1:
            return self.length
        return training.signal_end + slots.blocks * (slots.size + slots.guard) + EDGE

    def capacity(self, slots: Slots) -> int:
        """The bytes that those slots carry to each user."""
        return slots.data * self.bits // 8

    def _length(self) -> int:
        if isinstance(self.link.frame_symbols, int):
            return self.link.frame_symbols
        length = np.clip(
            KNOWN_PARTS * self.precoded_start,
            SHORTEST_SECONDS * self.symbol_rate,
            LONGEST_SECONDS * self.symbol_rate,
        )
        return int(np.clip(length, self.precoded_start + 2 * LONG_BLOCK, MAX_SYMBOLS))

    def _check(self) -> None:
        link = self.link
        if 2**self.bits != len(link.points):
            raise ValueError(f"frames need 2, 4, 8… constellation points, not {len(link.points)}")
        guard = link.guard if isinstance(link.guard, int) else 0
        longest = min(link.sounding_taps * self.version, MAX_GUARD)
        for name in ("guard", "delay"):
            if isinstance(value := getattr(link, name), int) and value > longest:
                times = "" if self.version == 1 else "twice "
                raise ValueError(
                    f"{name} ({value}) must not exceed {times}sounding_taps ({link.sounding_taps})"
                )
        slots = self.slots(guard)
        needed = self.precoded_start + slots.blocks * (slots.size + guard)
        if slots.pilots < MIN_PILOTS or (link.frame_symbols != "auto" and needed > self.length):
            raise ValueError(
                f"frame_symbols ({self.length}) leaves too little after the {self.precoded_start} "
                f"symbols of preamble and sounding, for blocks of {slots.size}: raise it, or lower "
                "sounding_taps"
            )


def cyclic_slots(subcarriers: int, guard: int, blocks: int) -> Slots:
    """The precoded part of a frame of version 2."""
    return native.Slots(subcarriers, guard, blocks, 0, 0, PILOT_SPACING[2])


@functools.lru_cache(maxsize=256)
def _whitening(user: int, count: int) -> Bytes:
    return pseudo_random(f"whitening {user}", count)


@functools.lru_cache(maxsize=256)
def _pilot_labels(constellation: Constellation, user: int, count: int) -> Integers:
    radii = np.abs(constellation.points)
    outermost = np.flatnonzero(radii > radii.max() * (1 - 1e-4)).astype(np.int32)
    return outermost[pseudo_random(f"pilots {user}", count).astype(int) % len(outermost)]


@functools.lru_cache(maxsize=16)
def _trainings(antennas: int, window: int) -> list[TrainingFormat]:
    windows = [window >> halvings for halvings in range(4) if window >> halvings >= SHORTEST_WINDOW]
    return [TrainingFormat(antennas, each) for each in windows]

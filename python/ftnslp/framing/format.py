"""Where everything lies in a frame. Positions are in symbol periods from the frame's start.

    preamble | sounding | precoded: lead-in, pilots among the data, tail

Everything here is part of the format on the air (docs/formats.md).
"""

import dataclasses
import functools
import hashlib
import itertools
import math

import numpy as np

from ..model.link import Link, alphabet
from ..waveform.resampler import pulse_delay

FRAME_VERSION = 1
PREAMBLE_PERIOD = 32  # carrier offsets must be under 1/64 of the symbol rate
PREAMBLE_SIGNS = np.array([1, 1, 1, 1, -1, 1, 1, -1])  # neighbours' products are Barker's 7
PREAMBLE_LENGTH = PREAMBLE_PERIOD * len(PREAMBLE_SIGNS)
SOUNDING_PERIODS = 3
PILOT_SPACING = 23  # a prime, so that pilots fall on every place in a block
LEAD_IN, TAIL = 16, 32  # symbols that carry nothing, so that the stream may start and end gently
MIN_PILOTS = 24


def pseudo_random(name: str, count: int) -> np.ndarray:
    """`count` bytes that depend on `name` alone."""
    return np.frombuffer(hashlib.shake_128(f"ftnslp {name}".encode()).digest(count), np.uint8)


def zadoff_chu(length: int, root: int) -> np.ndarray:
    """A Zadoff-Chu sequence: of unit modulus, and orthogonal to its cyclic shifts."""
    index = np.arange(length)
    return np.exp(1j * np.pi * root * index * (index + length % 2) / length)


@dataclasses.dataclass(frozen=True, eq=False)
class Slots:
    """The precoded part at one guard. Indices count its symbols, without the guards."""

    guard: int
    blocks: int
    pilots: np.ndarray
    data: np.ndarray
    times: np.ndarray  # of every symbol, from the first
    capacity: int  # bytes a user


class FrameFormat:
    """The frame of one link."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.bits = round(alphabet(link).bits)
        self.length = link.frame_symbols
        self.window = link.sounding_taps
        self.precursors = 3 * self.window // 8  # taps that are measured before the main arrival
        self.sounding_period = link.antennas * self.window
        # With root 1, phase noise would look like a change of the channel. A larger one scatters
        # it over all delays, where the projection takes most of it out.
        roots = itertools.count(self.sounding_period // 7)
        root = next(root for root in roots if math.gcd(root, 2 * self.sounding_period) == 1)
        self.sounding = zadoff_chu(self.sounding_period, root)
        self.sounding_start = PREAMBLE_LENGTH + self.window - self.precursors  # past its prefix
        self.precoded_start = (
            PREAMBLE_LENGTH + self.window + SOUNDING_PERIODS * self.sounding_period
        )
        # Frames are shaped and found one by one, so the ratio need not be rounded.
        self.ratio = link.waveform_rate * link.alpha * link.nyquist_period
        self.samples = math.ceil((self.length + 2 * pulse_delay(link)) * self.ratio)
        self.peak = 10 ** (-link.peak_backoff_db / 20)
        self.slots = functools.cache(self._slots)
        self._check()

    def known_samples(self) -> np.ndarray:
        """The preamble and the sounding, (N, precoded_start)."""
        antennas, rows = self.link.antennas, []
        for antenna in range(antennas):
            period = np.roll(zadoff_chu(PREAMBLE_PERIOD, 1), antenna * PREAMBLE_PERIOD // antennas)
            index = np.arange(PREAMBLE_LENGTH, self.precoded_start) - self.sounding_start
            sounding = self.sounding.take(index - antenna * self.window, mode="wrap")
            rows.append(np.concatenate([np.outer(PREAMBLE_SIGNS, period).ravel(), sounding]))
        return np.array(rows)

    def pilot_labels(self, user: int) -> np.ndarray:
        """A user's pilots, drawn from the outermost points, for the most that a frame holds."""
        radii = np.abs(self.link.points)
        outermost = np.flatnonzero(radii > radii.max() * (1 - 1e-4))
        draws = pseudo_random(f"pilots {user}", len(self.slots(0).pilots))
        return outermost[draws.astype(int) % len(outermost)]

    def whitening(self, user: int) -> np.ndarray:
        """The bytes that are XORed onto a user's share of each frame."""
        return pseudo_random(f"whitening {user}", self.slots(0).capacity)

    def _slots(self, guard: int) -> Slots:
        size = self.link.subcarriers
        blocks = max(0, (self.length - self.precoded_start) // (size + guard))
        index = np.arange(blocks * size)
        used = index[LEAD_IN : max(0, len(index) - TAIL)]
        data = np.delete(used, np.s_[::PILOT_SPACING])
        times = index + index // size * guard
        return Slots(guard, blocks, used[::PILOT_SPACING], data, times, len(data) * self.bits // 8)

    def _check(self) -> None:
        link = self.link
        if link.padding != "zero":
            raise ValueError('frames need padding = "zero"')
        if 2**self.bits != len(link.points):
            raise ValueError(f"frames need 2, 4, 8… constellation points, not {len(link.points)}")
        for name in ("guard", "delay"):
            if isinstance(value := getattr(link, name), int) and value > self.window:
                raise ValueError(f"{name} ({value}) must not exceed sounding_taps ({self.window})")
        if len(self.slots(link.guard if isinstance(link.guard, int) else 0).pilots) < MIN_PILOTS:
            raise ValueError(
                f"frame_symbols ({self.length}) leaves too little after the {self.precoded_start} "
                "symbols of preamble and sounding: raise it, or lower sounding_taps"
            )

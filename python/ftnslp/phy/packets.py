"""One user's packets: a sequence number, the scrambled payload and a CRC-32, optionally coded."""

import itertools

import numpy as np

from ..model.arrays import Bytes
from .coding import Code, hard_bytes, with_crc, without_crc
from .frames.format import pseudo_random
from .mcs import fixed_rate

OVERHEAD = 8  # bytes: the sequence number and the CRC
SEQUENCE_MODULUS = 1 << 32
# Errors to try, by rank of doubt: one of 15, two of 5, or three of 4. With these 29, and the
# packet as it came, the CRC keeps 27 of its 32 bits.
_GUESSES = [
    list(ranks)
    for count, among in ((1, 15), (2, 5), (3, 4))
    for ranks in itertools.combinations(range(among), count)
]


def _decided(soft: Bytes) -> bytes | None:
    """An uncoded packet whose CRC holds, as it is or with some of its least sure bits flipped."""
    if packet := without_crc(hard_bytes(soft)):
        return packet
    doubtful = np.argsort(np.abs(soft - np.float32(127.5)), kind="stable")
    for flips in _GUESSES:
        trial = soft.copy()
        trial[doubtful[flips]] ^= 255
        if packet := without_crc(hard_bytes(trial)):
            return packet
    return None


def _scrambled(payload: bytes, sequence: int) -> bytes:
    mask = pseudo_random(f"packet {sequence}", len(payload))
    # NumPy would hand the interpreter to another thread, which costs more than the work.
    return (int.from_bytes(payload) ^ int.from_bytes(mask)).to_bytes(len(payload))


class Encoder:
    """Numbers and protects payloads."""

    def __init__(self, fec: bool) -> None:
        self.rate, self._code = fixed_rate(fec), Code()
        self.sent = 0

    def encode(self, payload: bytes) -> bytes:
        """The bytes that carry `payload`."""
        sequence = self.sent % SEQUENCE_MODULUS
        self.sent += 1
        packet = with_crc(sequence.to_bytes(4, "big") + _scrambled(payload, sequence))
        return self.rate.encode(packet, self._code)

    def payload_size(self, room: int) -> int:
        """The largest payload that `room` bytes carry."""
        return self.rate.most(room) - OVERHEAD


class Decoder:
    """Checks packets, and counts those that were sent and did not come."""

    def __init__(self, fec: bool) -> None:
        self.rate, self._code = fixed_rate(fec), Code()
        self._delivered = self._lost = 0
        self.expected = 0  # the next sequence number
        self.restarts = 0  # of the transmitter
        self._run: int | None = None

    def delivered(self) -> int:
        """The packets delivered so far."""
        return self._delivered

    def lost(self) -> int:
        """The packets that were sent to this user and not delivered, from the run's first on."""
        return self._lost

    def decode(self, soft: Bytes) -> tuple[int, bytes] | None:
        """The sequence number and the payload, or None if the packet is damaged."""
        if len(soft) < 8 * self.rate.size(OVERHEAD):
            return None
        packet = (
            without_crc(self.rate.decode(soft, self._code)) if self.rate.pattern else _decided(soft)
        )
        if packet is None:
            return None
        sequence = int.from_bytes(packet[:4], "big")
        self.skip_to(sequence)
        self._delivered += 1
        self.expected = (sequence + 1) % SEQUENCE_MODULUS
        return sequence, _scrambled(packet[4:], sequence)

    def skip_to(self, sequence: int, run: int | None = None) -> None:
        """Note that every packet before `sequence` has been sent, in `run` if that is known."""
        self.follow(run)
        gap = (sequence - self.expected) % SEQUENCE_MODULUS
        if gap > SEQUENCE_MODULUS // 2:  # the transmitter counts from 0 again
            self.restarts, gap = self.restarts + 1, sequence
        self._lost += gap
        self.expected = sequence

    def follow(self, run: int | None) -> None:
        """Note that `run` is on the air, if that is known."""
        if run not in (None, self._run):
            self._run, self.expected = run, 0
            self.restarts += 1

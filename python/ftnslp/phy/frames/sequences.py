"""The sequences that both ends know."""

import functools
import hashlib

import numpy as np

from ...model.arrays import Bytes, Complexes, Integers
from ...model.constellation import Constellation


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


def scrambling(user: int, number: int, count: int) -> Bytes:
    """A byte for each of a user's first `count` data symbols, in that frame of version 3."""
    return whitening(user, count + 255)[number % 256 :]


def pilot_labels(constellation: Constellation, user: int, count: int) -> Integers:
    """A user's first `count` pilots, drawn from the outermost points."""
    return _pilot_labels(constellation, user, 1 << count.bit_length())[:count]


@functools.lru_cache(maxsize=256)
def _whitening(user: int, count: int) -> Bytes:
    return pseudo_random(f"whitening {user}", count)


@functools.lru_cache(maxsize=256)
def _pilot_labels(constellation: Constellation, user: int, count: int) -> Integers:
    radii = np.abs(constellation.points)
    outermost = np.flatnonzero(radii > radii.max() * (1 - 1e-4)).astype(np.int32)
    return outermost[pseudo_random(f"pilots {user}", count).astype(int) % len(outermost)]

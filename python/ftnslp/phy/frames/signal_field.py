"""The beacon of a frame of version 2: what every receiver must know, whether it is served or not.

It is not precoded. It is one OFDM symbol, which a receiver equalises by the frame's sounding.
"""

import functools
from typing import NamedTuple

import numpy as np

from ...model.arrays import Bytes, Complexes
from ..coding import Code, coded_size, with_crc, without_crc
from .format import NEWEST_VERSION, SIGNAL_PERIOD, TrainingFormat, pseudo_random

WIDTHS = (4, 16, 16, 2, 1, 14, 10, 9)  # in bits: the version, then the fields in order
SIZE = sum(WIDTHS) // 8
TONES = 4 * coded_size(SIZE + 4)  # of QPSK; they leave out the band's edge
# Neighbouring bits go 37 tones apart, so that a fade costs scattered ones.
BINS = (np.arange(TONES) * 37 % TONES - TONES // 2) % SIGNAL_PERIOD


class SignalField(NamedTuple):
    """The fields."""

    run: int  # drawn afresh each time that a transmitter starts
    number: int  # of the frame in its run, modulo 2¹⁶
    halvings: int  # of the sounding's window
    adaptive: bool  # pilots and headers are QPSK, and each header names its user's mode
    subcarriers: int = 1
    guard: int = 0
    blocks: int = 0  # 0 in a frame that only sounds


@functools.lru_cache(maxsize=8)
def tone_phases(antennas: int) -> Complexes:
    """(N, tones). Each antenna turns each tone its own way, so that no channel cancels many."""
    turns = pseudo_random("beacon", antennas * TONES).reshape(antennas, TONES)
    return np.exp(2j * np.pi * turns / 256)


def signal_samples(signal_field: SignalField, training: TrainingFormat, code: Code) -> Complexes:
    """What the antennas send, (N, n), at unit power."""
    value, fields = 0, signal_field._replace(subcarriers=signal_field.subcarriers - 1)
    for width, field in zip(WIDTHS, (NEWEST_VERSION, *fields), strict=True):
        value = value << width | field
    coded = code.encode(with_crc(value.to_bytes(SIZE, "big")))
    points = (np.unpackbits(np.frombuffer(coded, np.uint8)) - 0.5).view(complex)
    return (tone_phases(training.antennas) * points) @ _tones(training)


def read_signal_field(soft: Bytes, code: Code) -> SignalField | None:
    """The beacon behind its soft bits, or None if there is none."""
    data = without_crc(code.decode(soft))
    if data is None:
        return None
    value, fields = int.from_bytes(data, "big"), []
    for width in reversed(WIDTHS):
        value, field = divmod(value, 1 << width)
        fields.append(field)
    version, run, number, halvings, adaptive, size, guard, blocks = reversed(fields)
    check_frame_version(version)
    return SignalField(run, number, halvings, bool(adaptive), size + 1, guard, blocks)


def check_frame_version(version: int) -> None:
    """Refuse frames that a later release sends."""
    if version > NEWEST_VERSION:
        raise ValueError(f"frames of version {version} are on the air: upgrade gr-ftnslp")


@functools.lru_cache(maxsize=8)
def _tones(training: TrainingFormat) -> np.ndarray:
    times = np.arange(training.known_end, training.signal_end) - training.signal_start
    return np.exp(2j * np.pi * np.outer(BINS, times) / SIGNAL_PERIOD) * np.sqrt(2 / TONES)

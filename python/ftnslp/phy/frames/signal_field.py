"""The SIGNAL field: what every receiver must know of a frame, whether it is served or not.

It is not precoded. It is one OFDM symbol, which a receiver equalises by the frame's sounding.
"""

import functools
from typing import NamedTuple

import numpy as np

from ...kernel import phy as native
from ...model.arrays import Bytes, Complexes
from .sequences import pseudo_random
from .training import SIGNAL_PERIOD, TrainingFormat

NEWEST_VERSION = 2
SIGNAL_OVER_TRAINING = 0.45  # it has the peaks of OFDM, which must not set the frame's
WIDTHS = (4, 16, 16, 2, 1, 14, 10, 9)  # of the fields, in bits
SIZE = sum(WIDTHS) // 8
TONES = 4 * len(native.protect(bytes(SIZE)))  # of QPSK; they leave out the band's edge
# Neighbouring bits go 37 tones apart, so that a fade costs scattered ones.
BINS = (np.arange(TONES) * 37 % TONES - TONES // 2) % SIGNAL_PERIOD


class SignalField(NamedTuple):
    """The fields, in their order on the air."""

    version: int
    run: int  # drawn afresh each time that a transmitter starts
    number: int  # of the frame in its run, modulo 2¹⁶
    halvings: int  # of the sounding's window
    adaptive: bool  # pilots and headers are QPSK, and each header names its user's MCS
    subcarriers: int = 1
    guard: int = 0
    blocks: int = 0  # 0 in a frame that only sounds


@functools.lru_cache(maxsize=8)
def tone_phases(antennas: int) -> Complexes:
    """(N, tones). Each antenna turns each tone its own way, so that no channel cancels many."""
    turns = pseudo_random("beacon", antennas * TONES).reshape(antennas, TONES)
    return np.exp(2j * np.pi * turns / 256).astype(np.complex64)


def with_signal_field(signal: SignalField, training: TrainingFormat) -> Complexes:
    """What the antennas send, (N, n): the training fields at amplitude 1, and then `signal`."""
    value, fields = 0, signal._replace(subcarriers=signal.subcarriers - 1)
    for width, field in zip(WIDTHS, fields, strict=True):
        value = value << width | field
    times = training.known_end - training.signal_start, training.signal_end - training.known_end
    tones = BINS, tone_phases(training.antennas), SIGNAL_PERIOD
    data = value.to_bytes(SIZE, "big")
    return native.with_signal_field(
        training.known_samples, data, *tones, *times, SIGNAL_OVER_TRAINING
    )


def read_signal_field(soft: Bytes) -> SignalField | None:
    """The field behind its soft bits, or None if there is none."""
    data = native.unprotect(soft, SIZE)
    if data is None:
        return None
    value, fields = int.from_bytes(data, "big"), []
    for width in reversed(WIDTHS):
        value, field = divmod(value, 1 << width)
        fields.append(field)
    version, run, number, halvings, adaptive, size, guard, blocks = reversed(fields)
    check_frame_version(version)
    return SignalField(version, run, number, halvings, bool(adaptive), size + 1, guard, blocks)


def check_frame_version(version: int) -> None:
    """Refuse frames that a later release sends."""
    if version > NEWEST_VERSION:
        raise ValueError(f"frames of version {version} are on the air: upgrade gr-ftnslp")

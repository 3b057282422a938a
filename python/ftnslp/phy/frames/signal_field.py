"""The SIGNAL field: what every receiver must know of a frame, whether it is served or not.

It is not precoded. It is an OFDM symbol, which a receiver equalises by the frame's sounding.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ...kernel import phy as native
from ...model.arrays import Complexes, Integers
from .sequences import pseudo_random
from .training import SIGNAL_PERIOD, TrainingFormat

NEWEST_VERSION = 3
WIDTHS = (4, 16, 16, 2, 1, 14, 10, 9)  # of the fields, in bits
SIZE = sum(WIDTHS) // 8
TONES = 4 * len(native.protect(bytes(SIZE)))  # of QPSK; they leave out the band's edge
ROBUST_COPIES = 4


class SignalField(NamedTuple):
    """The fields, in their order on the air."""

    version: int
    run: int  # drawn afresh each time that a transmitter starts
    number: int  # of the frame in its run, modulo 2¹⁶
    halvings: int  # of the sounding's window
    flag: bool  # what it means depends on the version
    subcarriers: int = 1
    guard: int = 0
    blocks: int = 0  # 0 in a frame that only sounds

    @property
    def adaptive(self) -> bool:
        """Whether pilots and headers are QPSK, and each header names its user's MCS."""
        return self.flag or self.version > 2

    @property
    def copies(self) -> int:
        """Of this field."""
        return ROBUST_COPIES if self.flag and self.version > 2 else 1


class SignalForm(NamedTuple):
    """How the field's bits lie on its tones."""

    name: str  # of the sequence that gives the antennas' phases
    stride: int  # between the frequencies of neighbouring tones
    splits_bits: bool  # the real parts carry the first half of the bits, and not every other one
    amplitude: float  # over that of the training fields; its peaks must not set the frame's
    is_clipped: bool  # at the training fields' amplitude
    copies: int = 1

    def known_samples(self, signal: SignalField, training: TrainingFormat) -> Complexes:
        """What the antennas send, (N, n): the training fields at amplitude 1, and then `signal`."""
        value, fields = 0, signal._replace(subcarriers=signal.subcarriers - 1)
        for width, field in zip(WIDTHS, fields, strict=True):
            value = value << width | field
        bits = np.unpackbits(np.frombuffer(native.protect(value.to_bytes(SIZE, "big")), np.uint8))
        parts = np.ascontiguousarray(bits.reshape(2, -1).T) if self.splits_bits else bits
        symbols = (parts.ravel() - 0.5).view(complex) * self.amplitude * math.sqrt(2 / TONES)
        times = np.arange(training.known_end, training.signal_end) - training.signal_start
        pieces = [training.known_samples]
        for bins, phases in zip(*_tones(self, training.antennas), strict=True):
            spectra = np.zeros((training.antennas, SIGNAL_PERIOD), complex)
            spectra[:, bins] = symbols * phases
            period = np.fft.ifft(spectra, norm="forward")
            if self.is_clipped:
                period /= np.maximum(np.abs(period), 1)
            pieces.append(period.take(times, axis=1, mode="wrap"))
        return np.concatenate(pieces, axis=1, dtype=np.complex64)

    def read(self, reader: native.TrainingReader, taps: Complexes) -> SignalField | None:
        """The field that `reader` has last sampled, or None if there is none of this form."""
        soft = reader.signal_field(taps, *_tones(self, len(taps)))
        data = native.unprotect(soft.reshape(-1, 2).T if self.splits_bits else soft, SIZE)
        if data is None:
            return None
        value, fields = int.from_bytes(data, "big"), []
        for width in reversed(WIDTHS):
            value, field = divmod(value, 1 << width)
            fields.append(field)
        version, run, number, halvings, flag, size, guard, blocks = reversed(fields)
        check_frame_version(version)
        return SignalField(version, run, number, halvings, bool(flag), size + 1, guard, blocks)


@functools.lru_cache(maxsize=32)
def _tones(form: SignalForm, antennas: int) -> tuple[Integers, Complexes]:
    """The bins (copies, tones), and the phases (copies, N, tones).

    Each antenna turns each tone its own way, so that no channel cancels many.
    """
    places = np.arange(TONES) * form.stride + np.arange(form.copies)[:, None] * (TONES // 4)
    turns = pseudo_random(form.name, form.copies * antennas * TONES).reshape(-1, antennas, TONES)
    phases = np.exp(2j * np.pi * turns / 256).astype(np.complex64)
    return (places % TONES - TONES // 2) % SIGNAL_PERIOD, phases


def check_frame_version(version: int) -> None:
    """Refuse frames that a later release sends."""
    if version > NEWEST_VERSION:
        raise ValueError(
            f"the transmitter sends frames of version {version}, and this release decodes only "
            f"versions up to {NEWEST_VERSION}: upgrade gr-ftnslp"
        )

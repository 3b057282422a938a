"""The CRC, and gr-fec's rate-1/2, constraint-length-7 convolutional code, a packet at a time.

Soft bits are bytes, as gr-fec takes them: 0 is a sure zero, and 255 a sure one.
"""

import ctypes
import functools
import zlib
from typing import Any

import numpy as np
from gnuradio import fec

from ..model.arrays import Bytes, Reals

POLYNOMIALS = [109, 79]
SOFT_SCALE = 40  # a symbol on target, leaving room for those that interference pushed outward
_new_capsule = ctypes.PYFUNCTYPE(
    ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p
)(("PyCapsule_New", ctypes.pythonapi))


def with_crc(data: bytes) -> bytes:
    """`data`, then its CRC-32."""
    return data + zlib.crc32(data).to_bytes(4, "big")


def without_crc(data: bytes) -> bytes | None:
    """The data before a CRC-32, if that is right."""
    return data[:-4] if len(data) > 4 and with_crc(data[:-4]) == data else None


def coded_size(size: int) -> int:
    """The bytes that `size` bytes become: twice as many, and the encoder's tail."""
    return 2 * size + 2


def soft_bytes(confidence: Reals) -> Bytes:
    """Soft bits of about ±1 as bytes."""
    return np.clip(confidence * SOFT_SCALE + 128, 0, 255).astype(np.uint8)


def hard_bytes(soft: Bytes) -> bytes:
    """Soft bits decided, and packed."""
    return np.packbits(soft >= 128).tobytes()


class Code:
    """An encoder and a decoder. Each thread needs its own."""

    def __init__(self) -> None:
        self._encoder = functools.lru_cache(16)(
            lambda bits: fec.cc_encoder_make(bits, 7, 2, POLYNOMIALS, 0, fec.CC_TERMINATED, False)
        )
        self._decoder = functools.lru_cache(16)(
            lambda bits: fec.cc_decoder.make(
                bits, 7, 2, POLYNOMIALS, 0, 0, fec.CC_TERMINATED, False
            )
        )

    def encode(self, data: bytes) -> bytes:
        """`coded_size(len(data))` bytes."""
        return np.packbits(self.bits(data)).tobytes()

    def bits(self, data: bytes) -> Bytes:
        """The same, a bit a byte."""
        bits = np.unpackbits(np.frombuffer(data, np.uint8))
        return _work(self._encoder(len(bits)), bits, 8 * coded_size(len(data)))

    def decode(self, soft: Bytes) -> bytes:
        """The likeliest data behind the soft bits of a whole code word."""
        bits = (len(soft) // 8 - 2) // 2 * 8
        return np.packbits(_work(self._decoder(bits), np.ascontiguousarray(soft), bits)).tobytes()


def _work(coder: Any, given: np.ndarray, produced: int) -> Bytes:
    # gr-fec's bindings take raw buffers as capsules. Its blocks would need a flowgraph a packet.
    result = np.zeros(produced, np.uint8)
    coder.generic_work(_capsule(given), _capsule(result))
    return result


def _capsule(array: np.ndarray) -> Any:
    return _new_capsule(array.__array_interface__["data"][0], None, None)

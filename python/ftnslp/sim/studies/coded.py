"""What the packet link's rate-1/2 code would make of a draw's symbols.

Random labels are some code word under some whitening. So a draw needs no second run: its soft
bits are turned to fit a word of our choice, and decoded.
"""

import numpy as np

from ...kernel import phy as native
from ...model.arrays import Complexes, Integers, Reals
from ...model.constellation import Constellation
from ...phy.mcs import CODED, SOFT_SCALE

CRC_BYTES = 4


def coded_bits(packet_bytes: int) -> int:
    """On the air, with the CRC and the code's tail."""
    return 8 * CODED.code.coded_size(packet_bytes + CRC_BYTES)


def packet_counts(
    constellation: Constellation,
    labels: Integers,
    received: Complexes,
    weights: Reals,
    packet_bytes: int,
    rng: np.random.Generator,
) -> dict[str, float]:
    """For blocks (B, K, M), whose symbols are as reliable as `weights` (K, M) say."""
    width, users = round(constellation.bits), labels.shape[1]
    shape = users, *labels.shape[::2], width
    in_order = np.ascontiguousarray(received.swapaxes(0, 1), np.complex64).ravel()
    soft = constellation.soft_bytes(in_order, SOFT_SCALE).reshape(shape) - 128.0
    sent = labels.swapaxes(0, 1)[..., None] >> np.arange(width)[::-1] & 1
    agreement = (soft * (2 * sent - 1) * weights[:, None, :, None]).reshape(users, -1)

    packet, length = rng.bytes(packet_bytes), coded_bits(packet_bytes)
    bits = np.unpackbits(np.frombuffer(native.protect(packet), np.uint8))
    words = agreement[:, : agreement.shape[1] // length * length].reshape(-1, length)
    # A random interleaver, or OFDM's neighbouring subcarriers would fade together.
    words = words[:, rng.permutation(length)] * (2.0 * bits - 1)
    heard = np.clip(np.rint(words + 127.5), 0, 255).astype(np.uint8)
    return {
        "packets": len(heard),
        "packet_errors": sum(native.unprotect(word, packet_bytes) != packet for word in heard),
        "code_rate": 8 * packet_bytes / length,
    }

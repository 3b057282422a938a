"""Finds the SINR at which each modulation and coding scheme loses 3% of its packets in white noise.

Prints the thresholds of phy/mcs.py for the LDPC code. With the argument `convolutional`, it prints
those for the convolutional code of frame version 2.
"""

import sys
import zlib
from collections.abc import Callable

import numpy as np
from gnuradio.ftnslp.channels.profiles import complex_normal
from gnuradio.ftnslp.kernel import ldpc
from gnuradio.ftnslp.model.constellation import constellation
from gnuradio.ftnslp.phy.ldpc_field import qam_points, segmentation
from gnuradio.ftnslp.phy.mcs import LDPC_MCS_TABLE, MCS_TABLE, SOFT_SCALE, Mcs

PACKETS, LOSS = 400, 0.03
FRAME_SYMBOLS = 100_000  # so that the code blocks are nearly full


def convolutional_loss(mcs: Mcs, sinr_db: float, packets: int = PACKETS) -> float:
    rng, points = np.random.default_rng(0), constellation(mcs.constellation)
    code, width, delivered = mcs.rate.code, round(points.bits), 0
    for sequence in range(packets):
        bits = np.unpackbits(np.frombuffer(code.encode_packet(sequence, rng.bytes(680)), np.uint8))
        labels = (
            np.pad(bits, (0, -len(bits) % width)).reshape(-1, width) @ 2 ** np.arange(width)[::-1]
        )
        received = points.points[labels] + complex_normal(rng, labels.shape) / 10 ** (sinr_db / 20)
        delivered += len(code.decode_packet(points.soft_bytes(received, SOFT_SCALE)[: len(bits)]))
    return 1 - delivered / packets


def ldpc_words(mcs: Mcs, sinr_db: float, packets: int) -> tuple[ldpc.Code, np.ndarray]:
    """The code, and the ratios (packets, bits) that the link's demapper gives."""
    _, _, code, width = segmentation(FRAME_SYMBOLS, LDPC_MCS_TABLE.index(mcs))
    rng, noise, ratios = np.random.default_rng(0), 10 ** (-sinr_db / 10), []
    for _ in range(packets):
        data = rng.bytes(code.data_bytes - 4)
        bits = code.encode(data + zlib.crc32(data).to_bytes(4, "big")).reshape(width, -1)
        symbols = qam_points(width)[2 ** np.arange(width)[::-1] @ bits]
        symbols += np.sqrt(noise) * complex_normal(rng, symbols.shape)
        ratios.append(ldpc.HeardSymbols(symbols, np.array([noise])).ratios(width).ravel())
    return code, np.array(ratios)


def ldpc_loss(mcs: Mcs, sinr_db: float, packets: int = PACKETS) -> float:
    code, ratios = ldpc_words(mcs, sinr_db, packets)
    return float(np.mean(code.decode(ratios)[1] == 0))


def threshold_db(loss: Callable[..., float], mcs: Mcs) -> float:
    low = 10 * np.log10(2**mcs.bits - 1)  # Shannon's limit
    high = low + 8
    for step in range(8):
        middle = (low + high) / 2
        fails = loss(mcs, middle, PACKETS if step > 4 else PACKETS // 10) > LOSS
        low, high = (middle, high) if fails else (low, middle)
    return high


if __name__ == "__main__":
    old = sys.argv[1:] == ["convolutional"]
    for each in MCS_TABLE if old else LDPC_MCS_TABLE:
        found = threshold_db(convolutional_loss if old else ldpc_loss, each)
        gap = found - 10 * np.log10(2**each.bits - 1)
        print(
            f"{each}: {each.bits:.2f} bits per symbol, SINR {found:.1f} dB, "
            f"{gap:.1f} dB above the Shannon limit",
            flush=True,
        )

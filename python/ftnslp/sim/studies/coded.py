"""What one of the packet link's codes would make of a draw's symbols.

Random labels are some code word under some whitening. So a draw needs no second run: its soft
bits are turned to fit a word of our choice, and decoded.
"""

import math
import zlib

import numpy as np
import scipy.special

from ...kernel import ldpc, phy
from ...model.arrays import Complexes, Integers, Reals
from ...model.constellation import Constellation
from ...phy.mcs import CODED, SOFT_SCALE

CRC_BYTES = 4
FITTED_BITS, NEWTON_STEPS = 4096, 8


class PacketCode:
    """Packets of `packet_bytes` with a CRC, of which each takes `length` bits on the air."""

    packet_bytes_range: tuple[int, int]
    rate_range: tuple[float, float]
    length: int

    def __init__(self, packet_bytes: int, rate: float) -> None:
        self.packet_bytes = packet_bytes

    def counts(
        self,
        constellation: Constellation,
        labels: Integers,
        received: Complexes,
        weights: Reals,
        rng: np.random.Generator,
    ) -> dict[str, float]:
        """For blocks (B, K, M), whose symbols are as reliable as `weights` (…, K, M) say."""
        width, users, length = round(constellation.bits), labels.shape[1], self.length
        in_order = np.ascontiguousarray(received.swapaxes(0, 1), np.complex64).ravel()
        soft = self._soft_bits(constellation, in_order).reshape(users, *labels.shape[::2], width)
        sent = labels.swapaxes(0, 1)[..., None] >> np.arange(width)[::-1] & 1
        weights = np.broadcast_to(weights, labels.shape).swapaxes(0, 1)
        agreement = (soft * (2 * sent - 1) * weights[..., None]).reshape(users, -1)

        packet = rng.bytes(self.packet_bytes)
        words = agreement[:, : agreement.shape[1] // length * length].reshape(users, -1, length)
        # A random interleaver, or OFDM's neighbouring subcarriers would fade together.
        words = words[..., rng.permutation(length)]
        return {
            "packets": words.size // length,
            "packet_errors": self._errors(packet, words),
            "code_rate": 8 * self.packet_bytes / length,
        }

    def _soft_bits(self, constellation: Constellation, symbols: Complexes) -> Reals:
        """(symbols, bits), positive for a one."""
        raise NotImplementedError

    def _errors(self, packet: bytes, words: Reals) -> int:
        """For soft bits (K, packets, length) that are positive where they are right."""
        raise NotImplementedError


class ConvolutionalCode(PacketCode):
    """That of frames of versions 1 and 2, with constraint length 7."""

    packet_bytes_range, rate_range = (1, 8000), (0.5, 0.5)

    def __init__(self, packet_bytes: int, rate: float) -> None:
        super().__init__(packet_bytes, rate)
        self.length = 8 * CODED.code.coded_size(packet_bytes + CRC_BYTES)

    def _soft_bits(self, constellation: Constellation, symbols: Complexes) -> Reals:
        return constellation.soft_bytes(symbols, SOFT_SCALE) - 128.0

    def _errors(self, packet: bytes, words: Reals) -> int:
        bits = np.unpackbits(np.frombuffer(phy.protect(packet), np.uint8))
        heard = np.clip(np.rint(words * (2.0 * bits - 1) + 127.5), 0, 255).astype(np.uint8)
        rows = heard.reshape(-1, self.length)
        return sum(phy.unprotect(word, len(packet)) != packet for word in rows)


class LdpcCode(PacketCode):
    """5G NR's, as in frames of version 3. A packet is one code block."""

    packet_bytes_range, rate_range = (12, 1052), (0.1, 0.92)

    def __init__(self, packet_bytes: int, rate: float) -> None:
        super().__init__(packet_bytes, rate)
        self.length = round(8 * (packet_bytes + CRC_BYTES) / rate)

    def _soft_bits(self, constellation: Constellation, symbols: Complexes) -> Reals:
        width = round(constellation.bits)
        nearest = np.full((2, width, len(symbols)), np.inf, np.float32)
        for label, point in enumerate(constellation.points.astype(np.complex64)):
            distances = np.abs(symbols - point) ** 2
            for place in range(width):
                least = nearest[label >> width - 1 - place & 1, place]
                np.minimum(least, distances, out=least)
        return np.asarray(nearest[0] - nearest[1]).T

    def _errors(self, packet: bytes, words: Reals) -> int:
        block = packet + zlib.crc32(packet).to_bytes(CRC_BYTES, "big")
        code = ldpc.Code(len(block), self.length)
        scales = ldpc.LLR_SCALE * np.array([_likelihood_scale(each.ravel()) for each in words])
        ratios = np.rint(words * scales[:, None, None] * (1.0 - 2 * code.encode(block)))
        ratios = np.clip(ratios, -ldpc.MAX_LLR, ldpc.MAX_LLR).astype(np.int8)
        data, _ = code.decode(ratios.reshape(-1, self.length))
        return sum(row.tobytes() != block for row in data)


CODES: dict[str, type[PacketCode]] = {"convolutional": ConvolutionalCode, "ldpc": LdpcCode}


def _likelihood_scale(agreement: Reals) -> float:
    """The s that makes s·agreement a log-likelihood ratio, as a receiver would learn from pilots.

    It minimises the mean of log(1 + exp(−s·agreement)), which assumes nothing of the precoder.
    """
    sample, scale = agreement[:: math.ceil(len(agreement) / FITTED_BITS)].astype(float), 0.0
    for _ in range(NEWTON_STEPS):
        wrong = scipy.special.expit(-scale * sample)
        scale += float(wrong @ sample / ((wrong * (1 - wrong)) @ sample**2 + 1e-300))
    return max(scale, 0)

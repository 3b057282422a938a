"""The SINR at which each MCS loses 3% of its 680-byte packets, in white noise.

Prints the figures of phy/mcs.py.
"""

import numpy as np
from gnuradio.ftnslp.channels.profiles import complex_normal
from gnuradio.ftnslp.model.constellation import constellation
from gnuradio.ftnslp.phy.mcs import MCS_TABLE, SOFT_SCALE, Mcs

PACKETS, LOSS = 400, 0.03


def loss(mcs: Mcs, sinr_db: float) -> float:
    rng, points = np.random.default_rng(0), constellation(mcs.constellation)
    code, width, delivered = mcs.rate.code, round(points.bits), 0
    for sequence in range(PACKETS):
        bits = np.unpackbits(np.frombuffer(code.encode_packet(sequence, rng.bytes(680)), np.uint8))
        labels = (
            np.pad(bits, (0, -len(bits) % width)).reshape(-1, width) @ 2 ** np.arange(width)[::-1]
        )
        received = points.points[labels] + complex_normal(rng, labels.shape) / 10 ** (sinr_db / 20)
        delivered += len(code.decode_packet(points.soft_bytes(received, SOFT_SCALE)[: len(bits)]))
    return 1 - delivered / PACKETS


if __name__ == "__main__":
    for mcs in MCS_TABLE:
        low, high = 0.0, 32.0
        for _ in range(8):
            middle = (low + high) / 2
            low, high = (middle, high) if loss(mcs, middle) > LOSS else (low, middle)
        print(f"{mcs}: {high:.1f} dB", flush=True)

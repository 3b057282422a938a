"""The SINR at which each mode loses 3% of its 680-byte packets, in white noise.

Prints the figures of packets/modes.py.
"""

import numpy as np
from gnuradio.ftnslp.channels.profiles import complex_normal
from gnuradio.ftnslp.model.constellation import constellation
from gnuradio.ftnslp.phy.mcs import MCS_TABLE, SOFT_SCALE, Mcs
from gnuradio.ftnslp.phy.packets import Decoder, Encoder

PACKETS, LOSS = 400, 0.03


def loss(mode: Mcs, sinr_db: float) -> float:
    rng, points = np.random.default_rng(0), constellation(mode.constellation)
    encoder, decoder, width = Encoder(False), Decoder(False), round(points.bits)
    encoder.rate = decoder.rate = mode.rate
    for _ in range(PACKETS):
        bits = np.unpackbits(np.frombuffer(encoder.encode(rng.bytes(680)), np.uint8))
        labels = (
            np.pad(bits, (0, -len(bits) % width)).reshape(-1, width) @ 2 ** np.arange(width)[::-1]
        )
        received = points.points[labels] + complex_normal(rng, labels.shape) / 10 ** (sinr_db / 20)
        decoder.decode(points.soft_bytes(received, SOFT_SCALE)[: len(bits)])
    return 1 - decoder.delivered() / PACKETS


if __name__ == "__main__":
    for mode in MCS_TABLE:
        low, high = 0.0, 32.0
        for _ in range(8):
            middle = (low + high) / 2
            low, high = (middle, high) if loss(mode, middle) > LOSS else (low, middle)
        print(f"{mode}: {high:.1f} dB", flush=True)

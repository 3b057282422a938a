"""Finds the SNR that gives 1% packet loss on the virtual radio, for frame versions 1 and 2.

Prints the table of docs/explanation/goodput.md.
"""

import functools
import io
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from gnuradio import ftnslp
from gnuradio.ftnslp.channels.impairments import Impairments
from gnuradio.ftnslp.processor import use_one_blas_thread
from gnuradio.ftnslp.sim.closed_loop import ClosedLoop

DRAWS, SECONDS, PIECE = 20, 0.12, 635  # with its offset, a piece is a payload of 640 bytes
LOWEST_SNR_DB = 14
VERSIONS = {
    1: {"lookahead": "auto"},
    2: {"padding": "cyclic", "subcarriers": 1024, "frame_symbols": "auto"},
}


def loss(link: ftnslp.Link, snr_db: float, seed: int) -> float:
    faults = Impairments(snr_db=snr_db, cfo_hz=10e3, sfo_ppm=5, doppler_hz=0.1)
    files = [io.BytesIO(bytes(10**6)) for _ in range(link.users)]
    paths = ftnslp.random_channel(link, seed=seed)
    loop = ClosedLoop(link, paths, faults, seed, files, PIECE, None, lambda _: None)
    loop.transmitter.duration = SECONDS
    loop.run()
    delivered = sum(each.receiver.delivery.packets.delivered for each in loop.receivings)
    return 1 - delivered / sum(loop.sending.figures()["sent_packets"])


def needed_snr(size: int, version: int) -> float:
    """Steps up a decibel at a time, and interpolates the logarithm of the loss."""
    link = ftnslp.Link(users=size, antennas=size, nyquist_period=1.25e-6, **VERSIONS[version])
    snr_db, previous = LOWEST_SNR_DB, None
    with ProcessPoolExecutor() as pool:
        while True:
            lost = np.mean(list(pool.map(functools.partial(loss, link, snr_db), range(DRAWS))))
            print(
                f"{size}×{size}, version {version}, {snr_db} dB: {lost:.2%} lost", file=sys.stderr
            )
            if lost <= 0.01:
                if previous is None:
                    sys.exit(f"the loss is already under 1% at {snr_db} dB: reduce LOWEST_SNR_DB")
                return snr_db - np.log(0.01 / max(lost, 1e-4)) / np.log(previous / max(lost, 1e-4))
            snr_db, previous = snr_db + 1, lost


if __name__ == "__main__":
    use_one_blas_thread()
    print("| users × antennas | SNR, frame version 1 | SNR, frame version 2 |")
    for size in (2, 4):
        first, second = (needed_snr(size, version) for version in VERSIONS)
        print(f"| {size}×{size} | {first:.1f} dB | {second:.1f} dB |")

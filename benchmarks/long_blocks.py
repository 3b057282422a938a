"""Compares cyclic blocks with look-ahead in energy, peak and errors, over 20 channel realisations.

Prints the tables of docs/explanation/solvers.md.
"""

import resource
import warnings

import numpy as np
from gnuradio import ftnslp
from gnuradio.ftnslp.model.link import alphabet
from gnuradio.ftnslp.model.merit import stream_energy
from gnuradio.ftnslp.processor import use_one_blas_thread
from gnuradio.ftnslp.waveform.propagation import convolve, windows
from gnuradio.ftnslp.waveform.resampler import shaper
from tqdm import trange

DRAWS, SYMBOLS = 20, 16384


def measure(link: ftnslp.Link, taps: np.ndarray) -> list[float]:
    """Energy per symbol and the peak in dB, errors, the guard, and iterations per block."""
    size = link.subcarriers
    labels = np.random.default_rng(1).integers(len(link.points), size=(link.users, SYMBOLS))
    labels = labels.reshape(link.users, -1, size).swapaxes(0, 1)
    precoder = ftnslp.Precoder(link, taps)
    x, iterations = precoder.precode(link.points[labels]), precoder.stats.iterations.mean()
    streams = precoder.serialise(np.concatenate([x, precoder.flush()]), last=True)
    y = windows(convolve(taps, streams), len(labels), size + precoder.guard, precoder.delay, size)
    errors = np.sum(alphabet(link).decide(y / link.amplitudes[:, None]) != labels)
    pulse = shaper(link, link.antennas)
    peak = max(np.abs(pulse.push(streams)).max(), np.abs(pulse.flush()).max())
    energy = stream_energy(link, streams) / labels.size
    return [10 * np.log10(energy), 20 * np.log10(peak), errors, precoder.guard, iterations]


def compare(constellation: str, channel: str) -> None:
    sliding, rows = ftnslp.Link(constellation=constellation, guard=0, lookahead=16), []
    cyclic = ftnslp.Link(constellation=constellation, padding="cyclic", subcarriers=1024)
    for seed in trange(DRAWS, leave=False, disable=None):
        taps = ftnslp.equivalent_taps(sliding, ftnslp.random_channel(sliding, channel, seed))
        rows.append([measure(cyclic, taps), measure(sliding, taps)])
    ours, theirs = np.transpose(rows, (1, 2, 0))
    energy, peak = np.median(ours[:2] - theirs[:2], axis=1)
    print(
        f"| {constellation} | {channel} | {energy:+.2f} dB | {peak:+.2f} dB | {ours[2].sum():.0f} "
        f"| {np.median(ours[3]):.0f} | {np.median(ours[4]):.0f} ({ours[4].max():.0f}) |"
    )


def largest() -> None:
    link = ftnslp.Link(users=32, antennas=64, padding="cyclic", subcarriers=1024)
    precoder = ftnslp.Precoder(link, ftnslp.equivalent_taps(link, ftnslp.random_channel(link)))
    precoder.precode(np.random.default_rng(1).choice(link.points, (16, 32, 1024)))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"32×64: {precoder.stats.seconds.mean() / 1024e-6:.1f} µs per symbol, {megabytes:.0f} MB")


if __name__ == "__main__":
    use_one_blas_thread()
    warnings.simplefilter("ignore", ftnslp.LinkWarning)
    largest()  # first, while the peak of memory is its own
    print("Cyclic blocks. The energy and the peak are medians, relative to look-ahead.")
    print("| constellation | channel | energy | peak | errors | guard | iterations (maximum) |")
    for channel in ("exponential", "flat"):
        for constellation in ("qpsk", "16qam"):
            compare(constellation, channel)

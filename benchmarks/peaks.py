"""Measures the gain and the cost of a peak limit, over 20 channel realisations.

Prints the table of docs/explanation/peaks.md.
"""

import warnings

import numpy as np
from gnuradio import ftnslp
from gnuradio.ftnslp.model.link import alphabet
from gnuradio.ftnslp.model.merit import stream_energy
from gnuradio.ftnslp.processor import use_one_blas_thread
from gnuradio.ftnslp.waveform.propagation import convolve, windows
from gnuradio.ftnslp.waveform.resampler import shaper
from tqdm import trange

DRAWS, BLOCKS, TIMINGS, OVERSAMPLING = 20, 32, 5, 8
CASES = [  # users, antennas, constellation, channel, limit
    (4, 4, "qpsk", "exponential", 6),
    (4, 4, "qpsk", "exponential", 7),
    (4, 4, "qpsk", "exponential", 5),
    (2, 4, "qpsk", "exponential", 6),
    (2, 2, "qpsk", "exponential", 6),
    (4, 4, "16qam", "exponential", 6),
    (4, 4, "qpsk", "flat", 6),
]


def measure(link: ftnslp.Link, taps: np.ndarray, labels: np.ndarray) -> list[float]:
    """The stream's true peak and energy in dB, its errors, and its blocks' median peak."""
    precoder = ftnslp.Precoder(link, taps)
    streams = precoder.serialise(precoder.precode(link.points[labels]), last=True)
    size = link.subcarriers
    y = windows(convolve(taps, streams), len(labels), size + precoder.guard, precoder.delay, size)
    errors = np.sum(alphabet(link).decide(y / link.amplitudes[:, None]) != labels)
    pulse = shaper(link.replace(sample_rate=OVERSAMPLING / link.symbol_period), link.antennas)
    peak = max(np.abs(pulse.push(streams)).max(), np.abs(pulse.flush()).max())
    energy = stream_energy(link, streams)
    return [20 * np.log10(peak), 10 * np.log10(energy), errors, np.median(precoder.stats.papr_db)]


def time_ratio(links: list[ftnslp.Link], taps: np.ndarray, labels: np.ndarray) -> float:
    """Of the kernel alone. The two take turns, and each block counts at its fastest."""
    precoders, seconds = [ftnslp.Precoder(link, taps) for link in links], []
    for precoder in precoders * TIMINGS:
        precoder.precode(precoder.link.points[labels])
        seconds.append(precoder.stats.seconds)
    free, limited = np.reshape(seconds, (TIMINGS, 2, -1)).min(axis=0).sum(axis=1)
    return limited / free


def compare(users: int, antennas: int, constellation: str, channel: str, limit: float) -> None:
    shape = {"users": users, "antennas": antennas, "subcarriers": 1024}
    free = ftnslp.Link(**shape, constellation=constellation, padding="cyclic")
    links, rows = [free, free.replace(papr_db=limit)], []
    for seed in trange(DRAWS, leave=False, disable=None):
        taps = ftnslp.equivalent_taps(free, ftnslp.random_channel(free, channel, seed))
        labels = np.random.default_rng(seed).integers(len(free.points), size=(BLOCKS, users, 1024))
        before, after = (measure(link, taps, labels) for link in links)
        rows.append(
            [
                before[0] - after[0],
                after[1] - before[1],
                *after[2:],
                time_ratio(links, taps, labels),
            ]
        )
    fall, energy, errors, reached, ratio = np.transpose(rows)
    print(
        f"| {users}×{antennas} {constellation} | {channel} | {limit} | {np.median(reached):.1f} "
        f"| {np.median(fall):.1f} ({fall.min():.1f}) "
        f"| {np.median(energy):.2f} ({energy.max():.2f}) "
        f"| {errors.sum():.0f} | {np.median(ratio):.1f} ({ratio.max():.1f}) |"
    )


if __name__ == "__main__":
    use_one_blas_thread()
    warnings.simplefilter("ignore", ftnslp.LinkWarning)
    print("Medians over the channel realisations, with the worst case in brackets.")
    print(
        "| link | channel | limit, dB | peak reached, dB | peak reduction, dB | extra energy, dB "
        "| symbol errors | time relative to no limit |"
    )
    for case in CASES:
        compare(*case)

"""Compares look-ahead with the paper's scheme, and projected CSI with raw CSI.

Each figure is from 20 channel realisations. Prints the tables of docs/explanation/solvers.md and
docs/explanation/model.md.
"""

import warnings

import numpy as np
from gnuradio import ftnslp
from gnuradio.ftnslp.channels.fading import estimated
from gnuradio.ftnslp.channels.profiles import complex_normal
from gnuradio.ftnslp.model.constellation import NAMED
from gnuradio.ftnslp.model.link import alphabet, lookahead_samples
from gnuradio.ftnslp.model.merit import stream_energy
from gnuradio.ftnslp.processor import use_one_blas_thread
from gnuradio.ftnslp.waveform.propagation import received_symbols
from tqdm import trange

DRAWS, BLOCKS, LONG_STREAM = 20, 100, 32_000


def measure(
    link: ftnslp.Link, taps: np.ndarray, csi: np.ndarray, noise: float, blocks: int = BLOCKS
) -> list[float]:
    """The error rate, the energy per symbol over the target in dB, and the guard."""
    rng = np.random.default_rng(1)
    labels = rng.integers(len(link.points), size=(blocks, link.users, link.subcarriers))
    precoder = ftnslp.Precoder(link, csi)
    x = np.concatenate([precoder.precode(link.points[labels]), precoder.flush()])
    y = received_symbols(taps, x, precoder.guard, precoder.delay)
    y = (y + noise * complex_normal(rng, y.shape)) / link.amplitudes[:, None]
    energy = stream_energy(link, precoder.serialise(x)) / labels.size / link.amplitudes[0] ** 2
    return [np.mean(alphabet(link).decide(y) != labels), 10 * np.log10(energy), precoder.guard]


def compare_schemes(constellation: str, channel: str) -> None:
    link, rows = ftnslp.Link(constellation=constellation), []
    for seed in trange(DRAWS, leave=False, disable=None):
        taps = ftnslp.equivalent_taps(link, ftnslp.random_channel(link, channel, seed))
        plain, sliding = (
            measure(link.replace(guard=0, lookahead=length), taps, taps, 0) for length in (0, 16)
        )
        guarded = [measure(link.replace(guard=g), taps, taps, 0) for g in ("auto", 7, "half")]
        best = min((each for each in guarded if each[0] < 1e-3), key=lambda each: each[1])
        rows.append(
            [plain[0], sliding[0], sliding[1] - guarded[1][1], sliding[1] - best[1], best[2]]
        )
    plain, sliding, over_seven, extra, guard = np.transpose(rows)
    print(
        f"| {constellation} | {channel} | {np.mean(plain):.1%} | {np.mean(sliding):.4%} "
        f"| {np.median(over_seven):+.2f} dB | {np.median(extra):+.2f} dB | {np.median(guard):.0f} |"
    )


def long_streams(constellation: str) -> None:
    """With automatic guard, delay and look-ahead, at 2×2, where an error floor is most likely."""
    cells = []
    for channel, size in (("flat", 32), ("exponential", 16), ("exponential", 32)):
        link = ftnslp.Link(users=2, antennas=2, subcarriers=size, lookahead="auto")
        link, counts = link.replace(constellation=constellation), np.zeros(3, int)
        for seed in trange(DRAWS, leave=False, disable=None):
            taps = ftnslp.equivalent_taps(link, ftnslp.random_channel(link, channel, seed))
            with warnings.catch_warnings(record=True) as said:
                warnings.simplefilter("always")
                errors, _, guard = measure(link, taps, taps, 0, LONG_STREAM // size)
            warned = any("can make errors" in str(each.message) for each in said)
            counts += guard > 0, errors > 0, errors > 0 and not warned
        cells.append(" / ".join(map(str, counts)))
    print(f"| {constellation} | {lookahead_samples(link)} |", " | ".join(cells), "|", flush=True)


def compare_csi(channel: str, lookahead: int) -> None:
    link, errors = ftnslp.Link(lookahead=lookahead), []
    for seed in trange(DRAWS, leave=False, disable=None):
        taps = ftnslp.equivalent_taps(link, ftnslp.random_channel(link, channel, seed))
        csi = estimated(taps, -20, np.random.default_rng([seed, 1]))
        links = link, link.replace(expected_csi_error_db=-20)
        errors.append([measure(each, taps, csi, 1)[0] for each in links])
    raw, projected = np.mean(errors, axis=0)
    print(f"| {channel} | {lookahead} | {raw:.2%} | {projected:.2%} |")


if __name__ == "__main__":
    use_one_blas_thread()
    warnings.simplefilter("ignore", ftnslp.LinkWarning)
    print("Realisations with a guard / with errors / with errors and no warning, at 2×2.")
    print("| constellation | look-ahead | flat, M = 32 | multipath, M = 16 | multipath, M = 32 |")
    for name in NAMED:
        long_streams(name)
    print("\nSymbol error rates with no guard and no noise, and the energy of look-ahead.")
    print(
        "| constellation | channel | errors, paper's scheme | errors, look-ahead "
        "| energy relative to a guard of 7 | energy relative to the best guard | best guard |"
    )
    for channel in ("flat", "exponential"):
        for constellation in ("qpsk", "16qam"):
            compare_schemes(constellation, channel)
    print("\nSymbol error rates with a CSI error of −20 dB.")
    print("| channel | look-ahead | raw CSI | projected CSI |")
    for channel in ("flat", "exponential"):
        for lookahead in (0, 16):
            compare_csi(channel, lookahead)

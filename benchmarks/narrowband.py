"""Times `narrowband.precode` against SciPy's non-negative least squares (NNLS), for QPSK."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy
from gnuradio import ftnslp
from gnuradio.ftnslp import narrowband
from scipy.optimize import nnls

CASES = (12, 12, 100, 200), (12, 12, 1, 3000), (8, 8, 64, 200), (128, 256, 20, 4)


def by_nnls(h: np.ndarray, s: np.ndarray) -> np.ndarray:
    """All that can be done once per channel is done outside the inner loop."""
    results = []
    for matrix, symbols in zip(h, s, strict=True):
        w = np.linalg.pinv(matrix)
        real = np.block([[w.real, -w.imag], [w.imag, w.real]])
        parts = np.concatenate([symbols.real, symbols.imag])
        x = real @ parts
        for column, signs in zip(x.T, np.sign(parts).T, strict=True):
            moves = real * signs
            column += moves @ nnls(moves, -column)[0]
        results.append(x[: len(w)] + 1j * x[len(w) :])
    return np.array(results)


def best_time(work: Callable[[], np.ndarray]) -> tuple[np.ndarray, float]:
    seconds = []
    for _ in range(5):
        began = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - began)
    return result, min(seconds)


def main() -> None:
    rng = np.random.default_rng(1)
    print(f"SciPy {scipy.__version__}. Times are per symbol vector.")
    print("| K×N | vectors per channel | ftnslp, µs | NNLS, µs | ratio | largest relative error |")
    for users, antennas, length, count in CASES:
        h = rng.normal(size=(count, users, antennas, 2)).view(complex)[..., 0]
        s = rng.choice(ftnslp.Link().points, (count, users, length))
        (x, ours), (exact, theirs) = (
            best_time(partial(each, h, s)) for each in (narrowband.precode, by_nnls)
        )
        error = np.max(np.linalg.norm(x - exact, axis=1) / np.linalg.norm(exact, axis=1))
        unit = 1e6 / (count * length)
        times = f"{ours * unit:.2f} | {theirs * unit:.0f} | {theirs / ours:.0f}"
        print(f"| {users}×{antennas} | {length} | {times} | {error:.0e} |")


if __name__ == "__main__":
    main()

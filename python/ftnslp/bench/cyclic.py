"""Times cyclic blocks against look-ahead, their FFTs alone, and a general-purpose solver."""

import contextlib
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..channels.fading import estimated
from ..channels.paths import equivalent_taps
from ..channels.profiles import random_channel
from ..kernel import cyclic as native
from ..model import pulse
from ..model.link import Link
from ..model.padding import LONG_BLOCK
from ..precoding.cyclic.scheme import MIN_REGULARISATION
from ..precoding.precoder import Precoder
from ..precoding.scaling import SLIDING_ENERGY_FLOOR, normalised
from .cases import median_time, timed

SIZES = {"cyclic-4": 4, "cyclic-8": 8, "cyclic-16": 16}  # K = N, with QPSK on 12 paths
BLOCKS = 16  # per call
CSI_ERROR_DB = -30.0
PEER = "SciPy L-BFGS-B"


def compare(size: int, draws: int, seconds: float, step: Callable[[], None]) -> dict[str, Any]:
    """Nanoseconds per symbol period: medians over draws, each timed for about `seconds`."""
    link = Link(users=size, antennas=size, subcarriers=LONG_BLOCK, padding="cyclic")
    rows = []
    for seed in range(draws):
        taps = equivalent_taps(link, random_channel(link, seed=seed))
        rows.append(_one_draw(link, taps, seconds, np.random.default_rng([seed, 1])))
        step()
    return {key: float(np.median([row[key] for row in rows])) for key in rows[0]}


def csi_latency(draws: int) -> float:
    """Milliseconds from estimated taps to the first block at 4×4, projection included."""
    link = Link(subcarriers=LONG_BLOCK, padding="cyclic", expected_csi_error_db=CSI_ERROR_DB)

    def first_block(taps: np.ndarray, symbols: np.ndarray) -> None:
        Precoder(link, taps).precode(symbols)

    times = []
    for seed in range(draws):
        rng = np.random.default_rng([seed, 1])
        taps = estimated(equivalent_taps(link, random_channel(link, seed=seed)), CSI_ERROR_DB, rng)
        times.append(median_time(partial(first_block, taps, _symbols(link, 1, rng))))
    return 1e3 * float(np.median(times))


def _one_draw(
    link: Link, taps: np.ndarray, seconds: float, rng: np.random.Generator
) -> dict[str, float]:
    # The delay is the one that frames take. Searching for it would outlast the measurement.
    profile = np.cumsum(np.sum(np.abs(taps) ** 2, axis=(0, 1)))
    delay = int(np.searchsorted(profile, 0.7 * profile[-1])) + 1
    short = link.replace(padding="zero", subcarriers=32, lookahead=16, guard=0, delay=delay)
    ours, sliding = Precoder(link, taps), Precoder(short, taps)
    symbols, short_symbols = _symbols(link, BLOCKS, rng), _symbols(short, 1024 // link.users, rng)
    ours.precode(symbols)
    sliding.precode(short_symbols[:2])
    iterations = float(ours.stats.iterations.mean())
    transforms = round(BLOCKS * (link.users * (2 * iterations + 1) + link.antennas))

    times: list[list[float]] = []
    deadline = time.perf_counter() + seconds
    while not times or time.perf_counter() < deadline:  # in turn, so that all see the same machine
        times.append(
            [
                median_time(partial(ours.precode, symbols), 5) / symbols[:, 0].size,
                native.time_transforms(link.subcarriers, transforms) / symbols[:, 0].size,
                native.time_transforms(link.subcarriers, transforms, True) / symbols[:, 0].size,
                timed(partial(sliding.precode, short_symbols)) / short_symbols[:, 0].size,
            ]
        )
    own, floor, fftw, lookahead = 1e9 * np.median(times, axis=0)
    peer, excess = _general_solver(link, taps, symbols[0], ours.stats.energy[0])
    return {
        "ftnslp": own,
        "sweeps": iterations,
        "floor": floor,
        "fftw": fftw,
        "lookahead": lookahead,
        "lookahead_ratio": lookahead / own,
        "peer": 1e9 * peer / link.subcarriers,
        "peer_ratio": 1e9 * peer / link.subcarriers / own,
        "peer_excess_db": excess,
    }


def _symbols(link: Link, blocks: int, rng: np.random.Generator) -> np.ndarray:
    return rng.choice(link.points, (blocks, link.users, link.subcarriers))


def _general_solver(
    link: Link, taps: np.ndarray, symbols: np.ndarray, energy: float
) -> tuple[float, float]:
    """Its seconds for one QPSK block, and its energy over ours in dB.

    It gets bounds alone, a gradient by FFT, and the right to stop as soon as it is within the
    tolerance of our energy, with no proof. A solver that wants matrices would have 2KM × 2KM.
    """
    from scipy import fft
    from scipy.optimize import Bounds, minimize

    unit_taps, scale = normalised(link, taps)
    response = fft.fft(unit_taps, link.subcarriers).transpose(2, 0, 1)
    shape = pulse.folded_spectrum(link.subcarriers, pulse.spacing(link), link.rolloff)
    matched = response.conj().swapaxes(1, 2) / (shape + SLIDING_ENERGY_FLOOR)[:, None, None]
    cost = np.linalg.inv(response @ matched + MIN_REGULARISATION * np.eye(link.users))
    corners = np.ascontiguousarray(symbols.T).view(float).ravel()

    def spectrum(point: np.ndarray) -> np.ndarray:
        return fft.fft(point.view(complex).reshape(-1, link.users), axis=0, norm="ortho")[..., None]

    def excess_db(point: np.ndarray) -> float:
        samples = matched @ (cost @ spectrum(point)) * link.amplitudes[0] / scale
        return float(10 * np.log10(shape @ np.sum(np.abs(samples) ** 2, axis=(1, 2)) / energy))

    def value_and_gradient(point: np.ndarray) -> tuple[float, np.ndarray]:
        half = fft.ifft((cost @ spectrum(point))[..., 0], axis=0, norm="ortho").view(float).ravel()
        return float(point @ half), 2 * half

    judging, reached = 0.0, np.inf

    def judge(point: np.ndarray) -> None:
        nonlocal judging, reached
        began, reached = time.perf_counter(), excess_db(point)
        judging += time.perf_counter() - began
        if reached < link.tolerance_db:
            raise _CloseEnough

    bounds = Bounds(np.where(corners > 0, corners, -np.inf), np.where(corners < 0, corners, np.inf))
    began = time.perf_counter()
    with contextlib.suppress(_CloseEnough):
        minimize(value_and_gradient, corners, jac=True, bounds=bounds, callback=judge)
    return time.perf_counter() - began - judging, reached


class _CloseEnough(Exception):
    pass

"""Times the zero-padded precoder against general-purpose solvers, and times its parts."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..kernel import zero_padded as native
from ..precoding.precoder import Precoder
from .cases import CASES, Case, block_times, median_time, timed
from .peers import PEERS, programmes

SAME_ENERGY = 1e-3  # the loosest peer's accuracy


def compare(case: Case, draws: int, seconds: float, step: Callable[[], None]) -> dict[str, Any]:
    """Microseconds per block. A peer solves each draw's first blocks, for about `seconds`."""
    ours, floors, missing = [], [], {}
    theirs: dict[str, list[tuple[float, float, float]]] = {name: [] for name in PEERS}
    for seed in range(draws):
        link, taps, symbols = case.link, case.taps(seed), case.symbols(seed)
        link = link.replace(power_limit_db=90)  # the peers know no limit
        runs, deadline = [block_times(link, taps, symbols)], time.perf_counter() + seconds
        while time.perf_counter() < deadline:  # as long as each peer gets
            runs.append(block_times(link, taps, symbols))
        precoder, times = runs[0][1], np.median([each for each, _ in runs], axis=0)
        ours += [each for each, _ in runs]
        energies = precoder.stats.energy / link.amplitudes[0] ** 2
        posed = programmes(link, taps, symbols, Precoder(link, taps).precode(symbols))
        floors.append(median_time(partial(np.dot, posed.cost, posed.targets[0]), 101))
        for name, make in PEERS.items():
            try:
                solve = make(posed.cost)
            except ImportError as error:
                missing[name] = f"needs {error.name}"
                continue
            solve(posed.targets[-1], posed.signs[-1])  # compiles, and warms the caches
            deadline = time.perf_counter() + seconds
            for block, problem in enumerate(zip(posed.targets, posed.signs, strict=True)):
                began = time.perf_counter()
                point = solve(*problem)
                ended = time.perf_counter()
                error_share = abs(point @ posed.cost @ point / energies[block] - 1)
                theirs[name].append((ended - began, times[block], error_share))
                if ended > deadline:
                    break
        step()
    peers = {}
    for name, rows in theirs.items():
        if rows:
            own, same_blocks, errors = np.transpose(rows)
            peers[name] = {
                **_percentiles(own),
                "blocks": len(rows),
                "ratio": np.median(own) / np.median(same_blocks),
                "energy_error": errors.max(),
                "same_energy": errors.max() < SAME_ENERGY,
            }
    return {
        "ftnslp": _percentiles(np.concatenate(ours)),
        "floor": 1e6 * np.median(floors),
        "peers": peers,
        "missing": missing,
    }


def lookahead_cost(case: Case, draws: int) -> float:
    """The time with a look-ahead of 16 and no guard, divided by the time without look-ahead."""
    link = case.link
    sliding = link.replace(lookahead=16, guard=0, delay=int(link.delay) - int(link.guard))
    times = [
        [
            np.median(block_times(each, case.taps(seed), case.symbols(seed))[0])
            for each in (link, sliding)
        ]
        for seed in range(draws)
    ]
    plain, ahead = np.median(times, axis=0)
    return float(ahead / plain)


def assembly_speedup(case: Case) -> float:
    """The ISI matrix and the first IBI matrix each way: NumPy's time over the kernel's."""
    link, taps = case.link, case.taps(0)
    size, guard = link.subcarriers, int(link.guard)
    received = np.arange(size) + int(link.delay)
    sent = [np.arange(size) + guard + blocks * (size + guard) for blocks in (0, -1, 1)]

    def vectorised(columns: np.ndarray) -> np.ndarray:
        lags = received[:, None] - columns
        lags = np.where((lags >= 0) & (lags < taps.shape[2]), lags, -1)
        blocks = np.concatenate([taps, 0 * taps[..., :1]], axis=2)[..., lags]
        return blocks.transpose(2, 0, 3, 1).reshape(size * link.users, -1)

    builders = vectorised, partial(native.channel_matrix, taps, received)
    if not all(np.array_equal(builders[0](each), builders[1](each)) for each in sent):
        raise RuntimeError(
            "the channel matrices of the C++ kernel differ from NumPy's, so the build is faulty: "
            "run `ftnslp doctor`"
        )
    slow, fast = (sum(median_time(partial(build, each), 51) for each in sent) for build in builders)
    return slow / fast


def csi_latency(draws: int) -> dict[str, float]:
    """Milliseconds from new taps to the first block, in the multipath case."""
    case = CASES["multipath"]
    links = {
        "fixed": case.link,
        "auto_delay": case.link.replace(delay="auto"),
        "auto_guard_and_delay": case.link.replace(guard="auto", delay="auto"),
        "auto_with_lookahead": case.link.replace(guard="auto", delay="auto", lookahead=16),
    }

    def first_block(name: str, taps: np.ndarray, symbols: np.ndarray) -> None:
        Precoder(links[name], taps).precode(symbols)

    inputs = [(case.taps(seed), case.symbols(seed)[:2]) for seed in range(draws)]
    first_block("auto_delay", *inputs[0])  # imports what the search needs
    return {
        name: 1e3 * float(np.median([timed(partial(first_block, name, *each)) for each in inputs]))
        for name in links
    }


def _percentiles(seconds: np.ndarray) -> dict[str, float]:
    median, tail = 1e6 * np.percentile(seconds, [50, 99])
    return {"median": median, "p99": tail}

"""Measures how the cost grows with K, N, M and the length of a run, and what a work budget saves.

Prints the tables of docs/explanation/performance.md that `ftnslp bench` does not.
"""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
from gnuradio import ftnslp
from gnuradio.ftnslp.bench.cases import Case, block_times, timed
from gnuradio.ftnslp.processor import use_one_blas_thread

DRAWS = 5
SUBCARRIERS = 16, 32, 64, 128


def growth() -> None:
    print("\nThe time per block, and the set-up time.")
    print("| K×N |", *(f"M = {subcarriers} |" for subcarriers in SUBCARRIERS))
    for size in (2, 4, 8, 16):
        cells = []
        for subcarriers in SUBCARRIERS:
            link = ftnslp.Link(
                users=size, antennas=size, subcarriers=subcarriers, guard=7, delay=14
            )
            case = Case(link, paths=12, blocks=max(10, 20_000 // (size * subcarriers)))
            seeds = range(DRAWS if size * subcarriers <= 512 else 1)
            block = np.median([block_times(link, case.taps(s), case.symbols(s))[0] for s in seeds])
            setup = timed(partial(ftnslp.Precoder, link, case.taps(0)))
            cells.append(f"{block * 1e6:,.0f} µs, {setup * 1e3:,.1f} ms")
        print(f"| {size}×{size} | {' | '.join(cells)} |", flush=True)


def budgets() -> None:
    print(
        "\n| constellation | work budget | median, µs | 99th percentile, µs | extra energy "
        "| smallest margin |"
    )
    for constellation in ("qpsk", "16qam"):
        link = ftnslp.Link(constellation=constellation, guard=0, delay=7, lookahead=16)
        case, exact = Case(link, paths=12, blocks=200), None
        for budget in (None, 4, 2, 1, 0):
            limited = link.replace(work_budget=budget)
            runs = [block_times(limited, case.taps(s), case.symbols(s)) for s in range(DRAWS)]
            stats = [precoder.stats for _, precoder in runs]
            energy = np.mean([10 * np.log10(each.energy.mean()) for each in stats])
            exact = energy if exact is None else exact
            median, tail = np.percentile([times for times, _ in runs], [50, 99]) * 1e6
            print(
                f"| {constellation} | {budget} | {median:.0f} | {tail:.0f} | "
                f"{energy - exact:.3f} dB | {min(each.margin.min() for each in stats):.2f} |"
            )


def run_length() -> None:
    print("| blocks | time | peak memory |")
    for blocks in (5_000, 50_000):
        command = [str(Path(sys.executable).with_name("ftnslp")), "loopback", f"--blocks={blocks}"]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        began = os.times().elapsed
        peak = os.wait4(process.pid, 0)[2].ru_maxrss / 1024
        print(f"| {blocks:,} | {os.times().elapsed - began:.1f} s | {peak:.0f} MB |", flush=True)


if __name__ == "__main__":
    use_one_blas_thread()
    run_length()  # first, since a child's peak memory starts from this process's
    budgets()
    growth()

"""Measures the goodput of the packet link on the virtual radio.

Makes the figures of docs/explanation/goodput.md. Settings that are not named have their defaults.
"""

import argparse
import functools
import json
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from os import cpu_count
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from gnuradio import ftnslp
from gnuradio.ftnslp.phy.mcs import LDPC_MCS_TABLE
from gnuradio.ftnslp.sim.plots import new_figure, save

FTNSLP = "import sys; from gnuradio.ftnslp.cli import main; sys.exit(main())"
COMMAND = [sys.executable, "-c", FTNSLP, "transfer", "--json"]
ROWS = (
    "--snr-db=30",
    "--snr-db=20",
    "--snr-db=12",
    "--snr-db=0",
    "--alpha=0.85",
    "--doppler-hz=2.7",
    "--doppler-hz=8",
    "--feedback-loss=0.2",
)
FAULTS = (
    {},
    {"tx_leakage_db": -25},
    {"rx_image_db": -25},
    {"swap_iq": True},
    {"tx_image_db": -30},
)
SNRS_DB, DOPPLERS_HZ = [-4, 0, 4, 8, 12, 16, 20, 25, 30, 35, 40], [0.2, 1, 2.7, 5, 8, 12, 20, 30]
LINK = ftnslp.Link(
    padding="cyclic", subcarriers=1024, frame_symbols="auto", adaptive=True, nyquist_period=1.25e-6
)
SEEDS = 5
HEADING = "| users | options | complete | goodput, Mbit/s | share of capacity | overhead | loss |"


def transfer(users: int, size: int, flags: str, seed: int) -> list[float]:
    """Whether all arrived byte for byte, the goodput in Mbit/s, and three shares."""
    with TemporaryDirectory() as folder:
        files = [Path(folder, f"file{user}") for user in range(users)]
        for user, file in enumerate(files):
            file.write_bytes(np.random.default_rng([seed, user]).bytes(size))
        line = [*COMMAND, *files, *flags.split(), f"--seed={seed}", f"--out={folder}"]
        result = json.loads(subprocess.run(line, capture_output=True).stdout)
        whole = result["complete"] and all(
            Path(folder, f"user{user}.bin").read_bytes() == file.read_bytes()
            for user, file in enumerate(files)
        )
    shares = (result[key] for key in ("capacity_share", "overhead", "loss"))
    return [whole, result["goodput"] / 1e6, *shares]


def transfers(users: int, size: int, flags: str) -> None:
    with ThreadPoolExecutor(cpu_count()) as pool:
        runs = np.array([*pool.map(functools.partial(transfer, users, size, flags), range(SEEDS))])
    goodput, share, overhead, loss = np.median(runs, axis=0)[1:]
    print(
        f"| {users} users | `{flags}` | {runs[:, 0].sum():.0f} of {SEEDS} | {goodput:.2f} "
        f"| {share:.0%} | {overhead:.1%} | {loss:.0%} |",
        flush=True,
    )


def table(files: list[str]) -> None:
    """`files` are CSI traces of two users."""
    print(HEADING)
    traces = [(2, f"--csi={path}") for path in files]
    for users, flags in [*((4, row) for row in ROWS), (2, ROWS[0]), *traces]:
        transfers(users, 50_000 if flags == "--snr-db=0" else 400_000, flags)
        if flags != "--snr-db=0":  # where version 2 delivers nothing
            transfers(users, 400_000, f"{flags} --frame-version=2")


def rivals() -> None:
    example = Path(__file__).parents[1] / "examples" / "my_precoder.py"
    names = "slp", "slp --papr-db=off", "ci-mmse", "rzf", "linear-zf", f"{example}:Regularised"
    print(HEADING)
    for name in names:
        for snr_db in (12, 30):
            transfers(4, 200_000, f"--snr-db={snr_db} --precoder={name}")


def settled(link: ftnslp.Link, settings: dict[str, float], seed: int) -> ftnslp.LinkResult:
    simulator = ftnslp.LinkSimulator(link, ftnslp.random_channel(link, seed=seed), seed, **settings)
    simulator.run(0.3)
    return simulator.run(0.6)


def simulated(link: ftnslp.Link, **settings: float) -> list[ftnslp.LinkResult]:
    with ProcessPoolExecutor() as pool:
        return [*pool.map(functools.partial(settled, link, settings), range(SEEDS))]


def mean_rates(results: list[ftnslp.LinkResult]) -> np.ndarray:
    """The goodput and the capacity, in Mbit/s."""
    return np.mean([[each.goodput.sum(), each.capacity] for each in results], axis=0) / 1e6


def front_ends() -> None:
    link = LINK.replace(users=2, antennas=2)
    clean, *others = (mean_rates(simulated(link, **fault))[0] for fault in FAULTS)
    for fault, goodput in zip(FAULTS[1:], others, strict=True):
        print(f"{fault}: {goodput / clean:.0%} of the goodput without this fault")
    cables = ftnslp.Paths(np.eye(4)[..., None], [0])
    runs = (ftnslp.LinkSimulator(LINK, cables, seed, doppler_hz=0).run(1) for seed in range(SEEDS))
    print(f"cables: {np.mean([each.loss for each in runs]):.1%} of the packets are lost")


def stages(result: ftnslp.LinkResult) -> list[float]:
    """From the capacity down to the goodput, in bit/s."""
    by_name = {mcs.name: mcs for mcs in LDPC_MCS_TABLE}
    rows = result.rows[np.isfinite(result.rows["evm"])]
    schemes = [by_name[name] for name in rows["mcs"]]
    per_symbol = (
        np.log2(1 + rows["evm"] ** -2),
        [np.log2(1 + 10 ** (mcs.sinr_db / 10)) for mcs in schemes],
        [mcs.bits for mcs in schemes],
    )
    rates = [rows["duration"] @ bits / LINK.symbol_period / result.seconds for bits in per_symbol]
    sent = np.sum(result.goodput / (1 - result.loss))
    return [result.capacity, *rates, sent, result.goodput.sum()]


def losses() -> None:
    names = (
        "sum capacity",
        "Shannon rate at the measured SINR",
        "Shannon rate at the threshold of the MCS",
        "rate of the MCS",
        "payload sent",
        "goodput",
    )
    snrs_db = 12, 20, 30
    print("| Mbit/s |", *(f"SNR {snr} dB |" for snr in snrs_db))
    columns = [np.mean([*map(stages, simulated(LINK, snr_db=snr))], axis=0) for snr in snrs_db]
    for name, rates in zip(names, np.transpose(columns), strict=True):
        print(f"| {name} |", *(f"{rate / 1e6:.1f} |" for rate in rates))


def plot() -> None:
    figure, (left, right) = new_figure(1, 2)
    links = {"α = 0.8": LINK, "α = 0.9": LINK.replace(alpha=0.9)}
    for name, link in links.items():
        goodput, capacity = np.transpose([mean_rates(simulated(link, snr_db=x)) for x in SNRS_DB])
        if link is LINK:
            left.plot(SNRS_DB, capacity, "k--", label="sum capacity")
        left.plot(SNRS_DB, goodput, "o-", label=name)
    goodput = [mean_rates(simulated(LINK, doppler_hz=each))[0] for each in DOPPLERS_HZ]
    right.plot(DOPPLERS_HZ, goodput, "o-")
    left.set(xlabel="SNR (dB), at 0.2 Hz", ylabel="Mbit/s, all users", ylim=(0, None))
    right.set(xlabel="Doppler shift (Hz), at 30 dB and α = 0.8", ylim=(0, None))
    left.legend()
    save(figure, Path(__file__).parents[1] / "docs" / "images" / "goodput.png")


def main() -> None:
    jobs = {job.__name__: job for job in (plot, losses, front_ends, rivals)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "job",
        choices=["table", *jobs],
        help="table: the goodput under several conditions. plot: the goodput against SNR and "
        "Doppler shift. losses: the steps from capacity to goodput. front_ends: the effect of "
        "radio faults. rivals: the baseline precoders",
    )
    parser.add_argument("traces", nargs="*", help="for table: CSI traces of two users to add")
    options = parser.parse_args()
    if options.job == "table":
        table(options.traces)
    else:
        jobs[options.job]()


if __name__ == "__main__":
    main()

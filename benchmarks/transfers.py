"""Files through `ftnslp transfer`, with default settings but for those that are named.

Makes the figures of docs/over-the-air.md. Run it with `table`, `plot`, `rivals` or `memory`.
"""

import functools
import json
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from os import cpu_count
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from gnuradio.ftnslp.sim.plots import new_figure, save

FTNSLP = "import sys; from gnuradio.ftnslp.cli import main; sys.exit(main())"
COMMAND = [sys.executable, "-c", FTNSLP, "transfer", "--json"]
SIZES = 2, 4
ROWS = (
    "--doppler-hz=0.2",
    "--doppler-hz=2.7",
    "--doppler-hz=8",
    "--snr-db=12",
    "--feedback-loss=0.2",
)
AXES = {
    "--doppler-hz": ("Doppler shift (Hz), at 30 dB", [0.2, 1, 2.7, 5, 8, 12, 20]),
    "--snr-db": ("SNR (dB), at 0.2 Hz", [4, 8, 12, 18, 24, 30, 40]),
}


def transfer(users: int, size: int, flags: str, seed: int) -> list[float]:
    """Whether all arrived byte for byte, the goodput a user in Mbit/s, and the loss on the air."""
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
    return [whole, result["goodput"] / users / 1e6, result["loss"]]


def transfers(users: int, size: int, flag: str, seeds: int) -> np.ndarray:
    with ThreadPoolExecutor(cpu_count()) as pool:
        runs = np.array(
            list(pool.map(functools.partial(transfer, users, size, flag), range(seeds)))
        )
    goodput, loss = np.median(runs, axis=0)[1:]
    print(
        f"| {users}×{users} | `{flag}` | {runs[:, 0].sum():.0f} of {seeds} | {goodput:.2f} "
        f"| {loss:.0%} |",
        flush=True,
    )
    return runs


def table() -> None:
    for users in SIZES:
        for flag in ROWS:
            transfers(users, 200_000, flag, 20)


def rivals() -> None:
    example = Path(__file__).parents[1] / "examples" / "my_precoder.py"
    names = "slp", "slp --papr-db=off", "ci-mmse", "rzf", "linear-zf", f"{example}:Regularised"
    for name in names:
        for snr_db in (12, 30):
            transfers(4, 100_000, f"--snr-db={snr_db} --precoder={name}", 10)


def plot() -> None:
    figure, panels = new_figure(1, 2)
    for panel, (flag, (label, values)) in zip(panels, AXES.items(), strict=True):
        for users in SIZES:
            runs = np.array([transfers(users, 50_000, f"{flag}={each}", 9) for each in values])
            goodput = np.median(runs[..., 0] * runs[..., 1], axis=1)
            panel.plot(values, goodput, "o-", label=f"{users}×{users}")
        panel.set(xlabel=label, ylabel="goodput a user (Mbit/s)", ylim=(0, None))
        panel.legend()
    save(figure, Path(__file__).parents[1] / "docs" / "images" / "goodput.png")


def memory() -> None:
    with (
        TemporaryDirectory() as folder,
        subprocess.Popen(
            [*COMMAND, "/dev/urandom", "/dev/urandom", f"--out={folder}"],
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        ) as process,
    ):
        for minute in range(1, 6):
            time.sleep(60)
            pages = int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
            print(f"minute {minute}: {pages * 4096 / 2**20:.1f} MB", flush=True)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate()[0])
    print(f"{result['frames']} frames, {result['loss']:.3%} of packets lost")


if __name__ == "__main__":
    {"table": table, "plot": plot, "rivals": rivals, "memory": memory}[sys.argv[1]]()

"""Files through `ftnslp transfer` on 20 consecutive seeds, and its memory over ten minutes.

Prints the figures of docs/over-the-air.md. Run it with `seeds` or with `memory`.
"""

import json
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

COMMAND = [str(Path(sys.executable).with_name("ftnslp")), "transfer", "--json"]
OFFSETS = ["--snr-db=30", "--cfo-hz=10k", "--sfo-ppm=5"]


def seeds(folder: Path) -> None:
    for users in (2, 4):
        files, results = [folder / f"file{user}" for user in range(users)], []
        for seed in range(20):
            for user, file in enumerate(files):
                file.write_bytes(np.random.default_rng([seed, user]).bytes(100_000))
            out = folder / f"out{users}-{seed}"
            line = [*COMMAND, *files, *OFFSETS, f"--seed={seed}", f"--out={out}"]
            result = json.loads(subprocess.run(line, stdout=subprocess.PIPE).stdout)
            whole = result["complete"] and all(
                (out / f"user{user}.bin").read_bytes() == file.read_bytes()
                for user, file in enumerate(files)
            )
            results.append([whole, result["overhead"], result["goodput"], max(result["evm"])])
        overhead, goodput, evm = np.median(results, axis=0)[1:]
        print(
            f"| {users}×{users} | {sum(row[0] for row in results)} of 20 | {overhead:.1%} "
            f"| {goodput / 1e6:.2f} Mbit/s | {evm:.1%} |",
            flush=True,
        )


def memory(folder: Path) -> None:
    line = [*COMMAND, "/dev/urandom", "/dev/urandom", *OFFSETS, f"--out={folder}"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        for minute in range(1, 11):
            time.sleep(60)
            pages = int(Path(f"/proc/{process.pid}/statm").read_text().split()[1])
            print(f"minute {minute}: {pages * 4096 / 2**20:.1f} MB", flush=True)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate()[0])
    print(f"{result['frames']} frames, {result['loss']:.3%} of packets lost")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        {"seeds": seeds, "memory": memory}[sys.argv[1]](Path(scratch))

"""What must work after a plain `pip install`. scripts/check-installs runs it."""

import csv
import importlib.util
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from gnuradio import ftnslp

STUDY = """
[settings]
users = 2
antennas = 2
padding = "cyclic"
code = "ldpc"
[grid]
transmit_snr_db = [-15, 25]
[[scheme]]
name = "slp"
[stop]
blocks_per_draw = 4
max_blocks = 4
"""


def check_the_mathematics():
    rng = np.random.default_rng(0)
    h = rng.normal(size=(4, 4)) + 1j * rng.normal(size=(4, 4))
    s = rng.choice(ftnslp.Link().points, (4, 50))
    y = h @ ftnslp.narrowband.precode(h, s, scheme="slp", constellation="qpsk")
    assert min((y.real / s.real).min(), (y.imag / s.imag).min()) > 1 - 1e-6


def check_a_coded_study(folder):
    (folder / "study.toml").write_text(STUDY)
    command = Path(sys.executable).with_name("ftnslp")
    subprocess.run([command, "sweep", "study.toml", "--out", "out"], cwd=folder, check=True)
    with (folder / "out/results.csv").open() as file:
        assert [float(row["per"]) for row in csv.DictReader(file)] == [1, 0]
    assert (folder / "out/results.png").stat().st_size


def check_the_simulator():
    link = ftnslp.Link.preset("packet", users=2, antennas=2)
    result = ftnslp.LinkSimulator(link, ftnslp.random_channel(link), seed=0).run(0.3)
    assert result.goodput.min() > 1e6


if __name__ == "__main__":
    assert importlib.util.find_spec("gnuradio.gr") is None, "GNU Radio is installed here"
    check_the_mathematics()
    with tempfile.TemporaryDirectory() as scratch:
        check_a_coded_study(Path(scratch))
    check_the_simulator()

"""The commands where GNU Radio, the software radios or some kernels are not installed."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp import kernel
from support import command, command_json, draw_taps

PACKAGE = Path(ftnslp.__file__).parent
PAIR = "--users", 2, "--antennas", 2
STUDY = """
[settings]
users = 2
padding = "cyclic"
[grid]
transmit_snr_db = [5]
[[scheme]]
name = "slp"
[stop]
blocks_per_draw = 2
max_blocks = 4
"""


@pytest.fixture
def without_gnuradio(tmp_path, monkeypatch):
    """As after a plain `pip install`, the package `gnuradio` holds only `ftnslp`."""
    site = tmp_path / "site"
    (site / "gnuradio").mkdir(parents=True)
    (site / "gnuradio" / "__init__.py").touch()
    (site / "gnuradio" / "ftnslp").symlink_to(PACKAGE)
    (site / "pmt.py").write_text("raise ModuleNotFoundError('No module named pmt', name='pmt')")
    monkeypatch.setenv("PYTHONPATH", str(site))
    monkeypatch.chdir(tmp_path)


def test_help_key_design_and_csi_need_no_gnuradio(without_gnuradio):
    assert "loopback" in command("--help").stdout
    assert Path(command_json("key", "lab.key")["file"]).exists()
    assert command_json("design", *PAIR)["min_alpha"] == pytest.approx(0.8)
    np.savez("channel.npz", taps=draw_taps(ftnslp.Link(users=2, antennas=3)))
    assert command_json("csi", "channel.npz")["antennas"] == 3


def test_studies_need_no_gnuradio(without_gnuradio):
    Path("study.toml").write_text(STUDY)
    (point,) = command_json("sweep", "study.toml", "--out", "own", "--workers", 2)["points"]
    assert 0 < point["ber"] < 0.5
    assert "textbook" in command("experiment", "--help").stdout  # the rest of it is `sweep`


def test_transfer_needs_no_gnuradio(without_gnuradio):
    Path("data").write_bytes(bytes(range(256)) * 20)
    command("transfer", "data", "--out", "received")
    assert Path("received/user0.bin").read_bytes() == Path("data").read_bytes()


def test_doctor_names_gnuradio_as_the_one_fault(without_gnuradio):
    checks = json.loads(command("doctor", "--json", status=1).stdout)["checks"]
    assert [name for name, check in checks.items() if not check["ok"]] == ["interpreter"]
    assert "work without GNU Radio" in checks["interpreter"]["mend"] and "kernel" in checks


def test_the_import_chooses_the_fastest_of_the_installed_kernels(tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / "gnuradio" / "ftnslp")
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "FTNSLP_KERNEL": ""}
    line = [sys.executable, "-c", "from gnuradio.ftnslp import kernel; print(kernel.INSTRUCTIONS)"]
    for fastest in reversed(kernel.instruction_sets()):
        assert subprocess.check_output(line, env=environment, text=True).strip() == fastest
        next(copy.glob(f"kernel/_simd_{fastest}.*")).unlink()
    done = subprocess.run(line, env=environment, capture_output=True, text=True)
    assert "build it again on this machine" in done.stderr


@pytest.mark.parametrize(
    "arguments", [["loopback"], ["tx"], ["rx"], ["rehearse"], ["grc"], ["bench", *PAIR]]
)
def test_the_other_commands_say_that_they_need_gnuradio(without_gnuradio, arguments):
    (error,) = command(*arguments, status=1).stderr.splitlines()
    assert error.startswith(f"error: `ftnslp {arguments[0]}` needs GNU Radio")
    assert "docs/start/install.md" in error


@pytest.mark.parametrize(
    ("model", "headers"), [("b210", "libuhd-dev"), ("soapy-pluto", "libsoapysdr-dev")]
)
def test_rehearse_says_how_to_get_the_software_radios(tmp_path, monkeypatch, model, headers):
    ignored = shutil.ignore_patterns("modules")
    shutil.copytree(PACKAGE, tmp_path / "gnuradio" / "ftnslp", ignore=ignored)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    done = command("rehearse", "--model", model, "--run", "true", status=1)
    (error,) = done.stderr.splitlines()
    assert "were not built" in error and "scripts/setup rehearse" in error and headers in error

"""`ftnslp rehearse`."""

import json
import os
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio.ftnslp.cli import rehearse
from rehearsing import stage_or_skip
from support import command, command_json

SLOW = ["--nyquist-period", "1e-5", "--frame-symbols", 4096, "--fec"]


@pytest.fixture
def files(tmp_path):
    with stage_or_skip():
        pass
    for user, name in enumerate("ab"):
        (tmp_path / name).write_bytes(np.random.default_rng(user).bytes(3000))
    return tmp_path / "a", tmp_path / "b"


@pytest.mark.parametrize(("model", "rate"), [("b210", 250e3), ("n310", 125e6 / 500)])
def test_files_arrive(files, tmp_path, model, rate):
    flags = ["--out", tmp_path, "--model", model, *SLOW]
    flags += ["--antennas", 4] * (model == "n310")
    figures = command_json("rehearse", *files, *flags)
    assert figures["tx"]["sample_rate"] == pytest.approx(rate)
    for user, file in enumerate(files):
        assert figures["rx"][user]["user"] == user
        assert (tmp_path / f"user{user}.bin").read_bytes() == file.read_bytes()


def test_two_x310s_are_one_transmitter_of_four_antennas(files, tmp_path):
    files = *files, *files
    flags = "--out", tmp_path, "--model", "x310", "--gain", "10,13,10,13", *SLOW
    assert command_json("rehearse", *files, *flags)["complete"]
    assert (tmp_path / "user3.bin").read_bytes() == files[3].read_bytes()


def test_a_command_that_fails_ends_the_rehearsal_and_is_named(files, tmp_path):
    flags = ["--out", tmp_path, "--device-args", "master_clock_rate=40e6"]
    last_line = command("rehearse", *files, *flags, status=1).stderr.splitlines()[-1]
    assert last_line.startswith("error: tx: cannot stream") and "30.72 MHz" in last_line


def test_any_command_runs_with_the_radios_and_no_network(files):
    program = """
import json, os, socket
from gnuradio import ftnslp
link = ftnslp.Link(users=3, nyquist_period=1.25e-6)
arguments = os.environ["FTNSLP_RX"] + ",user=2"
radio = ftnslp.radios.UsrpSource(link, True, frequency=1e9, gain=0, device_args=arguments)
socket.create_server(("127.0.0.1", 0))
facts = os.readlink("/proc/self/ns/net"), os.environ["FTNSLP_AIR"], radio.link.sample_rate
print(json.dumps(facts))
"""
    done = command("rehearse", "--users", 3, "--run", sys.executable, "-c", program)
    namespace, air, rate = json.loads(done.stdout)
    assert namespace != os.readlink("/proc/self/ns/net") and not Path(air).exists()
    assert rate == 125e6 / 63
    assert "status 3" in command("rehearse", "--run", "sh", "-c", "exit 3", status=1).stderr


def test_nothing_runs_where_no_namespace_can_be_made(files, tmp_path, monkeypatch):
    (tmp_path / "unshare").symlink_to(shutil.which("false"))
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    done = command("rehearse", "--run", "touch", tmp_path / "ran", status=1)
    assert "no network namespace" in done.stderr and not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "either files"),
        (["a"], "--out DIR"),
        (["--json", "--run", "true"], "not for --run"),
        (["--device-args", "type=b200", "--run", "true"], "cannot name a type"),
    ],
)
def test_flags_that_make_no_sense_are_refused(arguments, cause):
    assert cause in command("rehearse", *arguments, status=2).stderr


@pytest.mark.parametrize(
    ("complete", "status", "failure"),
    [
        (True, 130, ""),
        (True, -9, "tx: ended with status -9"),
        (False, 130, "rx 0: ended with status 0"),
    ],
)
def test_stopping_a_sender_whose_files_have_arrived_is_no_failure(complete, status, failure):
    receiver = SimpleNamespace(name="rx 0", status=0, error="", summary={"complete": complete})
    sender = SimpleNamespace(name="tx", status=status, error="", summary=None)
    options = SimpleNamespace(files=["a"], model="b210")
    assert rehearse._result(options, [receiver, sender], [receiver], False).failure == failure

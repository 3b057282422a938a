"""The USRP examples, compiled by grcc, on the real gr-uhd and the software USRP. No hardware."""

import contextlib
import json
import signal
import sys
import time

import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.channels.impairments import Impairments
from gnuradio.ftnslp.cli.companion import companion_environment
from gnuradio.ftnslp.radios.scene import write_scene
from rehearsing import FREQUENCY, PATIENCE, stage_or_skip
from support import ROOT, command

EXAMPLES = ["usrp_transmitter_2", "usrp_transmitter_4", "usrp_receiver"]
# About 200 ksymbol/s, at a sample rate that the N310's and X310's default clocks cannot make.
NYQUIST_PERIOD = 6.31e-6
PAYLOAD_BYTES, PAYLOADS = 640, 20  # the examples send user k payloads of the byte k


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    with stage_or_skip():
        folder = tmp_path_factory.mktemp("programs")
    for name in EXAMPLES:
        command("grc", ROOT / "examples" / f"{name}.grc", "--compile", folder)
    command("key", folder / "link.key")
    return folder


class Program:
    """An example that runs in a folder of its own, and is killed if the test leaves it running."""

    def __init__(self, stage, stack, path, folder, device, *flags):
        folder.mkdir()
        self._log, self._payloads = folder / "log", folder / "payloads.bin"
        flags += (f"--frequency={FREQUENCY}", "--gain=20", f"--nyquist-period={NYQUIST_PERIOD}")
        with self._log.open("w") as log:
            self.process = stage.start(
                [sys.executable, path, f"--device-args=type=ftnslp,{device}", *flags],
                cwd=folder,
                env=companion_environment(),
                stdout=log,
                stderr=log,
            )
        stack.enter_context(self.process)
        stack.callback(self.process.kill)

    def log(self):
        return self._log.read_text(errors="replace")

    def payloads(self):
        return self._payloads.read_bytes() if self._payloads.exists() else b""

    def interrupt(self):
        assert self.process.poll() is None, self.log()
        self.process.send_signal(signal.SIGINT)
        assert self.process.wait(PATIENCE) == 0, self.log()
        assert "Traceback" not in self.log()


@pytest.mark.parametrize(
    ("model", "channels", "users", "keyed"),
    [
        ("b210", 2, [0, 1], True),
        ("n310", 2, [1], False),
        ("x310", 2, [1], False),  # it has two channels
        ("n310", 4, [1, 3], False),
    ],
)
def test_payloads_arrive_and_ctrl_c_ends_it(programs, tmp_path, model, channels, users, keyed):
    link = ftnslp.Link(users=channels, antennas=channels, nyquist_period=NYQUIST_PERIOD)
    paths = ftnslp.random_channel(link, "exponential", 1)
    key = [f"--key={programs / 'link.key'}"] * keyed
    with stage_or_skip() as stage, contextlib.ExitStack() as stack:
        write_scene(stage.folder, link, paths, Impairments(), 1)

        def start(name, label, device, *flags):
            path = programs / f"{name}.py"
            return Program(stage, stack, path, tmp_path / label, device, *key, *flags)

        transmitter = start(f"usrp_transmitter_{channels}", "tx", f"model={model}")
        receivers = [
            start(
                "usrp_receiver",
                f"rx{user}",
                f"model={model},user={user}",
                f"--user={user}",
                f"--channels={channels}",
            )
            for user in users
        ]
        everyone, deadline = [transmitter, *receivers], time.monotonic() + PATIENCE
        while min(len(each.payloads()) for each in receivers) < PAYLOADS * PAYLOAD_BYTES:
            running = all(each.process.poll() is None for each in everyone)
            assert running and time.monotonic() < deadline, "".join(map(Program.log, everyone))
            time.sleep(0.1)
        for each in everyone:  # the transmitter first, while it has bursts queued
            each.interrupt()
    for user, receiver in zip(users, receivers, strict=True):
        assert set(receiver.payloads()) == {user}


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_key_is_read(programs, tmp_path, name):
    with stage_or_skip() as stage, contextlib.ExitStack() as stack:
        path, flag = programs / f"{name}.py", "--key=absent.key"
        program = Program(stage, stack, path, tmp_path / "run", "model=n310,user=0", flag)
        assert program.process.wait(PATIENCE) == 1 and "absent.key" in program.log()


def test_files_reach_rtl_sdrs(tmp_path):
    with stage_or_skip("soapy"):
        files = [tmp_path / name for name in "ab"]
    for seed, file in enumerate(files):
        file.write_bytes(np.random.default_rng(seed).bytes(10_000))
    flags = ["--model", "soapy-rtlsdr", "--nyquist-period", NYQUIST_PERIOD, "--duration", PATIENCE]
    done = command("rehearse", *files, "--out", tmp_path, "--json", *flags)
    assert json.loads(done.stdout)["complete"]
    for user, file in enumerate(files):
        assert (tmp_path / f"user{user}.bin").read_bytes() == file.read_bytes()

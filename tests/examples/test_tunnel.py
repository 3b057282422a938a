"""Ping across the `ip_tunnel` example, between two network namespaces of the test's own."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
import time

import pytest
from gnuradio.ftnslp.cli.companion import companion_environment
from gnuradio.ftnslp.radios.rehearsal import UnavailableError, _namespace
from rehearsing import PATIENCE
from support import ROOT, command

NEAR, FAR = "192.0.2.1", "192.0.2.2"
SEARCH = os.pathsep.join([*os.get_exec_path(), "/usr/sbin", "/sbin"])
IP, PING = (shutil.which(name, path=SEARCH) for name in ("ip", "ping"))
ICMP, ECHO_REQUEST = 1, 8
# The example as it is, but for printing what the Packet Receiver decodes from its samples.
TAPPED = """
import ip_tunnel
def show(payloads):
    for row in payloads.rows:
        print("air", row.tobytes().hex(), flush=True)
class Tapped(ip_tunnel.ip_tunnel):
    def start(self):
        self.receiver.on_payloads.append(show)
        super().start()
        print("started", flush=True)
ip_tunnel.main(Tapped)
"""


def run(*line):
    return subprocess.run(line, capture_output=True, text=True, timeout=2 * PATIENCE)


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tunnel")
    command("grc", ROOT / "examples/ip_tunnel.grc", "--compile", folder)
    return folder


@pytest.fixture
def hosts():
    """What to put before a command to run it on each host, and a process on the far one."""
    if not PING:
        pytest.skip("ping is not installed")
    with contextlib.ExitStack() as stack:
        try:
            near = stack.enter_context(_namespace())
        except UnavailableError as error:
            pytest.skip(str(error))
        if (trial := run(*near, IP, "tuntap", "add", "trial", "mode", "tun")).returncode:
            pytest.skip(f"no TUN device can be made with /dev/net/tun: {trial.stderr.strip()}")
        hold = [*near, "unshare", "-n", "sh", "-c", "echo ready && read -r line"]
        holder = stack.enter_context(
            subprocess.Popen(hold, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        )
        assert holder.stdout.readline() == "ready\n"
        yield near, [*near, "nsenter", f"--target={holder.pid}", "--net", "--"], holder.pid


@contextlib.contextmanager
def tunnel(program, hosts, log, *flags):
    """Run the example, with its two devices set up as docs/how-to/traffic.md does."""
    near, far, far_process = hosts
    line = [*near, "setpriv", "--pdeathsig", "TERM", "--", sys.executable, "-c", TAPPED, *flags]
    with (
        log.open("w") as file,
        subprocess.Popen(
            line, cwd=program, env=companion_environment(), stdout=file, stderr=file
        ) as process,
    ):
        try:
            deadline = time.monotonic() + PATIENCE
            while "started\n" not in log.read_text():
                assert process.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.05)
            for host, step in (
                (near, f"link set ftnslp1 netns {far_process}"),
                (near, f"address add {NEAR}/30 dev ftnslp0"),
                (far, f"address add {FAR}/30 dev ftnslp1"),
                (far, "link set ftnslp1 up"),
                (near, "link set ftnslp0 up"),
            ):
                subprocess.run([*host, IP, *step.split()], check=True)
            yield
            process.send_signal(signal.SIGINT)
            assert process.wait(PATIENCE) == 0, log.read_text()
        finally:
            process.kill()


def pings_on_the_air(log):
    """The type, sequence number and size of each ICMP message over IPv4 that was decoded."""
    packets = map(bytes.fromhex, re.findall(r"air ([\da-f]+)", log.read_text()))
    return [
        (each[20], int.from_bytes(each[26:28], "big"), len(each))
        for each in packets
        if each[0] == 0x45 and each[9] == ICMP
    ]


def test_requests_cross_the_link_and_are_answered(program, hosts, tmp_path):
    with tunnel(program, hosts, tmp_path / "log"):
        # With -w, ping goes on until it has 5 replies. Each request fills the MTU.
        done = run(*hosts[0], PING, "-n", "-c5", "-i0.2", "-s1472", f"-w{PATIENCE}", FAR)
    answered = [int(number) for number in re.findall(r"from .*: icmp_seq=(\d+) ttl", done.stdout)]
    assert len(set(answered)) >= 5, done.stdout + done.stderr
    heard = pings_on_the_air(tmp_path / "log")
    assert {(ECHO_REQUEST, number, 1500) for number in answered} <= set(heard)
    assert heard == sorted(set(heard)), "they come in order, and once"
    assert {kind for kind, _, _ in heard} == {ECHO_REQUEST}, "replies do not go over the air"


def test_nothing_is_answered_when_the_air_is_all_noise(program, hosts, tmp_path):
    with tunnel(program, hosts, tmp_path / "log", "--snr-db=-30"):
        done = run(*hosts[0], PING, "-n", "-c5", "-i0.2", "-W1", FAR)
    assert "5 packets transmitted, 0 received" in done.stdout
    assert not pings_on_the_air(tmp_path / "log")

"""`ftnslp transfer`, `tx` and `rx`, as a user runs them."""

import contextlib
import json
import resource
import signal
import socket
import subprocess
import time

import numpy as np
import pmt
import pytest
import sigmf
from gnuradio import ftnslp
from gnuradio.ftnslp.cli import live
from gnuradio.ftnslp.mac.state import UserState
from support import COMMAND, ROOT, command, command_json, free_ports

PAIR = ("--users", 2, "--antennas", 2)


def files(folder, *sizes):
    paths = [folder / f"file{user}" for user in range(len(sizes))]
    for seed, (path, size) in enumerate(zip(paths, sizes, strict=True)):
        path.write_bytes(np.random.default_rng(seed).bytes(size))
    return paths


def arrived(folder, paths):
    return all(
        (folder / f"user{k}.bin").read_bytes() == p.read_bytes() for k, p in enumerate(paths)
    )


@pytest.mark.parametrize("sizes", [(100_000, 100_000), (20_000, 0, 1, 9_000)])
def test_files_arrive_byte_for_byte(tmp_path, sizes):
    paths = files(tmp_path, *sizes)
    result = command_json("transfer", *paths, "--out", tmp_path, "--cfo-hz", "-10k", "--sfo-ppm", 5)
    assert arrived(tmp_path, paths) and result["loss"] < 0.2 and result["overhead"] < 0.2
    assert result["goodput"] == pytest.approx(8 * sum(sizes) / result["seconds"])
    assert result["users"][0]["cfo_hz"] == pytest.approx(-10e3, abs=30)
    assert 0.03 < max(result["evm"]) < 0.2 and result["radio_faults"] == {"clipped": 0}


def test_losses_are_counted_and_sent_again_and_runs_repeat(tmp_path):
    paths = files(tmp_path, 15_000, 15_000)
    flags = *paths, "--out", tmp_path, "--snr-db", 18, "--papr-db", "off"
    first, again = (command_json("transfer", *flags, "--no-fec") for _ in range(2))
    assert first == again and 0 < first["loss"] < 1 and arrived(tmp_path, paths)
    coded = command_json("transfer", *flags, "--fec")
    assert coded["loss"] == 0 and coded["modes"] == ["qpsk 1/2"] * 2
    assert first["modes"] == ["qpsk uncoded"] * 2


def test_what_cannot_arrive_is_named(tmp_path):
    flags = "--out", tmp_path, "--snr-db", 14, "--constellation", "64qam"
    error = command("transfer", *files(tmp_path, 5000), *flags, status=1).stderr
    assert "user 0 lacks bytes 0 to" in error and not (tmp_path / "user0.bin").exists()


def test_noise_alone_delivers_nothing_and_ends(tmp_path):
    flags = *files(tmp_path, 100), "--out", tmp_path / "out", "--snr-db", -60
    assert command_json("transfer", *flags, status=1)["users"][0]["frames"] == 0
    assert not list((tmp_path / "out").glob("user*"))


@pytest.mark.parametrize(
    ("flags", "version"),
    [
        ((), 3),
        (("--subcarriers", 512, "--frame-symbols", 6000), 3),
        (("--padding", "cyclic", "--guard", 60), 3),
        (("--frame-version", 2), 2),
        (("--constellation", "16qam"), 2),
        (("--frame-version", 1), 1),
        (("--padding", "zero"), 1),
        (("--lookahead", "auto"), 1),
        (("--guard", 12, "--lookahead", 0), 1),
        (("--subcarriers", 16), 1),
        (("--frame-symbols", 2000), 1),
        (("--config", ROOT / "tests/released/07a1d60/link.toml", "--snr-db", 40), 1),
    ],
)
def test_frames_are_of_the_newest_version_that_suits_the_settings(tmp_path, flags, version):
    paths = files(tmp_path, 3000, 3000)
    result = command_json("transfer", *paths, "--out", tmp_path, *flags)
    assert result["frame_version"] == version and arrived(tmp_path, paths)


def test_free_running_radios_lock_and_an_offset_beyond_the_range_is_named(tmp_path):
    flags = *files(tmp_path, 3000), "--out", tmp_path, "--nyquist-period", 1e-5, "--cfo-hz"
    assert command_json("transfer", *flags, "3k")["users"][0]["cfo_hz"] == pytest.approx(3e3, abs=9)
    command("transfer", *flags, "40k", "--record", status=1)
    replay = "--radio", "file", "--path", tmp_path / "user0", "--out", tmp_path
    assert "carrier offset is beyond ±31250 Hz" in command("rx", *replay, status=1).stderr


@pytest.fixture
def start():
    processes = []

    def launch(*arguments):
        line = [*COMMAND, *map(str, arguments), "--json"]
        processes.append(subprocess.Popen(line, stdout=subprocess.PIPE, text=True))
        return processes[-1]

    yield launch
    for process in processes:
        process.kill()
        process.communicate()


def test_separate_processes_on_the_virtual_radio(tmp_path, start):
    paths, flags = files(tmp_path, 30_000, 30_000), (*PAIR, *free_ports(), "--nyquist-period", "5u")
    early = start("rx", "--user", 0, "--out", tmp_path, *flags)
    transmitter = start("tx", *paths, *flags)
    assert early.wait(90) == 0
    late = start("rx", "--user", 1, "--out", tmp_path, *flags)
    assert late.wait(60) == 0 and transmitter.wait(60) == 0 and arrived(tmp_path, paths)
    sent = json.load(transmitter.stdout)
    assert sent["sent_bytes"] == [30_000, 30_000] and sent["csi_age"] > 0


@pytest.mark.parametrize("version", [(), ("--lookahead", 16)])
def test_a_restarted_transmitter_does_not_precode_for_the_last_run(tmp_path, start, version):
    flags = "--users", 1, "--antennas", 2, *free_ports(), "--nyquist-period", "5u", *version
    receiver = start("rx", "--user", 0, "--out", tmp_path, "--timeout", 60, *flags)
    first = start("tx", "/dev/zero", "--seed", 1, *flags)
    while not (tmp_path / "user0.bin.partial").exists():
        assert receiver.poll() is None and first.poll() is None
        time.sleep(0.1)
    first.kill()
    first.wait()
    paths = files(tmp_path, 20_000)
    assert start("tx", *paths, "--seed", 2, *flags).wait(60) == 0
    assert receiver.wait(30) == 0 and arrived(tmp_path, paths)


def test_tx_fails_if_a_receiver_ceases_to_confirm(tmp_path, start):
    flags = "--users", 1, "--antennas", 1, *free_ports(), "--nyquist-period", "5u"
    transmitter = start("tx", *files(tmp_path, 10**7), "--timeout", 2, *flags)
    receiver = start("rx", "--user", 0, "--out", tmp_path, *flags)
    while not (tmp_path / "user0.bin.partial").exists() or not partial_size(tmp_path) > 30_000:
        assert receiver.poll() is None and transmitter.poll() is None
        time.sleep(0.1)
    receiver.kill()
    assert transmitter.wait(60) == 1
    sent = json.load(transmitter.stdout)
    assert sent["unsent"] == [0] and sent["unconfirmed"][0][-1][1] is None


def test_tx_fails_if_its_file_changes(tmp_path, start):
    flags = "--users", 1, "--antennas", 1, *free_ports(), "--nyquist-period", "5u"
    (path,) = files(tmp_path, 1_500_000)
    transmitter = start("tx", path, *flags)
    receiver = start("rx", "--user", 0, "--out", tmp_path, "--timeout", 1, *flags)
    while not (tmp_path / "user0.bin.partial").exists():
        assert receiver.poll() is None and transmitter.poll() is None
        time.sleep(0.1)
    path.write_bytes(bytes(50_000))
    assert transmitter.wait(60) == receiver.wait(60) == 1
    assert not (tmp_path / "user0.bin").exists()


def test_tx_fails_if_the_receiver_cannot_store_the_last_bytes(tmp_path, start):
    flags = "--users", 1, "--antennas", 1, *free_ports(), "--nyquist-period", "5u"
    transmitter = start("tx", *files(tmp_path, 66_000), "--timeout", 2, *flags)
    receiver = start("rx", "--user", 0, "--out", tmp_path, *flags)
    while not (tmp_path / "user0.bin.partial").exists():
        assert receiver.poll() is None and transmitter.poll() is None
        time.sleep(0.01)
    resource.prlimit(receiver.pid, resource.RLIMIT_FSIZE, (65_536, 65_536))
    assert transmitter.wait(60) == receiver.wait(60) == 1
    assert not (tmp_path / "user0.bin").exists()


def partial_size(folder):
    return (folder / "user0.bin.partial").stat().st_size


def test_datagrams_cross_in_order_under_a_key_that_a_stranger_lacks(tmp_path, start):
    for name in ("ours", "theirs"):
        command("key", tmp_path / name)
    with (
        socket.socket(type=socket.SOCK_DGRAM) as far,
        socket.socket(type=socket.SOCK_DGRAM) as near,
    ):
        far.bind(("127.0.0.1", 0))
        far.settimeout(0.2)
        ports = free_ports()
        flags, entry = (*PAIR, *ports, "--nyquist-period", "5u"), ports[3]  # free for UDP too
        transmitter = start("tx", "--udp", entry, "--key", tmp_path / "ours", *flags)
        stranger = start("rx", "--user", 0, "--key", tmp_path / "theirs", "--out", tmp_path, *flags)
        udp = "--udp", far.getsockname()[1]
        receiver = start("rx", "--user", 1, *udp, "--key", tmp_path / "ours", *flags)
        sent, came = [], []
        while len(came) < 40:
            assert transmitter.poll() is None and receiver.poll() is None
            sent.append(np.random.default_rng(len(sent)).bytes(len(sent) % 7 * 500 + 4))
            near.sendto(sent[-1], ("127.0.0.1", entry + 1))
            with contextlib.suppress(TimeoutError):
                came.append(far.recv(9000))
    first = sent.index(came[0])  # those before it found nobody listening
    assert came == sent[first : first + 40]
    for process in (transmitter, stranger):
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
    heard = json.load(stranger.stdout)
    assert heard["frames"] > 0 and heard["served_frames"] == 0


def test_a_live_line_has_the_figures_of_its_interval():
    before = UserState(1, 1000, 10, 5, 0.5, "qpsk 1/2", 0.1)
    now = UserState(1, 501_000, 100, 15, 0.123, "16qam 3/4", 0.025)
    wanted = "user 1: 2.00 Mbit/s, loss 10.0%, EVM 12.3%, 16qam 3/4, CSI age 25 ms, 0.50 MB"
    assert live.line(before, now, 2) == wanted


def test_rubbish_on_the_feedback_socket_does_not_stop_the_transmitter(tmp_path, start):
    zmq = pytest.importorskip("zmq")
    paths, ports = files(tmp_path, 20_000), free_ports()
    flags = "--users", 1, "--antennas", 1, *ports, "--nyquist-period", "5u"
    transmitter = start("tx", *paths, *flags)
    receiver = start("rx", "--user", 0, "--out", tmp_path, *flags)
    report = pmt.serialize_str(ftnslp.blocks.csi_message(np.ones((1, 1, 64))))
    with zmq.Context() as context, context.socket(zmq.PUB) as sender:
        sender.linger = 0
        sender.connect(ports[1])
        for _ in range(1200):
            for rubbish in (b"hello", report[:-9], report, pmt.serialize_str(pmt.PMT_T)):
                sender.send(rubbish)
            time.sleep(0.05)
            if transmitter.poll() is not None:
                break
    assert transmitter.poll() == 0 and receiver.wait(30) == 0 and arrived(tmp_path, paths)


def test_ctrl_c_leaves_valid_files(tmp_path, start):
    flags = *PAIR, *free_ports(), "--nyquist-period", "5u"
    transmitter = start("tx", *files(tmp_path, 10**7), *flags)
    receiver = start("rx", "--user", 0, "--out", tmp_path, "--record", tmp_path / "heard", *flags)
    while not (tmp_path / "user0.bin.partial").exists():
        assert receiver.poll() is None and transmitter.poll() is None
        time.sleep(0.1)
    for process in (receiver, transmitter):
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
    received = json.load(receiver.stdout)["received_bytes"]
    sigmf.sigmffile.fromfile(tmp_path / "heard").validate()
    replay = "--radio", "file", "--path", tmp_path / "heard.sigmf-data", "--out", tmp_path / "again"
    assert command_json("rx", *replay, status=1)["received_bytes"] >= received > 0


@pytest.mark.parametrize("channel", [(), ("--channel", "epa")])
def test_a_recording_decodes_with_no_other_input(tmp_path, channel):
    paths, radio = files(tmp_path, 5000, 3000), ("--radio", "file", "--path", tmp_path / "air")
    command("tx", *paths, *radio, *PAIR, "--constellation", "16qam", "--fec", *channel)
    assert sigmf.sigmffile.fromfile(tmp_path / "air").read_samples().shape[1] == 2
    for user in (0, 1):
        command("rx", *radio, "--user", user, "--out", tmp_path)
    assert arrived(tmp_path, paths)


@pytest.mark.parametrize("version", [(), ("--lookahead", 16)])
def test_raw_cf32_of_either_version(tmp_path, version):
    paths, radio = (
        files(tmp_path, 5000),
        ("--radio", "file", "--path", tmp_path / "air.cf32", *PAIR),
    )
    command("tx", *paths, *radio, *version)
    command("rx", *radio, "--user", 0, "--raw-channels", 2, "--out", tmp_path)
    assert arrived(tmp_path, paths)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (("tx", "--radio", "file"), "--path"),
        (("tx", "--gain", 3), "--radio uhd"),
        (("tx", "--frame-symbols", 1024), "frame_symbols"),
        (("tx", "--udp", "here"), "PORT or HOST:PORT"),
        (("tx", "--deadline", 1), "--udp"),
        (("tx", "--key", __file__), "not a key"),
        (("rx",), "--user 0 to 3"),
        (("rx", "--user", 4), "user must be"),
        (("transfer", __file__, __file__, "--users", 1, "--out", "."), "2 files, but only 1 users"),
    ],
)
def test_bad_flags_are_named(tmp_path, arguments, named):
    ports = free_ports() if arguments[0] != "transfer" else ()
    assert named in command(*arguments, *ports, cwd=tmp_path, status=2).stderr

"""`ftnslp transfer`, `tx` and `rx`, as a user runs them."""

import io
import json
import signal
import subprocess
import time

import numpy as np
import pmt
import pytest
import sigmf
from gnuradio import ftnslp
from gnuradio.ftnslp.flowgraphs.air import ClosedLoop
from gnuradio.ftnslp.framing.synchroniser import Synchroniser
from support import COMMAND, command, command_json, free_ports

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
    assert arrived(tmp_path, paths) and result["loss"] == 0 and result["overhead"] < 0.2
    assert result["goodput"] == pytest.approx(8 * sum(sizes) / result["seconds"])
    assert result["users"][0]["cfo_hz"] == pytest.approx(-10e3, abs=30)
    assert 0.03 < max(result["evm"]) < 0.2 and result["radio_faults"] == {"clipped": 0}


def test_losses_are_counted_and_repeat_and_coding_mends_them(tmp_path):
    paths = files(tmp_path, 15_000, 15_000)
    flags = *paths, "--out", tmp_path, "--snr-db", 18
    first, again = (command_json("transfer", *flags, status=1) for _ in range(2))
    assert first == again and 0 < first["loss"] < 1 and not (tmp_path / "user0.bin").exists()
    part, whole = (tmp_path / "user0.bin.partial").read_bytes(), paths[0].read_bytes()
    assert all(got in (0, sent) for got, sent in zip(part, whole, strict=False))
    assert command_json("transfer", *flags, "--fec")["loss"] == 0 and arrived(tmp_path, paths)


def test_noise_alone_delivers_nothing_and_ends(tmp_path):
    flags = *files(tmp_path, 100), "--out", tmp_path / "out", "--snr-db", -60
    assert command_json("transfer", *flags, status=1)["users"][0]["frames"] == 0
    assert not list((tmp_path / "out").iterdir())


class Outage:
    """A receiver that is off between two instants, in frames, and then starts afresh."""

    def __init__(self, frame, off, on):
        self.frame, self.finder, self.taken = frame, Synchroniser(frame, 1), 0
        self.off, self.on = (int(instant * (frame.samples + 64)) for instant in (off, on))
        self.joined = None

    def push(self, samples, last=False):
        index = self.taken + np.arange(len(samples))
        self.taken += len(samples)
        frames = self.finder.push(samples[index < self.off])
        if self.taken > self.on:
            if self.on >= self.taken - len(samples):
                self.finder = Synchroniser(self.frame, 1)
            later = self.finder.push(samples[index >= self.on], last)
            if self.joined is None and (served := [frame for frame in later if frame.payload]):
                self.joined = served[0].sample / self.frame.samples
            frames += later
        return frames


@pytest.mark.parametrize(("off", "on"), [(0, 5.2), (4.5, 6.5), (3.5, 16.1)])
def test_a_late_or_restarted_receiver_joins_within_three_frames(off, on):
    link = ftnslp.Link(
        users=2, antennas=2, lookahead=16, nyquist_period=1.25e-6, frame_symbols=6000
    )
    radio = ftnslp.radios.VirtualRadio(link, ftnslp.random_channel(link), cfo_hz=10e3, sfo_ppm=5)
    loop = ClosedLoop(radio, [io.BytesIO(bytes(25_000)) for _ in range(2)], 400, None)
    outage = Outage(loop.sending.framer.format, off, on)
    loop.receivings[1].receiver.synchroniser._finder = outage
    loop.run()
    steady, other = (each.close() for each in loop.receivings)
    assert outage.joined < 3 and steady["complete"] and steady["lost_packets"] == 0
    assert other["packets"] + other["lost_packets"] == loop.sending.figures()["sent_packets"][1]
    assert other["complete"] == (off == 0)


def test_lost_samples_cost_packets_that_are_all_counted():
    link = ftnslp.Link(users=1, antennas=2, lookahead=16, nyquist_period=1.25e-6)
    radio = ftnslp.radios.VirtualRadio(link, ftnslp.random_channel(link), drops_per_second=12)
    loop = ClosedLoop(radio, [io.BytesIO(bytes(100_000))], 680, None)
    loop.run()
    user = loop.receivings[0].close()
    assert 0 < user["lost_packets"] <= 8 * user["overflows"]
    assert user["packets"] + user["lost_packets"] == loop.sending.figures()["sent_packets"][0]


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
    assert json.load(transmitter.stdout)["sent_bytes"] == [30_000, 30_000]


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


def test_raw_cf32(tmp_path):
    paths, radio = (
        files(tmp_path, 5000),
        ("--radio", "file", "--path", tmp_path / "air.cf32", *PAIR),
    )
    command("tx", *paths, *radio)
    command("rx", *radio, "--user", 0, "--raw-channels", 2, "--out", tmp_path)
    assert arrived(tmp_path, paths)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (("tx", "--radio", "file"), "--path"),
        (("tx", "--gain", 3), "--radio uhd"),
        (("tx", "--frame-symbols", 1024), "frame_symbols"),
        (("rx",), "--user 0 to 3"),
        (("rx", "--user", 4), "user must be"),
        (("transfer", __file__, __file__, "--users", 1, "--out", "."), "2 files, but only 1 users"),
    ],
)
def test_bad_flags_are_named(tmp_path, arguments, named):
    ports = free_ports() if arguments[0] != "transfer" else ()
    assert named in command(*arguments, *ports, cwd=tmp_path, status=2).stderr

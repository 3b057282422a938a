"""docs/reference/frames.md is enough to write a receiver from."""

import hashlib
import io
import json
import re
from pathlib import Path

import numpy as np
import page_receiver
import page_receiver_v3
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.channels.impairments import Impairments
from gnuradio.ftnslp.io.recordings.writer import RecordingWriter
from gnuradio.ftnslp.model.constellation import NAMED, constellation
from gnuradio.ftnslp.phy.mcs import LDPC_MCS_TABLE, MCS_TABLE
from gnuradio.ftnslp.sim.closed_loop import ClosedLoop
from support import command, shared_file


def two_files(folder, size):
    files = [folder / "a", folder / "b"]
    for user, file in enumerate(files):
        file.write_bytes(np.random.default_rng(user).bytes(size + user))
    return files


def test_the_receiver_uses_only_numpy_and_the_standard_library():
    source = "".join(Path(each.__file__).read_text() for each in (page_receiver, page_receiver_v3))
    imported = set(re.findall(r"^\s*(?:from|import) (\w+)", source, re.M))
    imported -= {"page_receiver", "fractions"}
    assert imported <= {"hashlib", "itertools", "json", "math", "re", "zlib", "pathlib", "numpy"}


def test_the_table_of_constellations():
    assert page_receiver.POINTS.keys() == NAMED.keys()
    for name, points in page_receiver.POINTS.items():
        assert np.allclose(points, constellation(name).points), name


def test_the_table_of_mcs():
    ldpc = [(mcs.constellation, mcs.rate) for mcs in LDPC_MCS_TABLE]
    assert dict(enumerate(ldpc)) == page_receiver_v3.MCS_TABLE
    expected = [(mcs.constellation, mcs.rate.pattern) for mcs in MCS_TABLE]
    assert dict(enumerate(expected)) == page_receiver.MCS_TABLE
    for rate in {mcs.rate for mcs in MCS_TABLE if mcs.rate.pattern}:
        for size in range(9, 14):  # the pattern ends at each of its places
            data = np.random.default_rng(size).bytes(size)
            bits = np.unpackbits(np.frombuffer(rate.code.encode(data), np.uint8))
            assert page_receiver.unpunctured(bits - 0.5, rate.pattern) == data


@pytest.mark.parametrize(
    ("flags", "version", "name"),
    [
        ("--padding zero", 1, "qpsk"),
        ("--no-fec --constellation 16apsk --beta 0.9 --alpha 0.9", 2, "16apsk"),
        ("--fec --constellation 16psk --alpha 0.9", 2, "16psk"),
        ("--no-fec --constellation 32apsk --alpha 0.9", 2, "32apsk"),
        ("--padding zero --constellation 32apsk --alpha 0.9", 1, "32apsk"),
        ("--fec --antennas 3 --sounding-taps 45 --sample-rate 2.5M", 2, "qpsk"),
    ],
)
def test_a_transmitters_recording(tmp_path, flags, version, name):
    files, path = two_files(tmp_path, 3000), tmp_path / "sent.sigmf-meta"
    command("tx", *files, "--users", 2, "--radio", "file", "--path", path, *flags.split())
    for user, file in enumerate(files):
        receiver = page_receiver.Receiver(path, user)
        assert receiver.file() == file.read_bytes()
        assert receiver.seen == {(version, name, ())}


def recordings(folder, link, files, snr_db):
    """The MCS follow the noise that our receivers have. The recordings are made before it."""
    faults = Impairments(snr_db=snr_db, cfo_hz=0, sfo_ppm=0, phase_noise_deg=0, doppler_hz=0)
    loop = ClosedLoop(
        link, ftnslp.random_channel(link), faults, 0, [*map(io.BytesIO, files)], 680, None
    )
    heard, propagate = [], loop.air.push
    loop.air.push = lambda samples: heard.append(propagate(samples)) or heard[-1]
    loop.run()
    for user, samples in enumerate(np.concatenate(heard, axis=1)):
        writer = RecordingWriter(path := folder / f"user{user}.sigmf-meta", link, 1, user)
        writer.write([samples])
        writer.close()
        yield user, path


@pytest.mark.parametrize(("snr_db", "name"), [(10, "qpsk"), (18, "16qam"), (25, "64qam")])
def test_adaptive_frames_of_version_2(tmp_path, snr_db, name):
    link = ftnslp.Link.preset("packet", users=2, antennas=3, alpha=1, frame_version=2)
    files, seen = [file.read_bytes() for file in two_files(tmp_path, 20_000)], set()
    for user, path in recordings(tmp_path, link, files, snr_db):
        receiver = page_receiver.Receiver(path, user)
        assert receiver.file() == files[user]
        seen |= receiver.seen
    assert any(used == name and 0 in pattern for _, used, pattern in seen), seen


@pytest.mark.parametrize(
    ("snr_db", "size", "name", "symbols"),
    [
        (-4, 2000, "qpsk", 1),
        (11, 20_000, "16qam", 1),
        (18, 20_000, "64qam", 1),
        (30, 200_000, "256qam", 24_576),
    ],
)
def test_frames_of_version_3(tmp_path, snr_db, size, name, symbols):
    tables = json.loads(shared_file("nr_ldpc/base_graphs.json").read_text())
    link = ftnslp.Link.preset("packet", users=2, antennas=3, alpha=1, nyquist_period=1e-6)
    files = [file.read_bytes() for file in two_files(tmp_path, size)]
    user, path = next(recordings(tmp_path, link, files, snr_db))
    receiver = page_receiver_v3.Receiver(path, user, tables)
    assert receiver.file() == files[user]
    assert receiver.digest == hashlib.sha256(files[user]).digest()
    assert any(used == name and count >= symbols for _, used, _, count in receiver.seen)

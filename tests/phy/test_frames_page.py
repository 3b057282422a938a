"""docs/frames.md is enough to write a receiver from."""

import re
from pathlib import Path

import numpy as np
import page_receiver
import pytest
from gnuradio.ftnslp.model.constellation import NAMED, constellation
from gnuradio.ftnslp.phy.coding import Code
from gnuradio.ftnslp.phy.mcs import MCS_TABLE
from support import command

CLEAN = "--cfo-hz 0 --sfo-ppm 0 --phase-noise-deg 0 --dc-offset 0 --doppler-hz 0"


def two_files(folder, size):
    files = [folder / "a", folder / "b"]
    for user, file in enumerate(files):
        file.write_bytes(np.random.default_rng(user).bytes(size + user))
    return files


def test_the_receiver_uses_only_numpy_and_the_standard_library():
    source = Path(page_receiver.__file__).read_text()
    imported = set(re.findall(r"^\s*(?:from|import) (\w+)", source, re.M))
    assert imported <= {"hashlib", "itertools", "json", "math", "re", "zlib", "pathlib", "numpy"}


def test_the_table_of_constellations():
    assert page_receiver.POINTS.keys() == NAMED.keys()
    for name, points in page_receiver.POINTS.items():
        assert np.allclose(points, constellation(name).points), name


def test_the_table_of_modes():
    expected = [(mode.constellation, mode.rate.pattern) for mode in MCS_TABLE]
    assert dict(enumerate(expected)) == page_receiver.MCS_TABLE
    for rate in {mode.rate for mode in MCS_TABLE if mode.rate.pattern}:
        for size in range(9, 14):  # the pattern ends at each of its places
            data = np.random.default_rng(size).bytes(size)
            bits = np.unpackbits(np.frombuffer(rate.encode(data, Code()), np.uint8))
            assert page_receiver.unpunctured(bits - 0.5, rate.pattern) == data


@pytest.mark.parametrize(
    ("flags", "version", "name"),
    [
        ("--padding zero", 1, "qpsk"),
        ("--no-fec --constellation 16apsk --beta 0.9 --alpha 0.9", 2, "16apsk"),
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


def test_adaptive_frames(tmp_path):
    files, seen = two_files(tmp_path, 8000), set()
    command("transfer", *files, "--out", tmp_path, "--record", "--snr-db", 25, *CLEAN.split())
    for user, file in enumerate(files):
        receiver = page_receiver.Receiver(tmp_path / f"user{user}.sigmf-meta", user)
        (content, _), sent = receiver.content(), file.read_bytes()
        assert all(sent[place] == byte for place, byte in content.items())
        # The modes suit our receiver, and what that gets is not sent again for this plainer one.
        assert len(content) > 0.9 * len(sent)
        seen |= receiver.seen
    assert any(name == "16qam" and 0 in pattern for _, name, pattern in seen), seen

"""Traces, saved CSI and receivers' advice, through the commands."""

import csv

import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.channels.fading import Fading
from gnuradio.ftnslp.sim.prediction_error import PredictionMeter
from support import PACKET_LINK as LINK
from support import command, command_json, free_ports, shared_file


@pytest.fixture
def files(tmp_path):
    paths = [tmp_path / "a", tmp_path / "b"]
    for seed, path in enumerate(paths):
        path.write_bytes(np.random.default_rng(seed).bytes(40_000))
    return paths


def test_transfer_plays_a_trace_with_path_loss_and_writes_its_frames(tmp_path, files):
    trace = shared_file("traces/indoor_walking_2x4.npz")
    result = command_json("transfer", *files, "--csi", trace, "--out", tmp_path)
    playing, scaling = result["channel_notes"]
    assert "501 snapshots are played" in playing and "scaled by +65.7 dB" in scaling
    assert result["complete"] and result["goodput"] < 3e6  # one snapshot gives over 5e6
    with (tmp_path / "frames.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 2 * result["frames"] and {row["version"] for row in rows} == {"1"}
    assert sum(int(row["delivered_bytes"]) for row in rows) == 80_000
    assert sum(int(row["lost_packets"]) for row in rows) / sum(result["sent_packets"]) == (
        pytest.approx(result["loss"])
    )
    assert (tmp_path / "frames.png").read_bytes().startswith(b"\x89PNG")


def test_saved_csi_is_the_channel_and_plays_again(tmp_path, files):
    saved, flags = tmp_path / "room" / "trace.npz", ("--out", tmp_path, "--feedback-loss", 0.2)
    first = command_json("transfer", *files, *flags, "--doppler-hz", 0, "--save-csi", saved)
    csi = ftnslp.load_csi(saved)
    assert 0.5 * first["seconds"] < csi.times[-1] < first["seconds"]
    # It holds the transmit chains' phases too, which are the same for both users.
    truth = ftnslp.random_channel(LINK)
    phases = ftnslp.LinkSimulator(LINK, truth)._loop.air.phases
    errors = PredictionMeter(Fading(LINK, truth), 64).errors(csi.values[-1], truth.gains * phases)
    assert errors.max() < 1e-3
    again = command_json("transfer", *files, *flags, "--csi", saved)
    assert again["goodput"] == pytest.approx(first["goodput"], rel=0.2)

    np.savez(saved, **dict(np.load(saved)) | {"version": 2})
    with pytest.raises(ValueError, match="version"):
        ftnslp.load_csi(saved)


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        (("--save-csi", "room.csv"), ".npz"),
        (("--save-csi", "room.npz", "--padding", "zero"), "cyclic padding"),
        (("--snapshot-interval", 1), "--csi"),
    ],
)
def test_bad_flags_are_named(tmp_path, files, flags, named):
    done = command("transfer", *files, "--out", tmp_path, *flags, cwd=tmp_path, status=2)
    assert named in done.stderr and not list(tmp_path.glob("*frames*"))


def test_tx_says_when_nobody_reported(tmp_path):
    flags = "--duration", 0.1, "--users", 1, "--antennas", 1, "--save-csi", tmp_path / "room.npz"
    assert "was not written" in command("tx", *flags, *free_ports()).stderr


@pytest.mark.parametrize("version", [(), ("--lookahead", 16)])
@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda x: 1j * x.conj(), "I and Q are swapped"),
        (
            lambda x: np.clip(x.view(np.float32) / x.std() * 0.55, -1, 1),
            "lower the receiver's gain",
        ),
        (lambda x: x / x.std() * 1e-3, "raise the receiver's gain"),
    ],
    ids=["swapped", "clipped", "weak"],
)
def test_rx_names_what_is_wrong_with_its_radio(tmp_path, files, version, spoil, said):
    files[0].write_bytes(bytes(5000))
    flags = "--radio", "file", "--path", tmp_path / "air.cf32", "--users", 1, "--antennas", 1
    command("tx", files[0], *flags, "--fec", *version)
    spoil(np.fromfile(tmp_path / "air.cf32", np.complex64)).tofile(tmp_path / "air.cf32")
    done = command("rx", *flags, "--fec", "--user", 0, "--out", tmp_path)
    assert done.stderr.count(said) == 1 and "dBFS" in done.stdout
    assert (tmp_path / "user0.bin").read_bytes() == bytes(5000)


def test_the_clock_offset_is_not_that_of_the_last_short_frame(tmp_path):
    (path := tmp_path / "data").write_bytes(bytes(200_000))
    result = command_json("transfer", path, path, "--sfo-ppm", 5, "--out", tmp_path)
    assert [user["sfo_ppm"] for user in result["users"]] == pytest.approx([5, -5], abs=1.5)

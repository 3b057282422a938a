"""The files that the first release wrote still open, whole."""

import csv
import json
import shutil

import numpy as np
import pmt
import pytest
from gnuradio import blocks, ftnslp, gr
from gnuradio.ftnslp.blocks.messages import parse_csi
from support import ROOT, command, command_json

FIRST = ROOT / "tests/released/07a1d60"
PAIR = ftnslp.Link(users=2, antennas=2)


def test_a_link_file_gives_the_result_that_it_gave():
    then = json.loads((FIRST / "result.json").read_text())
    now = command_json("loopback", "--config", FIRST / "link.toml", "--blocks", then["blocks"])
    assert then.pop("link").items() <= now["link"].items()
    for key, value in then.items():
        assert now[key] == (pytest.approx(value, rel=1e-5) if isinstance(value, float) else value)


def test_a_csi_file():
    taps = ftnslp.load_csi(FIRST / "paths.npz").taps(PAIR, 0)
    np.testing.assert_allclose(taps, np.load(FIRST / "paths_taps.npy"), atol=1e-9)


def test_csi_and_report_messages():
    taps, block, error_db = parse_csi(PAIR, pmt.deserialize_str((FIRST / "csi.pmt").read_bytes()))
    assert (taps.shape, taps[1, 1, 2], block, error_db) == ((2, 2, 3), (11 + 1j) / 8, 3, -20)
    graph, store = gr.top_block(), blocks.message_debug()
    collector = ftnslp.blocks.CsiCollector(PAIR)
    graph.msg_connect(collector, "csi", store, "store")
    report = pmt.deserialize_str((FIRST / "report.pmt").read_bytes())
    collector.to_basic_block()._post(pmt.intern("report"), report)
    ftnslp.blocks.run(graph, store.num_messages)
    assert parse_csi(PAIR, store.get_message(0))[0].any(axis=(1, 2)).tolist() == [False, True]


@pytest.mark.parametrize("raw", [False, True])
def test_a_recording_of_frames(tmp_path, raw):
    flags = ["--path", FIRST / "air"]
    if raw:
        flags = ["--path", shutil.copy(FIRST / "air.sigmf-data", tmp_path / "air.cf32")]
        flags += ["--users", 1, "--antennas", 1, "--frame-symbols", 1400, "--fec"]
    command("rx", "--radio", "file", "--user", 0, "--out", tmp_path, *flags)
    assert (tmp_path / "user0.bin").read_bytes() == (FIRST / "payload.txt").read_bytes()


def test_a_sweep_resumes_with_all_its_draws(tmp_path):
    shutil.copytree(FIRST / "sweep", tmp_path, dirs_exist_ok=True)
    result = command_json("sweep", FIRST / "study.toml", "--out", tmp_path)
    assert result["resumed_draws"] == 4
    with (FIRST / "sweep/results.csv").open() as then, (tmp_path / "results.csv").open() as now:
        for old, new in zip(csv.DictReader(then), csv.DictReader(now), strict=True):
            assert [new[key] for key in ("errors", "symbols")] == [old["errors"], old["symbols"]]
            assert old.keys() <= new.keys()
            assert float(new["power"]) == pytest.approx(float(old["power"]))


def test_an_experiment_keeps_its_draws_and_adds_the_newer_curves(tmp_path):
    shutil.copytree(FIRST / "experiment1", tmp_path, dirs_exist_ok=True)
    result = command_json("experiment", 1, "--quick", "--out", tmp_path)
    assert result["resumed_draws"] == 3 * 5 * 8 and len(result["points"]) > 3 * 5

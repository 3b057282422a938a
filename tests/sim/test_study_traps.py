"""Studies do not compare unlike things, solve roughly, or keep stale results in silence."""

import json

import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.sim.studies.draws import run_draw
from gnuradio.ftnslp.sim.studies.study import load_study
from support import command, command_json

WEIGHTED = """
from pathlib import Path
import numpy as np

class Weighted:
    flat = True

    def __init__(self, link, h, gain=1, random=False):
        self.weights, self.random = np.linalg.pinv(h), random
        self.gain = gain * float(Path(__file__).with_name("weights.txt").read_text())

    def precode(self, symbols):
        return self.weights @ symbols + self.random * np.random.default_rng().normal()

    def receive(self, received):
        return received * self.gain
"""
NARROWBAND = """[settings]
model = "narrowband"
transmit_snr_db = 60
constellation = "16qam"
precoder = "weighted.py:Weighted"
"""
SHORT = "\n[stop]\nblocks_per_draw = 2\nmax_blocks = 4\n"


@pytest.fixture
def write(tmp_path):
    (tmp_path / "weighted.py").write_text(WEIGHTED)
    (tmp_path / "weights.txt").write_text("1")

    def write(text, stop=SHORT):
        (tmp_path / "study.toml").write_text(text + stop)
        return tmp_path / "study.toml"

    return write


def test_changed_weights_are_found_even_if_no_error_count_moves(write, tmp_path):
    sweep = ["sweep", write(NARROWBAND), "--out", tmp_path / "out", "--workers", 1]
    assert command_json(*sweep)["points"][0]["errors"] == 0
    assert command_json(*sweep)["resumed_draws"] == 2
    (tmp_path / "weights.txt").write_text("1.001")
    assert "no longer gives the results" in command(*sweep, status=2).stderr


def test_a_class_that_cannot_be_checked_says_so(write, tmp_path):
    sweep = ["sweep", write(NARROWBAND + "precoder_options.random = true"), "--out", tmp_path]
    command(*sweep)
    assert "a fixed seed" in command(*sweep).stderr


def test_a_grid_sweeps_options_and_leaves_ours_alone(write, tmp_path):
    schemes = '[[scheme]]\nname = "mine"\n[[scheme]]\nname = "ZF"\nprecoder = "zf"\n'
    plot = '[[plot]]\nalong = "precoder_options.gain"'
    path = write(f"{NARROWBAND}[grid]\nprecoder_options.gain = [1, -1]\n{schemes}{plot}")
    added = ["--precoder", tmp_path / "weighted.py:Weighted", "--precoder-option", "random=false"]
    rows = command_json("sweep", path, "--out", tmp_path, *added)["points"]
    assert [(row["precoder_options.gain"], row["ser"]) for row in rows] == [
        *[(1, 0), (-1, 1)],
        *[(1, 0), (-1, 0)],
        *[(1, 0), (-1, 1)],
    ]
    with pytest.raises(ValueError, match="the study names none"):
        load_study(write("[grid]\nprecoder_options.gain = [1]"))


def paddings(path, **arguments):
    return [
        (each.link.padding, each.link.subcarriers) for each in load_study(path, **arguments).points
    ]


def test_compared_schemes_share_their_padding(write):
    both = [("cyclic", 1024)] * 2
    assert paddings(write('[grid]\nprecoder = ["slp", "rzf"]')) == both
    assert paddings(write('title = "SLP alone"'), precoders=["rzf"]) == both
    said = '[[scheme]]\npadding = "zero"\n[[scheme]]\nprecoder = "rzf"'
    assert paddings(write(said)) == [("zero", 32), both[0]]
    for forced in ("lookahead = 16", 'precoder = "zp-ofdm"'):
        with pytest.warns(ftnslp.LinkWarning, match='zero for "scheme 0" and cyclic for others'):
            paddings(write(said.replace('padding = "zero"', forced)))


def test_results_that_were_stored_under_the_earlier_defaults_resume_and_say_so(write, tmp_path):
    schemes = '[[scheme]]\n{}\n[[scheme]]\nprecoder = "ci-mmse"\n{}'
    command(
        "sweep", write(schemes.format('padding = "zero"', "tolerance_db = 0.1")), "--out", tmp_path
    )
    done = command("sweep", write(schemes.format("", "")), "--out", tmp_path, "--json")
    assert json.loads(done.stdout)["resumed_draws"] == 4
    assert "cyclic for others" in done.stderr and "tolerance_db = 0.1" in done.stderr


def test_the_default_tolerance_gives_the_error_rate_of_an_exact_solve(write):
    text = """[settings]
    precoder = "ci-mmse"
    channel = "flat"
    alpha = 1
    users = 8
    antennas = 8
    transmit_snr_db = 16
    [[scheme]]
    [[scheme]]
    tolerance_db = 1e-4
    [[scheme]]
    tolerance_db = 0.1"""
    study = load_study(write(text))
    usual, exact, rough = (
        sum(run_draw(point, study.stop, 0, draw)["errors"] for draw in range(2))
        for point in study.points
    )
    assert usual == pytest.approx(exact, rel=0.03) and rough > 1.03 * exact


def test_zf_says_which_it_is_and_has_a_clearer_name():
    old, new = (
        command("loopback", "--precoder", name, "--blocks", 20) for name in ("zf", "zp-ofdm")
    )
    assert 'The usual zero forcing is "linear-zf"' in old.stderr and not new.stderr
    assert old.stdout.replace("zf", "zp-ofdm") == new.stdout


@pytest.mark.parametrize("precoder", ["slp", "rzf", "ofdm"])
def test_a_wideband_study_of_many_antennas(precoder, write):
    text = f"""[settings]
    precoder = "{precoder}"
    padding = "cyclic"
    users = 72
    antennas = 130
    subcarriers = 32
    alpha = 1
    channel = "rician"
    k_factor_db = 0
    transmit_snr_db = 40"""
    study = load_study(write(text))
    assert run_draw(study.points[0], study.stop, 0, 0)["errors"] == 0

"""Narrowband studies against published figures and closed forms, and the three examples."""

import runpy

import numpy as np
import pytest
from gnuradio.ftnslp.sim.studies.draws import run_draw
from gnuradio.ftnslp.sim.studies.study import load_study
from scipy.special import erfc
from support import ROOT, command_json

EXAMPLES = ROOT / "examples" / "precoders"


def study_of(folder, settings, rest=""):
    (folder / "study.toml").write_text(f'[settings]\nmodel = "narrowband"\n{settings}\n{rest}')
    return load_study(folder / "study.toml")


def draws_of(study):
    return [run_draw(point, study.stop, 0, 0) for point in study.points]


def error_rates(study):
    return [draw["bit_errors"] / draw["bits"] for draw in draws_of(study)]


def test_the_figures_of_an_independent_implementation(tmp_path):
    study = study_of(
        tmp_path,
        "users = 8\nantennas = 8\nsubcarriers = 64\ntransmit_snr_db = 10",
        """[grid]
        normalisation = ["symbol", "block"]
        precoder = ["zf", "rzf", "slp", "ci-mmse"]
        [stop]
        blocks_per_draw = 2500""",
    )
    theirs = [0.190, 0.0537, 0.0599, 0.0470, 0.215, 0.0525, 0.0750, 0.0451]
    np.testing.assert_allclose(error_rates(study), theirs, rtol=0.04)


def test_one_antenna_has_rayleighs_closed_form(tmp_path):
    settings = 'users = 1\nantennas = 1\nconstellation = "bpsk"\ntransmit_snr_db = 5'
    study = study_of(tmp_path, settings, "[stop]\nblocks_per_draw = 20000\nmax_blocks = 20000")
    assert error_rates(study) == pytest.approx([(1 - (1 + 10**-0.5) ** -0.5) / 2], rel=0.04)


def test_stored_channels_with_path_loss_and_many_antennas(tmp_path):
    h = np.fft.fft(np.eye(200))[None, :16].repeat(2, axis=0) * 1e-8 / np.sqrt(200)
    np.save(tmp_path / "h.npy", h)
    settings = 'csi = "h.npy"\nsubcarriers = 256\ntransmit_snr_db = 178'
    study = study_of(tmp_path, settings, '[csi_hints]\naxes = "snapshot,user,antenna"')
    assert error_rates(study) == pytest.approx([erfc(np.sqrt(10**1.8 / 32)) / 2], rel=0.04)


def test_with_no_fixed_power_it_finds_the_power_that_the_targets_need(tmp_path):
    settings = 'users = 2\nantennas = 6\ntarget_sinr_db = [6, 12]\nprecoder = "linear-zf"'
    (draw,) = draws_of(study_of(tmp_path, settings, "[stop]\nblocks_per_draw = 2500"))
    assert draw["power"] == pytest.approx((10**0.6 + 10**1.2) / (6 - 2), rel=0.04)


def test_a_class_for_cyclic_blocks_sees_one_tap(tmp_path):
    grid = f'[grid]\nprecoder = ["rzf", "{ROOT}/examples/my_precoder.py:Regularised"]'
    settings = 'users = 2\nantennas = 8\ntransmit_snr_db = 0\ncode = "ldpc"\nsubcarriers = 256'
    ours, theirs = draws_of(study_of(tmp_path, settings, grid))
    assert theirs["bit_errors"] == pytest.approx(ours["bit_errors"], rel=0.1)
    assert ours["bit_errors"] > 500 and ours["packet_errors"] < ours["packets"]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("doppler_hz = 3", "doppler_hz needs a waveform"),
        ('precoder = "rzf"', "needs a transmit_snr_db"),
        ('normalisation = "symbol"', "and a transmit_snr_db"),
        ("antennas = 257", "limit of 256"),
        ("users = 5", "more users"),
        ("users = 128\nantennas = 256\nsubcarriers = 1024", "blocks_per_draw to 19"),
    ],
)
def test_what_the_model_lacks_is_refused(settings, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        study_of(tmp_path, settings)


def test_the_textbook_experiment(tmp_path):
    rows = command_json("experiment", "textbook", "--quick", "--out", tmp_path)["points"]
    assert {(row["users"], row["constellation"]) for row in rows} == {
        (users, name) for users in (8, 12) for name in ("qpsk", "8psk", "16qam")
    }
    means = {
        name: np.mean([row["ber"] for row in rows if row["scheme"] == name])
        for name in ("CI-MMSE", "SLP", "ZF")
    }
    assert means["CI-MMSE"] < means["SLP"] < means["ZF"]
    assert (tmp_path / "ber_per_symbol.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("name", "snr_db", "best_first"),
    [
        ("tomlinson_harashima", 20, ["Tomlinson-Harashima", "SLP", "ZF"]),
        ("one_bit", 8, ["ZF, not quantised", "coordinate descent, one bit", "ZF, one bit"]),
        ("unfolded", 15, ["SLP, exact", "4 layers, trained", "4 layers, untrained", "ZF"]),
    ],
)
def test_the_examples_studies(name, snr_db, best_first, tmp_path):
    rows = command_json("sweep", EXAMPLES / f"{name}.toml", "--quick", "--out", tmp_path)["points"]
    rates = {row["scheme"]: row["ber"] for row in rows if row["transmit_snr_db"] == snr_db}
    assert sorted(rates, key=rates.get) == best_first


def test_the_examples_weights_are_what_its_training_gives():
    example = runpy.run_path(str(EXAMPLES / "unfolded.py"))
    np.testing.assert_allclose(example["train"](), np.loadtxt(example["WEIGHTS"]), atol=0.02)

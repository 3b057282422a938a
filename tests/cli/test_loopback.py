"""`ftnslp loopback`, as a user runs it."""

import json
import math

import numpy as np
import pytest
from gnuradio import ftnslp
from support import command, command_json, draw_taps, shared_file

SMALL = ("--users", 2, "--antennas", 2, "--blocks", 200)


def test_the_default_run_and_its_files(tmp_path):
    text = command("loopback", "--out", tmp_path).stdout
    for figure in ("sum rate", "transmit power", "spectral efficiency", "energy inefficiency"):
        assert figure in text
    result = json.loads((tmp_path / "result.json").read_text())
    assert result["version"] == 1 and len(result["ser"]) == 4 and max(result["ser"]) < 1e-3
    assert result["sum_rate"] == pytest.approx(4 * 2 / 80e-9, rel=1e-3)
    assert ftnslp.load_link(tmp_path / "link.toml") == ftnslp.Link(lookahead="auto")
    assert all((tmp_path / f"{name}.png").stat().st_size for name in ("spectrum", "constellations"))


@pytest.mark.parametrize("channel", ["flat", "exponential", "tdl-d", "etu"])
def test_the_papers_scheme_on_generated_channels(channel):
    result = command_json("loopback", "--channel", channel, "--lookahead", 0, "--blocks", 400)
    assert result["guard"] > 0 and np.mean(result["ser"]) < 1e-3


@pytest.mark.parametrize("lookahead", [0, "auto"])
@pytest.mark.parametrize(
    ("name", "period"), [("renew_powder_2x8", "310n"), ("intel5300_csiread_2x3", 100e-9)]
)
def test_measured_channels(name, period, lookahead):
    csi = shared_file(f"measured/{name}.npz")
    flags = "--nyquist-period", period, "--lookahead", lookahead
    assert max(command_json("loopback", "--csi", csi, *flags)["ser"]) < 1e-3


def test_a_band_too_narrow_names_the_period_that_fits():
    csi = shared_file("measured/renew_powder_2x8.npz")
    assert "310 ns or more" in command("loopback", "--csi", csi, status=2).stderr


def test_a_file_of_taps_keeps_the_meaning_of_its_delay(tmp_path):
    link = ftnslp.Link(users=2, antennas=3)
    np.save(tmp_path / "taps.npy", draw_taps(link, precursors=5))
    flags = "--guard", 7, "--delay", 14, "--lookahead", 0, "--no-noise", "--blocks", 100
    result = command_json("loopback", "--csi", tmp_path / "taps.npy", *flags)
    assert result["ser"] == [0, 0] and result["power"] < 2


@pytest.mark.parametrize("lookahead", [0, "auto"])
def test_packing_shrinks_the_band_and_costs_no_errors(lookahead):
    flags = *SMALL, "--subcarriers", 64, "--no-noise", "--channel", "flat", "--lookahead", lookahead
    xi = ftnslp.theory.packing_ratio(64, 0.8)
    packed = command_json("loopback", *flags, "--alpha", 1, "--beta", 0.8)
    plain = command_json("loopback", *flags, "--alpha", xi)
    assert packed["ser"] == [0, 0]
    assert packed["measured_bandwidth"] / plain["measured_bandwidth"] == pytest.approx(xi, rel=0.02)


@pytest.mark.parametrize("constellation", ["bpsk", "8psk", "16qam", "16apsk", "64qam"])
def test_every_constellation_crosses_the_waveform_without_noise(constellation):
    flags = "--constellation", constellation, "--no-noise", "--blocks", 200
    assert np.mean(command_json("loopback", *flags)["ser"]) < 5e-4


@pytest.mark.parametrize(
    "flags",
    [
        (),
        ("--constellation", "64qam", "--subcarriers", 16384, "--blocks", 4),
        ("--users", 2, "--antennas", 2, "--doppler-hz", 50, "--csi-error-db", -40),
        ("--users", 1, "--antennas", 1, "--subcarriers", 16, "--solver", "cvxpy", "--blocks", 3),
    ],
)
def test_cyclic_blocks_cross_the_waveform_without_noise(flags):
    result = command_json("loopback", "--padding", "cyclic", "--no-noise", *flags)
    assert not any(result["errors"]) and result["guard"] == result["delay"]
    assert "--subcarriers" in flags or result["symbols"] == 100 * 1024


def test_zero_forcing_matches_the_closed_forms():
    sinr_db, variance = np.array([4, 8]), np.array([0.25, 3])
    flags = "--users", 2, "--alpha", 1, "--channel", "flat", "--precoder", "zf", "--blocks", 3000
    result = command_json("loopback", *flags, "--target-sinr-db=4,8", "--noise-variance=0.25,3")
    assert result["guard"] == 0
    for measured, sinr in zip(result["ser"], 10 ** (sinr_db / 10), strict=True):
        expected = 1 - (1 - math.erfc(math.sqrt(sinr / 2)) / 2) ** 2
        assert abs(measured - expected) < 4 * math.sqrt(expected / result["symbols"])
    link = ftnslp.Link(users=2, target_sinr_db=sinr_db, noise_variance=variance)
    inverse = np.linalg.pinv(ftnslp.random_channel(link, "flat").gains[..., 0])
    watts = np.sum(np.abs(inverse * link.amplitudes) ** 2) / 50
    assert result["power"] == pytest.approx(watts, rel=0.01)


def test_the_seed_alone_decides_the_result():
    flags = *SMALL, "--target-sinr-db", 6, "--doppler-hz", 200, "--csi-error-db", -25
    first, again, other = (command_json("loopback", *flags, "--seed", s) for s in (1, 1, 2))
    assert first["errors"] == again["errors"] != other["errors"]


def test_fresh_csi_follows_a_fading_channel():
    flags = *SMALL, "--doppler-hz", 400
    fresh, stale = (command_json("loopback", *flags, "--csi-interval", n) for n in (5, 0))
    assert max(fresh["ser"]) < 2e-3 and min(stale["ser"]) > 0.05


def test_flags_override_the_config_file(tmp_path):
    (tmp_path / "link.toml").write_text('users = 1\nsubcarriers = 8\nconstellation = "8psk"\n')
    flags = "--subcarriers", 4, "--blocks", 6, "--solver", "cvxpy", "--no-noise"
    result = command_json("loopback", "--config", tmp_path / "link.toml", *flags)
    assert (result["symbols"], result["ser"], result["link"]["constellation"]) == (24, [0], "8psk")


@pytest.mark.parametrize(
    ("flags", "named", "status"),
    [
        (("--users", 5), "users (5) must not exceed antennas (4)", 2),
        (("--padding", "cyclic", "--precoder", "zf"), 'needs padding = "zero"', 2),
        (("--beta", 1.5), "beta", 2),
        (("--alpha", "nan"), "alpha", 2),
        (("--channel", "tdl-z"), "did you mean", 2),
        (("--blocks", 0), "--blocks", 2),
        (("--csi", "nowhere.npz"), "nowhere.npz: No such file", 1),
        (("--alpha", 0.78, *SMALL), "below alpha_min", 0),
    ],
)
def test_bad_settings_are_named(flags, named, status):
    assert named in command("loopback", *flags, status=status).stderr


def test_long_blocks_take_their_timing_from_short_ones(monkeypatch):
    from gnuradio.ftnslp.precoding.zero_padded import timing

    link, tried, run_trial = (
        ftnslp.Link(users=1, subcarriers=1008, alpha=0.9, beta=0.95, lookahead=16),
        [],
        timing.run_trial,
    )
    monkeypatch.setattr(
        timing, "run_trial", lambda each, *rest: tried.append(each) or run_trial(each, *rest)
    )
    timing.choose_timing(link, draw_taps(link))
    assert {each.subcarriers for each in tried} == {128}
    assert tried[0].bandwidth * tried[0].symbol_period == pytest.approx(
        link.bandwidth * link.symbol_period
    )


@pytest.mark.parametrize("flags", [[], ["--padding", "cyclic"], ["--precoder", "rzf"]])
def test_a_fixed_power_makes_up_for_real_path_loss(flags, tmp_path):
    taps, sinrs = draw_taps(ftnslp.Link(users=2, antennas=3)), []
    for loss_db in (0, 160):
        np.savez(tmp_path / "h.npz", taps=taps * 10 ** (-loss_db / 20))
        power = ["--csi", tmp_path / "h.npz", "--transmit-snr-db", 20 + loss_db, "--blocks", 10]
        figures = command_json("loopback", *flags, *power)
        assert max(figures["ser"]) < 1e-2
        sinrs.append(figures["sinr_db"])
    np.testing.assert_allclose(*sinrs, atol=0.01)

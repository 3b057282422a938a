"""What the fair comparison rests on: equal resources, the code, and its thresholds."""

import argparse
import math

import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.channels.profiles import complex_normal
from gnuradio.ftnslp.cli import experiment
from gnuradio.ftnslp.model.constellation import constellation
from gnuradio.ftnslp.sim.studies.coded import ConvolutionalCode, LdpcCode
from gnuradio.ftnslp.sim.studies.scenario import Scenario
from gnuradio.ftnslp.sim.studies.simulation import simulate
from gnuradio.ftnslp.sim.studies.study import FAIR, FAIR_LDPC, load_study
from gnuradio.ftnslp.sim.studies.thresholds import crossing


def test_all_schemes_get_the_same_band_and_the_same_paths():
    points = {point.scheme: point for point in load_study(FAIR).points}.values()
    first, *others = (each.scenario.draw_paths(each.link, None, 0, 3) for each in points)
    assert all(each.link.bandwidth == pytest.approx(12.5e6) for each in points) and len(others) > 9
    for paths in others:
        assert (paths.gains == first.gains).all() and (paths.delays == first.delays).all()


@pytest.mark.parametrize("precoder", ["slp", "ofdm"])
@pytest.mark.parametrize("fixed_power", ["mean", "peak"])
def test_a_draw_is_scaled_to_its_power(precoder, fixed_power):
    link = ftnslp.Link(padding="cyclic", subcarriers=256, transmit_snr_db=20)
    scenario = Scenario(precoder=precoder, fixed_power=fixed_power)
    draw = simulate(link, scenario, ftnslp.random_channel(link), 4, [0])
    papr = 10 ** (draw["measured_papr_db"] / 10) if fixed_power == "peak" else 1
    assert draw["power"] * papr == pytest.approx(100 * 1.25 / 50)


@pytest.mark.parametrize(("name", "snr_db"), [("qpsk", 3.7), ("16qam", 9.7)])
def test_the_code_has_its_known_waterfall(name, snr_db):
    """This code gives QPSK a bit error rate of 10⁻⁴ at about 3.5 dB, and 16-QAM 6 dB later."""
    points, rng, lost = constellation(name), np.random.default_rng(0), []
    labels = rng.integers(len(points.points), size=(40, 2, 1024))
    for step in (-2.5, 1.5):
        noise = complex_normal(rng, labels.shape) * 10 ** (-(snr_db + step) / 20)
        heard = points.points[labels] + noise
        counts = ConvolutionalCode(250, 0.5).counts(points, labels, heard, np.ones((2, 1024)), rng)
        lost.append(counts["packet_errors"] / counts["packets"])
    assert lost[0] > 0.8 and lost[1] < 0.05 and counts["code_rate"] == 2000 / 4080


@pytest.mark.parametrize(("name", "rate", "snr_db"), [("qpsk", 1 / 2, 0.2), ("16qam", 3 / 4, 9.3)])
def test_the_ldpc_code_is_near_its_constellations_limit(name, rate, snr_db):
    """`snr_db` is where the constellation's capacity is that rate. The gain is not known to it."""
    points, rng, lost = constellation(name), np.random.default_rng(0), []
    labels = rng.integers(len(points.points), size=(40, 2, 1024))
    for step in (0, 2):
        noise = complex_normal(rng, labels.shape) * 10 ** (-(snr_db + step) / 20)
        heard = points.points[labels] + noise
        counts = LdpcCode(250, rate).counts(points, labels, heard, np.full((2, 1024), 50), rng)
        lost.append(counts["packet_errors"] / counts["packets"])
    assert lost[0] > 0.8 and lost[1] < 0.05
    assert counts["code_rate"] == pytest.approx(rate * 250 / 254, rel=1e-3)


def test_the_settings_of_the_code():
    assert Scenario(code="LDPC", code_rate="3/4").packet_code.length == 2709
    for settings, cause in [
        ({"code_rate": 0.75}, 'code = "ldpc" offers other rates'),
        ({"code": "ldpc", "code_rate": "1/0"}, "code_rate must be"),
        ({"code": "ldpc", "packet_bytes": 2000}, "packet_bytes of the ldpc code"),
        ({"code": "turbo"}, "turbo"),
    ]:
        with pytest.raises(ValueError, match=cause):
            Scenario(**settings)


def test_clipping_leaves_more_mean_power_under_the_same_peak():
    points = {point.scheme: point for point in load_study(FAIR_LDPC).points}
    free, clipped = (
        simulate(each.link, each.scenario, each.scenario.draw_paths(each.link, None, 0, 0), 4, [0])
        for each in (points["OFDM"], points["OFDM, clipped"])
    )
    assert clipped["power"] > 2 * free["power"] and clipped["packets"] == free["packets"] > 0


def test_a_threshold_lies_between_logarithms_and_never_off_the_grid():
    curve = [{"transmit_snr_db": snr, "ber": 10 ** (-snr / 4)} for snr in (4, 8, 12, 16)]
    assert crossing(curve, "ber", 10**-2.5) == pytest.approx(10)
    assert math.isnan(crossing(curve, "ber", 0.5)) and math.isnan(crossing(curve, "ber", 1e-5))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("packet_bytes = 250", "packet_bytes = 8000", "lower packet_bytes"),
        ('"FTN RZF", "Nyquist SLP,', '"FTN RFZ", "Nyquist SLP,', 'unknown scheme "FTN RFZ"'),
        ("users = 4, csi", "users = 3, csi", 'no point is in the plot "fair_peaks"'),
        ('"mean"\n', '"average"\n', "fixed_power"),
    ],
)
def test_mistakes_are_named_before_any_work(tmp_path, old, new, cause):
    (tmp_path / "study.toml").write_text(FAIR.read_text().replace(old, new))
    with pytest.raises(ValueError, match=cause):
        load_study(tmp_path / "study.toml")


def test_the_command_on_one_of_its_grids(tmp_path, monkeypatch, capsys):
    text = FAIR.read_text()
    grid = '[[grid]]\ntransmit_snr_db = [6, 14, 22]\nusers = 4\nfixed_power = "mean"\n'
    plots = '[[plot]]\npanels = [["transmit_snr_db", "goodput"]]\n[[plot]]\nkind = "peaks"\n'
    (tmp_path / "fair.toml").write_text(text[: text.index("[[grid]]")] + grid + plots)
    monkeypatch.setattr(experiment, "FAIR", tmp_path / "fair.toml")
    parser = argparse.ArgumentParser()
    experiment.add_arguments(parser)
    flags = ["fair", "--quick", "--workers=1", f"--out={tmp_path / 'out'}"]
    result = experiment.run(parser.parse_args(flags))
    assert "12.5 MHz occupied" in capsys.readouterr().err and "equal mean power" in result.text
    assert all((tmp_path / "out" / name).stat().st_size for name in result.figures["files"])
    needed = {row["scheme"]: row for row in result.figures["needed"]}
    assert needed["Nyquist SLP"]["ber_1e-3"] < needed["Nyquist RZF"]["ber_1e-3"]
    for row in result.figures["points"]:
        if row["per"] == 0:
            rate = 1 / (80e-9 if row["scheme"].startswith("FTN") else 84e-9)
            share = 1024 / (1024 + row["mean_guard"]) * 2000 / 4080
            assert row["goodput"] == pytest.approx(4 * 2 * rate * share)

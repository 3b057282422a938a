"""Channel models, fits, and the waveform-rate chain against the taps that describe it."""

import json

import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.channels.fading import Fading, estimated
from gnuradio.ftnslp.channels.profiles import CHANNEL_NAMES, complex_normal
from gnuradio.ftnslp.channels.simulator import WaveformChannel
from gnuradio.ftnslp.waveform.resampler import matched_filter, pulse_delay, shaper
from scipy.special import j0
from support import draw_taps, raised_cosine, shared_file

WIDE = ftnslp.Link(users=64, antennas=64)


def misfit_db(found, wanted):
    return 20 * np.log10(np.linalg.norm(found - wanted) / np.linalg.norm(wanted))


def through(stage, samples, cuts=()):
    pieces = [stage.push(piece) for piece in np.split(samples, cuts, axis=1)]
    return np.concatenate([*pieces, stage.flush()], axis=1)


@pytest.mark.parametrize("name", CHANNEL_NAMES[2:-1])
def test_standard_profiles_match_their_tables(name):
    table = json.loads(shared_file("delay_profiles.json").read_text())[name.upper()]
    paths = ftnslp.random_channel(WIDE, name, delay_spread=1e-9)
    np.testing.assert_allclose(paths.delays * 1e9, table.get("delay_ns") or table["delay_norm"])
    powers = 10 ** (np.array(table["power_db"]) / 10)
    powers[0] += 10 ** (table.get("los_power_db", -999) / 10)
    measured = np.mean(np.abs(paths.gains) ** 2, axis=(0, 1))
    np.testing.assert_allclose(measured, powers / powers.sum(), rtol=0.08)


def test_channels_follow_their_seed():
    first, again, other = (draw_taps(ftnslp.Link(), "eva", seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first[..., :9], other[..., :9])


def test_taps_of_a_path_between_samples():
    link = ftnslp.Link(users=1, antennas=1, alpha=0.9, beta=0.9)
    taps = ftnslp.equivalent_taps(link, ftnslp.Paths([[[2j]]], [137e-9]), precursors=5)[0, 0]
    time = ((np.arange(len(taps)) - 5) * 0.9 - 1.37) * link.packing_ratio
    np.testing.assert_allclose(taps, 2j * raised_cosine(time, 0.25), atol=3e-3)


@pytest.mark.parametrize(("noise", "fidelity_db"), [(0, -50), (0.03, -30)])
def test_paths_are_found_behind_a_response_with_a_gap(noise, fidelity_db):
    link, frequencies = ftnslp.Link(), np.delete(np.arange(-64, 65), 64) * 120e3
    paths = ftnslp.random_channel(link, "tdl-a")
    response = paths.gains @ np.exp(-2j * np.pi * np.outer(paths.delays, frequencies))
    response += noise * complex_normal(np.random.default_rng(0), response.shape)
    found = ftnslp.equivalent_taps(link, ftnslp.paths_from_response(link, response, frequencies), 9)
    wanted = ftnslp.equivalent_taps(link, paths, 9)
    assert misfit_db(found[..., :22], wanted[..., :22]) < fidelity_db
    assert found.shape[2] <= wanted.shape[2] + 3  # the noise is not taken for paths


def test_projection_removes_error_and_keeps_the_channel():
    link = ftnslp.Link()
    taps = draw_taps(link)
    estimate = estimated(taps, -20, np.random.default_rng(0))
    assert misfit_db(estimate, taps) == pytest.approx(-20, abs=0.6)
    assert misfit_db(ftnslp.project_taps(link, estimate, -20), taps) < -22.5


def test_fading_decorrelates_as_clarkes_model():
    fading = Fading(WIDE, ftnslp.random_channel(WIDE, "flat"), doppler_hz=100)
    for seconds in (0, 1e-3, 3.8e-3, 6e-3):
        correlation = np.mean(fading.gains(seconds) * fading.paths.gains.conj())
        assert correlation == pytest.approx(j0(2 * np.pi * 100 * seconds), abs=0.05)


def test_fading_keeps_each_links_own_power():
    link = ftnslp.Link(users=2, antennas=3)
    paths, levels = ftnslp.random_channel(link), np.array([[1, 0.1, 0], [0.01, 0, 3]])[..., None]
    fading = Fading(link, ftnslp.Paths(paths.gains * levels, paths.delays), doppler_hz=10)
    np.testing.assert_allclose(fading.gains(0), paths.gains * levels, atol=1e-12)
    powers = np.mean([np.abs(fading.gains(time)) ** 2 for time in range(1, 500)], axis=0)
    wanted = np.sum(np.abs(paths.gains * levels) ** 2, axis=2)
    np.testing.assert_allclose(powers.sum(axis=2), wanted, rtol=0.1)


@pytest.mark.parametrize("sample_rate", [None, 37.5e6, 20e6, 30.72e6, 15.123456e6])
@pytest.mark.parametrize(("channel", "alpha"), [("eva", 0.8), ("exponential", 1)])
def test_the_waveform_chain_is_its_taps(sample_rate, channel, alpha):
    link = ftnslp.Link(users=2, antennas=3, alpha=alpha, sample_rate=sample_rate)
    fading = Fading(link, ftnslp.random_channel(link, channel))
    samples = complex_normal(np.random.default_rng(0), (3, 3000))
    results = []
    for cuts in ((), (1, 2, 50, 51, 2999)):
        signal = samples
        for stage in (shaper(link, 3), WaveformChannel(fading, 0), matched_filter(link, 2)):
            signal = through(stage, signal, cuts)
        results.append(signal)
    np.testing.assert_allclose(*results, atol=1e-5)
    wanted = np.array([sum(map(np.convolve, user, samples)) for user in fading.taps()])
    assert misfit_db(results[0][:, : wanted.shape[1]], wanted) < -45


def test_the_shaper_has_its_stated_delay_and_alpha():
    link = ftnslp.Link(sample_rate=40e6)  # 3.2 samples a symbol
    waveform = through(shaper(link, 1), np.eye(1, 9, 5))[0]
    assert np.abs(waveform).argmax() == (5 + pulse_delay(link)) * 3.2
    rounded = link.replace(sample_rate=40.0001e6)
    assert rounded.exact_alpha == pytest.approx(3.2 / 4.00001, rel=1e-12)


def test_noise_has_its_variance_after_the_matched_filter():
    link = ftnslp.Link(users=2, alpha=1, beta=0.8, sample_rate=33e6)
    channel = WaveformChannel(Fading(link, ftnslp.random_channel(link)), np.array([0.5, 2]))
    noise = through(matched_filter(link, 2), through(channel, np.zeros((4, 150_000))))
    np.testing.assert_allclose(noise.var(axis=1), [0.5, 2], rtol=0.03)


def test_rician_and_correlated_channels_have_their_moments():
    link = ftnslp.Link(users=64, antennas=64)

    def drawn(name, **shape):
        draws = [ftnslp.random_channel(link, name, seed, **shape).gains for seed in range(20)]
        return np.concatenate(draws)[..., 0]

    h = drawn("flat", correlation=0.8)
    lags = [np.mean(h[:, lag:] * h[:, : 64 - lag].conj()) for lag in range(4)]
    np.testing.assert_allclose(lags, 0.8 ** np.arange(4), atol=0.03)
    for h, k in ((drawn("rician"), 10), (drawn("flat", k_factor_db=0), 1)):
        moments = [np.mean(np.abs(h) ** power) for power in (2, 4)]
        np.testing.assert_allclose(moments, [1, (k**2 + 4 * k + 2) / (k + 1) ** 2], rtol=0.02)
        beams = np.abs(np.fft.fft(h, 1024)).max(axis=1) / 64  # the line of sight is a plane wave
        assert beams.mean() ** 2 == pytest.approx(k / (k + 1), rel=0.05)

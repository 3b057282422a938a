"""`LinkSimulator`, as a user's program drives it."""

from fractions import Fraction

import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.channels.fading import Fading
from gnuradio.ftnslp.channels.profiles import complex_normal
from gnuradio.ftnslp.sim.prediction_error import PredictionMeter
from support import PACKET_LINK as LINK
from support import ROOT, raised_cosine, shared_file

PATHS = ftnslp.random_channel(LINK)
SLOW = LINK.replace(nyquist_period=5e-6)


def goodput(link=LINK, seconds=0.4, seed=0, **settings):
    simulator = ftnslp.LinkSimulator(link, ftnslp.random_channel(link, seed=seed), seed, **settings)
    simulator.run(0.1)
    return simulator.run(seconds).goodput


def test_runs_repeat_and_two_in_a_row_are_one():
    whole = ftnslp.LinkSimulator(LINK, PATHS, 3, doppler_hz=2).run(0.3).rows
    simulator = ftnslp.LinkSimulator(LINK, PATHS, 3, doppler_hz=2)
    first, none, second = (simulator.run(seconds) for seconds in (0.1, 0, 0.2))
    assert np.concatenate([first.rows, second.rows]).tobytes() == whole.tobytes()
    assert first.rows["time"].max() < 0.1 <= second.rows["time"].min()
    assert not len(none.rows) and not none.goodput.any() and not none.loss.any()
    other = ftnslp.LinkSimulator(LINK, PATHS, 4, doppler_hz=2).run(0.3).rows
    assert other.tobytes() != whole.tobytes()


# At these SNRs some packets arrive and some are lost. Uncoded ones need about 6 dB more.
@pytest.mark.parametrize("link, snr_db", [(LINK, 14), (LINK.replace(adaptive=False), 20)])
def test_the_rows_agree_with_what_the_two_ends_counted(link, snr_db):
    simulator = ftnslp.LinkSimulator(link, PATHS, snr_db=snr_db, doppler_hz=2, feedback_delay=0.02)
    result = simulator.run(0.4)
    simulator.set(snr_db=-40)  # so that all that has come is in the rows
    rows = np.concatenate([result.rows, simulator.run(0.1).rows]).reshape(-1, 2)
    for user, receiving in enumerate(simulator._loop.receivings):
        own = rows[:, user]
        assert own["delivered_bytes"].sum() == receiving.file.received_bytes > 10_000
        came = receiving.receiver.delivery.packets.delivered
        assert (own["packets"] - own["lost_packets"]).sum() == came
    assert np.array_equal(rows["frame"][:, 0], np.arange(len(rows)))
    np.testing.assert_allclose(np.diff(rows["time"][:, 0]), rows["duration"][:-1, 0])
    served = result.rows[result.rows["mcs"] != ""]
    assert 0.02 < np.median(served["csi_age"]) < 0.05 and 0.05 < np.nanmedian(served["evm"]) < 0.5
    assert -35 < np.median(served["prediction_error_db"]) < -15
    assert result.goodput.sum() == pytest.approx(
        8 * served["delivered_bytes"].sum() / 0.4, rel=0.04
    )
    assert 0 < result.loss.max() < 1


def test_frames_of_version_1_have_rows_too():
    link = ftnslp.Link(users=2, antennas=2, lookahead=16, nyquist_period=1.25e-6)
    result = ftnslp.LinkSimulator(link, PATHS, snr_db=35).run(0.1)
    last = result.rows[-2:]
    assert (result.goodput > 5e5).all() and (last["mcs"] == "qpsk uncoded").all()
    assert (last["prediction_error_db"] < -25).all() and not last["lost_packets"].any()


def test_hooks_see_the_samples_and_change_them():
    shapes = []

    def amplifier(samples):
        shapes.append(samples.shape[0])
        return samples / np.maximum(1, np.abs(samples) / 0.25)

    def jammer(user, samples):
        return samples + user * complex_normal(np.random.default_rng(0), samples.shape)

    clean, jammed = goodput(seconds=0.1), goodput(seconds=0.1, rx_hook=jammer)
    assert goodput(seconds=0.1, tx_hook=amplifier).sum() < 0.8 * clean.sum() and {*shapes} == {2}
    assert jammed[0] > 0.9 * clean[0] and jammed[1] == 0


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"snr": 3}, 'did you mean "snr_db"'),
        ({"snr_db": None}, "snr_db must be"),
        ({"feedback_delay": -1}, "feedback_delay must be"),
        ({"seed": -1}, "seed must be"),
        ({"snapshot_interval": 1}, "load_csi"),
        ({"precoder": "ofdm"}, "ofdm"),
        ({"tx_hook": lambda x: None}, "tx_hook must return .* not NoneType"),
        ({"tx_hook": lambda x: x[0]}, r"tx_hook must return samples of shape \(2, "),
        ({"rx_hook": lambda user, y: y * np.nan}, "rx_hook returned NaN"),
    ],
)
def test_bad_arguments_are_named(settings, named):
    with pytest.raises(ValueError, match=named):
        ftnslp.LinkSimulator(LINK, PATHS, **settings).run(0.01)


def test_a_refused_change_changes_nothing():
    simulator, twin = (ftnslp.LinkSimulator(LINK, PATHS) for _ in range(2))
    with pytest.raises(ValueError, match="doppler_hz"):
        simulator.set(snr_db=0, doppler_hz=1e6)
    assert simulator.run(0.05).rows.tobytes() == twin.run(0.05).rows.tobytes()


def test_a_user_with_no_channel_gets_nothing():
    paths = ftnslp.Paths(PATHS.gains * [[[1]], [[0]]], PATHS.delays)
    first, second = ftnslp.LinkSimulator(LINK, paths, doppler_hz=2.7).run(0.3).goodput
    assert first > 1e6 and second == 0


@pytest.mark.parametrize("alpha", [0.8, 1])
def test_the_prediction_error_is_that_of_a_plain_search(alpha):
    link, rng = LINK.replace(alpha=alpha), np.random.default_rng(0)

    def taps(delay):
        lags = np.arange(64) - delay - PATHS.delays[:, None] / link.symbol_period
        return PATHS.gains[0] @ raised_cosine(lags * alpha, link.rolloff)

    guess = 3j * (taps(20.37) + 0.004 * complex_normal(rng, (2, 64)))
    likeness = max(
        abs(np.vdot(guess, truth)) / np.linalg.norm(truth) / np.linalg.norm(guess)
        for truth in map(taps, np.arange(20, 21, 0.001))
    )
    (error,) = PredictionMeter(Fading(link, PATHS), 64).errors(guess[None], PATHS.gains[:1])
    assert error == pytest.approx(1 - likeness**2, rel=0.03)


@pytest.fixture(scope="module")
def clean():
    return goodput().sum()


@pytest.mark.parametrize(
    "fault", [{"tx_leakage_db": -25}, {"rx_image_db": -25}, {"swap_iq": True}], ids=str
)
def test_a_cheap_front_end_costs_under_a_tenth(clean, fault):
    assert goodput(**fault).sum() > 0.9 * clean


def test_cables_lose_few_packets():
    link = LINK.replace(users=4, antennas=4)
    cables = ftnslp.Paths(np.eye(4)[..., None], [0])
    assert ftnslp.LinkSimulator(link, cables, doppler_hz=0).run(1.5).loss.mean() < 0.04


@pytest.mark.parametrize(("name", "least"), [("walking", 1.3e6), ("seated", 2.4e6)])
def test_goodput_on_the_indoor_traces(name, least):
    csi = ftnslp.load_csi(shared_file(f"traces/indoor_{name}_2x4.npz"))
    assert ftnslp.LinkSimulator(LINK.replace(antennas=4), csi).run(2).goodput.sum() > least


@pytest.mark.parametrize("alpha", [0.8, 1])
def test_taps_stay_in_their_window_under_long_fading(alpha):
    link = SLOW.replace(alpha=alpha)
    simulator = ftnslp.LinkSimulator(link, ftnslp.random_channel(link), doppler_hz=5)
    for _ in range(5):
        rows = simulator.run(2).rows
        for tracker in simulator._loop.transmitter.scheduler.trackers:
            first, end = tracker.predictor.reach(0.01)
            assert 12 <= first < end <= 44  # which is what half the window holds
        assert np.nanmedian(rows["prediction_error_db"]) < -15


def test_after_bad_spells_it_is_as_good_as_new_within_a_second():
    simulator = ftnslp.LinkSimulator(SLOW, ftnslp.random_channel(SLOW, seed=3), 3)
    simulator.set(feedback_delay=0.04)
    for _ in range(3):
        simulator.set(snr_db=5, doppler_hz=8)
        simulator.run(1.5)
        simulator.set(snr_db=30, doppler_hz=0)
        air = simulator._loop.air.channel
        paths = ftnslp.Paths(air.varying.gains(air.seconds), air.varying.delays)
        new = ftnslp.LinkSimulator(SLOW, paths, 3, doppler_hz=0, feedback_delay=0.04)
        simulator.run(1), new.run(1)
        assert simulator.run(1).goodput.sum() > 0.9 * new.run(1).goodput.sum()


def test_a_tone_that_has_gone_leaves_the_csi_no_worse():
    def error_db(spell):
        levels, done = [0], [0, 0]

        def tone(user, samples):
            times, done[user] = done[user] + np.arange(len(samples)), done[user] + len(samples)
            return samples + levels[0] * samples.std() * np.exp(0.4j * times)

        paths = ftnslp.random_channel(SLOW)
        simulator = ftnslp.LinkSimulator(SLOW, paths, rx_hook=tone, doppler_hz=0)
        for levels[0], seconds in (*spell, (0, 1.5)):
            simulator.run(seconds)
        return np.nanmean(simulator.run(0.2).rows["prediction_error_db"])

    assert error_db([(0, 0.5), (0.3, 2)]) < error_db([]) + 2


@pytest.mark.parametrize("version", [2, 3])
def test_a_short_sounding_loses_no_frames_to_its_rough_carrier_offset(version):
    link = LINK.replace(users=1, antennas=1, frame_version=version)
    simulator = ftnslp.LinkSimulator(link, ftnslp.Paths([[[1]]], [0]), snr_db=10, doppler_hz=0)
    simulator.run(0.2)
    assert np.isfinite(simulator.run(0.4).rows["evm"]).all()
    simulator.set(cfo_hz=2500)  # so what it has tracked is wrong
    simulator.run(0.2)
    assert np.isfinite(simulator.run(0.2).rows["evm"]).all()


def test_rows_give_each_mcs_as_a_number():
    fixed = LINK.replace(adaptive=False, frame_version="auto", constellation="8psk")
    for link in (LINK, fixed, fixed.replace(fec=True), ftnslp.Link.preset("paper", users=2)):
        rows = ftnslp.LinkSimulator(link, ftnslp.random_channel(link)).run(0.04).rows
        assert np.array_equal(np.isnan(rows["bits_per_symbol"]), rows["mcs"] == "")
        assert any(rows["mcs"])
        for name, bits in rows[rows["mcs"] != ""][["mcs", "bits_per_symbol"]]:
            points, rate = name.replace("uncoded", "1").split()
            width = np.log2(len(ftnslp.Link(constellation=points).points))
            assert bits == pytest.approx(width * Fraction(rate))


def test_it_says_what_an_adaptive_link_ignores_or_restricts():
    paths, own = ftnslp.random_channel(LINK), f"{ROOT}/examples/my_precoder.py:Regularised"
    assert ftnslp.LinkSimulator(LINK, paths).notes == ()
    (note,) = ftnslp.LinkSimulator(LINK, paths, precoder=own).notes
    assert "QPSK" in note
    with pytest.warns(ftnslp.LinkWarning, match="adaptive=False"):
        ftnslp.LinkSimulator(LINK.replace(constellation="8psk"), paths)

"""Look-ahead, the power limit and imperfect CSI."""

import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.channels.fading import estimated
from gnuradio.ftnslp.channels.profiles import complex_normal
from gnuradio.ftnslp.model.constellation import NAMED
from support import (
    draw_symbols,
    draw_taps,
    energy_db,
    energy_matrix,
    error_rates,
    golden,
    precode_all,
    receive,
    spoil,
)


def run(link, csi, blocks=30, taps=None):
    precoder, symbols = ftnslp.Precoder(link, csi), draw_symbols(link, blocks, seed=5)
    x = precode_all(precoder, symbols)
    y = receive(csi if taps is None else taps, x, precoder.guard, precoder.delay)
    return precoder, x, y, symbols


@pytest.mark.parametrize("constellation", NAMED)
@pytest.mark.parametrize(("channel", "subcarriers"), [("flat", 32), ("exponential", 16)])
def test_look_ahead_removes_the_error_floor(channel, subcarriers, constellation):
    link = ftnslp.Link(users=2, antennas=2, constellation=constellation, subcarriers=subcarriers)
    for seed in range(2 if constellation == "256qam" else 5):
        taps = draw_taps(link, channel, seed)
        precoder, _, y, symbols = run(link.replace(lookahead="auto"), taps, 8000 // subcarriers)
        assert not error_rates(link, y, symbols).any()
        assert precoder.guard <= (constellation not in ("bpsk", "qpsk", "8psk"))


def test_with_no_guard_and_no_look_ahead_there_is_a_floor():
    link = ftnslp.Link(guard=0)
    _, _, y, symbols = run(link, draw_taps(link))
    assert error_rates(link, y, symbols).mean() > 5e-3


@pytest.mark.parametrize("delay", ["auto", 20])
def test_it_says_beforehand_what_to_change_where_a_floor_is_left(delay):
    link = ftnslp.Link(users=2, antennas=2, constellation="64qam", lookahead="auto", guard=0)
    with pytest.warns(ftnslp.LinkWarning, match='guard at "auto", or raise alpha to 0.85'):
        ftnslp.Precoder(link.replace(delay=delay), draw_taps(link))


def test_look_ahead_costs_about_the_energy_of_a_guard():
    link, extra = ftnslp.Link(), []
    for seed in range(5):
        taps = draw_taps(link, seed=seed)
        guarded, x, _, _ = run(link.replace(guard="half"), taps)
        _, sliding, _, _ = run(link.replace(guard=0, lookahead=16), taps)
        extra.append(energy_db(link, sliding, 0) - energy_db(link, x, guarded.guard))
    assert np.median(extra) < 0.5


def test_look_ahead_holds_back_whole_blocks_until_the_flush():
    link = ftnslp.Link(subcarriers=8, lookahead=9)
    precoder = ftnslp.Precoder(link, draw_taps(link))
    assert [len(precoder.precode(draw_symbols(link, count))) for count in (1, 1, 3)] == [0, 0, 3]
    assert [len(precoder.flush()) for _ in range(2)] == [2, 0]


def test_a_runaway_recursion_is_bounded_and_look_ahead_steadies_it():
    # One zero well outside the unit circle: cancelling a block's tail leaves a larger one.
    link = ftnslp.Link(
        users=1, antennas=1, subcarriers=8, alpha=1, constellation="16qam", guard=0, delay=0
    )
    taps = np.array([[[0.5, 1.0]]])
    with pytest.warns(ftnslp.LinkWarning, match="user 0"):
        _, x, _, _ = run(link, taps, 60)
    assert 15 < energy_db(link, x, 0) < 30
    _, x, y, symbols = run(link.replace(lookahead=16, delay=1), taps, 60)
    assert energy_db(link, x, 0) < 3 and not error_rates(link, y, symbols).any()


@pytest.mark.parametrize("lookahead", [0, 16])
@pytest.mark.parametrize(
    ("how", "lost"), [("twins", [0, 1]), ("null", [2]), ("silent", [2]), ("zero", [0, 1, 2, 3])]
)
def test_the_users_that_can_be_served_are(how, lost, lookahead):
    link = ftnslp.Link(subcarriers=16, lookahead=lookahead)
    with pytest.warns(ftnslp.LinkWarning) as caught:
        precoder, x, y, symbols = run(link, spoil(draw_taps(link), how))
    assert len(caught) == 1
    assert [user for user in range(4) if f"user {user} lost" in str(caught[0].message)] == lost
    assert np.isfinite(x).all()
    assert (np.delete(error_rates(link, y, symbols), lost) < 5e-3).all()
    precoder.precode(symbols)
    assert np.flatnonzero(precoder.stats.margin.min(axis=0) < 0.5).tolist() == lost


@pytest.mark.filterwarnings("ignore::gnuradio.ftnslp.LinkWarning")
@pytest.mark.parametrize("lookahead", [0, 16])
@pytest.mark.parametrize(
    ("settings", "how"),
    [
        ({"alpha": 0.5}, None),
        ({"guard": 3, "delay": 9}, None),
        ({"guard": 0, "delay": 24}, None),
        ({"power_limit_db": -3}, None),
        ({"constellation": "16qam"}, "dead antenna"),
    ],
)
def test_no_block_exceeds_the_limit(settings, how, lookahead):
    link = ftnslp.Link(subcarriers=16, lookahead=lookahead, **settings)
    taps = spoil(draw_taps(link), how) if how else draw_taps(link)
    _, x, _, _ = run(link, taps)
    energy = np.sum(x.conj() * (x @ energy_matrix(link, 16)), axis=(1, 2)).real
    reference = 16 * np.sum(link.amplitudes**2) / np.mean(np.sum(np.abs(taps) ** 2, axis=2))
    assert 0 < energy.min() <= energy.max() <= 10 ** (link.power_limit_db / 10) * reference


@pytest.mark.filterwarnings("ignore:this channel")
@pytest.mark.parametrize("lookahead", [0, 16])
@pytest.mark.parametrize("how", [None, "null"])
def test_scaled_csi_gives_the_same_waveform_scaled(lookahead, how):
    link = ftnslp.Link(users=3, antennas=3, subcarriers=16, lookahead=lookahead)
    taps = spoil(draw_taps(link), how) if how else draw_taps(link)
    x = run(link, taps)[1]
    for scale in (1e-6, 1e6):
        np.testing.assert_allclose(
            run(link, taps * scale)[1] * scale, x, atol=1e-6 * np.abs(x).max()
        )


def test_expecting_csi_error_cuts_errors_threefold():
    link, rng, errors = ftnslp.Link(lookahead=16), np.random.default_rng(0), np.zeros(2)
    for seed in range(3):
        taps = draw_taps(link, seed=seed)
        csi = estimated(taps, -20, rng)
        for index, each in enumerate((link, link.replace(expected_csi_error_db=-20))):
            _, _, y, symbols = run(each, csi, taps=taps)
            errors[index] += error_rates(link, y + complex_normal(rng, y.shape), symbols).mean()
    assert 0 < errors[1] < errors[0] / 3


@pytest.mark.parametrize("guard", [0, 4])
def test_look_ahead_steadies_a_channel_longer_than_its_block(guard):
    link, case = golden("long_channel_16qam")
    link = link.replace(guard=guard, delay=8)
    _, x, y, symbols = run(link.replace(lookahead=16), case["taps"], 100)
    assert energy_db(link, x, guard) < 1 and not error_rates(link, y, symbols).any()
    with pytest.warns(ftnslp.LinkWarning):
        assert 20 < energy_db(link, run(link.replace(guard=4), case["taps"], 100)[1], 4) < 30


def test_symbols_that_lie_in_the_pulses_null_are_bounded_and_reported():
    link = ftnslp.Link(users=1, antennas=1, constellation="bpsk", lookahead=16)
    taps = ftnslp.equivalent_taps(link, ftnslp.Paths([[[1]]], [40e-9]))
    with pytest.warns(ftnslp.LinkWarning, match="not random enough"):
        x = ftnslp.Precoder(link, taps).precode(np.tile([1, -1], (40, 1, 16)))
    assert np.sqrt(np.mean(np.abs(x) ** 2)) < 64 * link.amplitudes[0]

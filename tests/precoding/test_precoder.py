"""The precoder's interface, its reference solver, and the automatic guard and delay."""

import numpy as np
import pytest
from gnuradio import ftnslp
from support import (
    GOLDEN,
    draw_symbols,
    draw_taps,
    energy_db,
    error_rates,
    golden,
    precode_all,
    receive,
    region_violation,
)


@pytest.mark.filterwarnings("ignore:alpha")
@pytest.mark.parametrize("name", GOLDEN)
def test_cvxpy_reproduces_the_golden_energy(name):
    link, case = golden(name)
    precoder = ftnslp.Precoder(link, case["taps"], solver="cvxpy")
    precoder.precode(case["symbols"])
    np.testing.assert_allclose(precoder.stats.energy, case["energy"], rtol=1e-4)


@pytest.mark.parametrize(
    "settings",
    [
        {"constellation": "bpsk"},
        {"constellation": "16apsk", "target_sinr_db": [6, 18]},
        {"constellation": [-3, -1, 1, 3]},
        {"lookahead": 10, "guard": 0},
        {"lookahead": 4, "constellation": "16qam"},
        {"expected_csi_error_db": -20},
    ],
)
def test_the_kernel_agrees_with_cvxpy(settings):
    base = {"users": 2, "antennas": 3, "subcarriers": 8, "guard": 2, "delay": 12}
    link = ftnslp.Link(**base | settings)
    taps, symbols = draw_taps(link, precursors=9), draw_symbols(link, 4)
    fast, slow = (precode_all(ftnslp.Precoder(link, taps, s), symbols) for s in ("native", "cvxpy"))
    np.testing.assert_allclose(fast, slow, atol=2e-3 * np.abs(fast).max())


def test_bad_arguments_are_refused_by_name():
    link = ftnslp.Link(guard=5, delay=15)
    taps, symbols = draw_taps(link), draw_symbols(link, 2)
    for bad, named in [(taps[:3], "shape"), (taps[0], "shape"), (taps * np.nan, "NaN")]:
        with pytest.raises(ValueError, match=named):
            ftnslp.Precoder(link, bad)
    with pytest.raises(ValueError, match="solver"):
        ftnslp.Precoder(link, taps, solver="magic")
    precoder = ftnslp.Precoder(link, taps)
    for bad, named in [(symbols[0], "shape"), (symbols * np.nan, "NaN"), (symbols * 2, "nearest")]:
        with pytest.raises(ValueError, match=named):
            precoder.precode(bad)
    np.testing.assert_array_equal(
        precoder.precode(symbols), ftnslp.Precoder(link, taps).precode(symbols)
    )


def test_new_csi_meets_what_was_really_sent():
    link = ftnslp.Link(users=2, subcarriers=8, guard=10, delay=20)
    short, long = draw_taps(link, paths=2), draw_taps(link, seed=1, paths=40, decay=20)
    symbols = draw_symbols(link, 8)
    precoder = ftnslp.Precoder(link, short)
    before = precoder.precode(symbols[:4])
    precoder.update(long)
    x = np.concatenate([before, precoder.precode(symbols[4:])])
    assert region_violation(link, receive(long, x, 10, 20)[4:], symbols[4:]) < 1e-8


def judge(link, taps, blocks=150):
    """Energy in dB, error rate and steadiness, on symbols that the search has not seen."""
    precoder, symbols = ftnslp.Precoder(link, taps), draw_symbols(link, blocks, seed=77)
    x = precode_all(precoder, symbols)
    errors = error_rates(link, receive(taps, x, precoder.guard, precoder.delay), symbols).mean()
    early, late = (energy_db(link, part, precoder.guard) for part in (x[:10], x[-50:]))
    return energy_db(link, x, precoder.guard), errors, late < early + 5


@pytest.mark.filterwarnings("ignore:this channel")
@pytest.mark.parametrize("channel", ["flat", "exponential", "tdl-c"])
@pytest.mark.parametrize("guard", ["auto", "half", "quarter", 7])
def test_auto_delay_is_within_1_db_of_brute_force(channel, guard):
    link = ftnslp.Link(users=3, antennas=3, subcarriers=16, guard=guard)
    taps = draw_taps(link, channel, seed=3)
    chosen = ftnslp.Precoder(link, taps)
    if guard in ("half", "quarter"):
        assert chosen.guard == -(-chosen.delay // {"half": 2, "quarter": 4}[guard])
    rule = link.replace(guard=chosen.guard) if guard == "auto" else link
    every = [judge(rule.replace(delay=delay), taps) for delay in range(8, 27)]
    least = min(energy for energy, errors, steady in every if steady and errors < 1e-3)
    energy, errors, steady = judge(link, taps)
    assert steady and errors < 1e-3 and energy < least + 1


@pytest.mark.filterwarnings("ignore:this channel")
def test_auto_guard_is_no_longer_than_it_must_be():
    link = ftnslp.Link()
    taps = draw_taps(link, precursors=24)
    chosen = ftnslp.Precoder(link, taps)
    assert 1 <= chosen.guard <= 5 < chosen.delay / 2
    energy = judge(link, taps)[0]
    for delay in range(22, 32):
        shorter = judge(link.replace(guard=max(chosen.guard - 2, 0), delay=delay), taps, 60)
        assert shorter[1] > 1e-3 or shorter[0] > energy + 1


def test_auto_guard_for_a_fixed_delay_and_a_channel_longer_than_the_block():
    link = ftnslp.Link(users=2, subcarriers=4, constellation="16qam", delay=22)
    taps = draw_taps(link, paths=20, decay=6)
    precoder = ftnslp.Precoder(link, taps)
    assert precoder.delay == 22 >= link.subcarriers + precoder.guard
    assert judge(link, taps)[1:] == (0, True)


@pytest.mark.parametrize("size", [7, 16])
def test_zero_forcing_inverts_a_channel_longer_than_its_block(size):
    link = ftnslp.Link(users=2, antennas=3, subcarriers=size, target_sinr_db=[3, 9])
    taps, symbols = draw_taps(link), draw_symbols(link, 5)
    baseline = ftnslp.ZeroForcing(link, taps)
    assert baseline.guard == taps.shape[2] - 1 > size
    x = np.pad(baseline.precode(symbols), ((0, 0), (0, 0), (0, baseline.guard)))
    y = baseline.demodulate(receive(taps, x, 0, 0))
    np.testing.assert_allclose(y, symbols * link.amplitudes[:, None], atol=1e-9)

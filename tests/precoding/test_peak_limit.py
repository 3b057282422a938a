"""The peak limit, judged on a waveform that is shaped here. CI also sanitizes this."""

import numpy as np
import pytest
from gnuradio import ftnslp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import fftconvolve
from support import draw_symbols, draw_taps, hear, region_violation, spoil

LINK = ftnslp.Link(padding="cyclic", subcarriers=1024)


def shaped(link, stream, factor=8):
    """Through the root raised cosine, made from its spectrum, and cut as the manual says."""
    frequencies = np.abs(np.fft.fftfreq(512 * factor, 1 / factor)) / link.alpha
    skirt = np.clip((frequencies - (1 - link.rolloff) / 2) / link.rolloff, 0, 1)
    pulse = np.fft.fftshift(np.fft.ifft(np.cos(np.pi / 2 * skirt))).real
    periods = np.abs(np.arange(len(pulse)) - len(pulse) / 2) / factor * link.alpha
    pulse *= np.sin(np.pi / 2 * np.clip(3 - periods / 4, 0, 1)) ** 2
    spread = np.zeros((len(stream), stream.shape[1] * factor), complex)
    spread[:, ::factor] = stream
    return fftconvolve(spread, pulse[None], axes=1)


def run(link, taps, blocks):
    precoder, symbols = ftnslp.Precoder(link, taps), draw_symbols(link, blocks)
    stream = precoder.serialise(precoder.precode(symbols), last=True)
    violation = region_violation(link, hear(taps, stream, precoder), symbols)
    return precoder.stats, np.abs(shaped(link, stream)) ** 2, violation


def db(ratio):
    return 10 * np.log10(ratio)


@pytest.mark.parametrize("seed", range(3))
def test_six_decibels_take_three_off_the_stream_for_next_to_nothing(seed):
    taps = draw_taps(LINK, seed=seed)
    _, free, _ = run(LINK, taps, 32)
    stats, limited, violation = run(LINK.replace(papr_db=6), taps, 32)
    assert db(free.max() / limited.max()) > 3 and db(limited.sum() / free.sum()) < 0.3
    assert violation < 2e-3 and not stats.softened.any()
    assert db(limited.max() / free.mean()) == pytest.approx(stats.papr_db.max(), abs=0.6)


@pytest.mark.parametrize(
    ("changes", "holds"),
    [
        ({"papr_db": 5}, True),
        ({"papr_db": 6, "constellation": "8psk", "alpha": 1, "users": 1}, True),
        ({"papr_db": 0}, False),
    ],
)
def test_it_is_the_optimum_that_cvxpy_finds(changes, holds):
    link = LINK.replace(users=2, antennas=3, subcarriers=24, alpha=0.9, tolerance_db=1e-4)
    link = link.replace(**changes)
    taps, symbols = draw_taps(link), draw_symbols(link, 2)
    ours, theirs = (ftnslp.Precoder(link, taps, solver) for solver in ("native", "cvxpy"))
    free = ftnslp.Precoder(link.replace(papr_db=None), taps)
    x, wanted, unlimited = (each.precode(symbols) for each in (ours, theirs, free))
    assert np.linalg.norm(x - wanted) < 0.25 * np.linalg.norm(unlimited - wanted)
    np.testing.assert_allclose(ours.stats.energy, theirs.stats.energy, rtol=0.01)
    assert (ours.stats.papr_db.min() < link.papr_db + 0.05) == holds


@pytest.mark.parametrize("constellation", ["qpsk", "64qam"])
@pytest.mark.parametrize("channel", ["flat", "exponential"])
def test_a_limit_that_cannot_be_borne_yields(constellation, channel):
    link = LINK.replace(constellation=constellation, subcarriers=256)
    taps = draw_taps(link, channel)
    free = run(link.replace(papr_db=30), taps, 3)[0]
    stats, _, violation = run(link.replace(papr_db=0), taps, 3)
    assert violation < 3e-3 and (stats.papr_db > 2).all() and (stats.papr_db <= free.papr_db).all()
    assert (db(stats.energy / free.energy) < 1).all()


def test_a_limit_that_is_not_reached_changes_no_block():
    taps, symbols = draw_taps(LINK), draw_symbols(LINK, 2)
    free, off, high = (ftnslp.Precoder(LINK.replace(papr_db=db), taps) for db in (None, "off", 20))
    x = free.precode(symbols)
    assert (off.precode(symbols) == x).all() and (high.precode(symbols) == x).all()
    assert np.isnan(free.stats.papr_db).all() and (high.stats.papr_db > 9).all()


def test_neither_threads_nor_cuts_change_a_sample():
    link = LINK.replace(papr_db=6, subcarriers=200)
    taps, symbols = draw_taps(link), draw_symbols(link, 6)
    one = ftnslp.Precoder(link, taps)
    pieces = np.concatenate([one.precode(part) for part in np.split(symbols, [1, 4])])
    assert (ftnslp.Precoder(link, taps, threads=3).precode(symbols) == pieces).all()


@pytest.mark.filterwarnings("ignore:this channel")
def test_the_budget_and_the_power_limit_still_hold():
    link = LINK.replace(papr_db=4, subcarriers=256)
    taps = draw_taps(link)
    assert run(link.replace(work_budget=15), taps, 2)[0].iterations.max() <= 15
    assert run(link, taps, 2)[0].iterations.min() > 15
    for how in ("twins", "silent", "all"):
        precoder = ftnslp.Precoder(link, spoil(taps, how))
        assert np.isfinite(precoder.precode(draw_symbols(link, 1))).all()


@settings(max_examples=25)
@given(st.integers(1, 70), st.integers(1, 5), st.integers(0, 2), st.floats(0, 9), st.integers(0, 9))
def test_any_size_keeps_its_regions_and_gains_no_peak(size, users, spare, limit, seed):
    link = LINK.replace(users=users, antennas=users + spare, subcarriers=size, alpha=1)
    taps = draw_taps(link, seed=seed, paths=3)
    free, _, before = run(link.replace(papr_db=30), taps, 2)
    stats, _, violation = run(link.replace(papr_db=limit), taps, 2)
    assert violation < 2 * before + 5e-3 and not (stats.papr_db > free.papr_db).any()


def test_it_needs_cyclic_padding():
    with pytest.raises(ValueError, match="papr_db needs padding"):
        ftnslp.Link(papr_db=6)

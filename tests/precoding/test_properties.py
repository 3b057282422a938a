"""Random links, constellations, channels and cuts, checked by plain convolution."""

import numpy as np
import pytest
from gnuradio import ftnslp
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import nnls
from support import draw_symbols, energy_matrix, precode_all, receive, region_violation

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.ftnslp.LinkWarning")
grid_points = st.lists(
    st.builds(complex, st.integers(-2, 2), st.integers(-2, 2)), min_size=2, max_size=7, unique=True
)
constellations = st.sampled_from(["bpsk", "qpsk", "8psk", "16qam", "64qam", "16apsk"]) | grid_points


@st.composite
def cases(draw, lookaheads):
    users, delay = draw(st.integers(1, 3)), draw(st.integers(0, 14))
    link = ftnslp.Link(
        users=users,
        antennas=users + draw(st.integers(0, 2)),
        subcarriers=draw(st.integers(1, 9)),
        alpha=draw(st.floats(0.85, 1)),
        beta=draw(st.floats(0.95, 1)),
        rolloff=draw(st.floats(0.25, 1)),
        constellation=draw(constellations),
        target_sinr_db=draw(st.lists(st.floats(0, 20), min_size=users, max_size=users)),
        guard=draw(st.sampled_from(["half", "quarter", 0, 3])),
        delay=delay,
        lookahead=draw(lookaheads),
    )
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    shape = (users, link.antennas, delay + draw(st.integers(1, 20)))
    return link, rng.normal(size=shape) + 1j * rng.normal(size=shape), draw_symbols(link, 5, rng)


@settings(max_examples=80)
@given(cases(st.just(0)))
def test_each_block_is_feasible_and_optimal(case):
    link, taps, symbols = case
    precoder = ftnslp.Precoder(link, taps)
    x = precoder.precode(symbols)
    assume((precoder.stats.margin == 1).all())
    timing = precoder.guard, precoder.delay
    units = np.eye(x[0].size).reshape(-1, 1, *x[0].shape)
    isi = np.array([receive(taps, unit, *timing).ravel() for unit in units]).T
    for block in (0, 4):
        y, wanted = receive(taps, x[: block + 1], *timing)[-1:], symbols[block : block + 1]
        assert region_violation(link, y, wanted) < 1e-6
        # Optimal if the energy's gradient is a non-negative sum of active constraints' normals.
        beyond = (y / link.amplitudes[:, None] - wanted).ravel()
        normals = [
            isi[row].conj() * away
            for row, symbol in enumerate(wanted.ravel())
            for away in symbol - link.points
            if abs((away.conj() * beyond[row]).real) < 1e-6
        ]
        gradient = (x[block] @ energy_matrix(link, link.subcarriers)).ravel()
        _, residual = nnls(np.array(normals).view(float).T, gradient.view(float), maxiter=10**5)
        assert residual <= 1e-5 * np.linalg.norm(gradient) + 1e-9


@settings(max_examples=60)
@given(cases(st.integers(0, 20)), st.lists(st.integers(0, 5), max_size=4))
def test_output_is_bounded_and_does_not_depend_on_cuts(case, cuts):
    link, taps, symbols = case
    whole = precode_all(ftnslp.Precoder(link, taps), symbols)
    precoder = ftnslp.Precoder(link, taps)
    pieces = [precoder.precode(piece) for piece in np.split(symbols, sorted(cuts))]
    scale = np.abs(whole).max()
    np.testing.assert_allclose(
        np.concatenate([*pieces, precoder.flush()]), whole, atol=1e-5 * scale
    )
    assert whole.shape == (5, link.antennas, link.subcarriers)
    energy = np.sum(whole.conj() * (whole @ energy_matrix(link, link.subcarriers)), (1, 2)).real
    gain = np.mean(np.sum(np.abs(taps) ** 2, axis=2))
    assert energy.max() <= 1e3 * link.subcarriers * np.sum(link.amplitudes**2) / gain * (1 + 1e-6)


@settings(max_examples=60)
@given(cases(st.integers(1, 20)))
def test_look_ahead_keeps_the_margin_that_it_reports(case):
    link, taps, symbols = case
    precoder = ftnslp.Precoder(link, taps)
    first, margin = precoder.precode(symbols), precoder.stats.margin
    x = np.concatenate([first, precoder.flush()])
    # Random taps have no weak precursors, so every symbol that a block reaches stays constrained.
    assume(np.sum(np.abs(taps[..., 0]) ** 2) > 0.01 * np.sum(np.abs(taps) ** 2))
    assume(link.lookahead >= precoder.guard - precoder.delay)
    lost = 1 - np.concatenate([margin, precoder.stats.margin]).min()
    spacing = np.unique(np.abs(link.points[:, None] - link.points))[1]
    y = receive(taps, x, precoder.guard, precoder.delay)
    assert region_violation(link, y, symbols) <= lost * spacing / 2 + 1e-3

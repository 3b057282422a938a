"""`narrowband.precode`, against SciPy's NNLS, cvxpy and closed forms."""

import cvxpy as cp
import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp import narrowband
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import nnls
from support import ROOT

THP = f"{ROOT}/examples/precoders/tomlinson_harashima.py:TomlinsonHarashima"


def draw(users, antennas, length, batch=(), name="qpsk", seed=0):
    rng = np.random.default_rng(seed)
    h = rng.normal(size=(*batch, users, antennas, 2)).view(complex)[..., 0] / np.sqrt(2)
    return h, rng.choice(ftnslp.Link(constellation=name).points, (*batch, users, length))


def by_nnls(h, s, order, regularisation=0.0):
    """PSK's region is the cone between the two decision boundaries."""
    inverse = np.linalg.pinv(np.hstack([h, np.sqrt(regularisation) * np.eye(len(h))]))
    columns = []
    for points in s.T:
        moves = np.hstack([inverse * points * np.exp(side * np.pi / order) for side in (1j, -1j)])
        start = inverse @ points
        real, target = np.vstack([moves.real, moves.imag]), -np.hstack([start.real, start.imag])
        columns.append(start + moves @ nnls(real, target, maxiter=10_000)[0])
    return np.transpose(columns)[: h.shape[1]]


def assert_close(x, exact, tolerance=1e-6):
    assert np.max(np.linalg.norm(x - exact, axis=-2) / np.linalg.norm(exact, axis=-2)) < tolerance


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.integers(1, 12),
    st.integers(0, 3),
    st.sampled_from([1, 20]),
    st.sampled_from([("qpsk", 4), ("8psk", 8), ("16psk", 16)]),
    st.sampled_from([None, 0, 15]),
    st.integers(0, 2**32),
)
def test_psk_is_exact_at_any_scale_and_spread(users, spare, length, psk, snr_db, seed):
    h, s = draw(users, users + spare, length, name=psk[0], seed=seed)
    if snr_db is None:
        h *= 10 ** np.random.default_rng(seed).uniform(-8, -5, (users, 1))
        assert_close(narrowband.precode(h, s, "slp", psk[0]), by_nnls(h, s, psk[1]))
    else:
        exact = by_nnls(h, s, psk[1], users / 10 ** (snr_db / 10))
        assert_close(narrowband.precode(h, s, "ci-mmse", psk[0], snr_db), exact)


def test_an_ill_conditioned_channel_and_the_largest_size():
    h, s = draw(8, 8, 30)
    h[1] = h[0] + 1e-4 * h[1]
    assert_close(narrowband.precode(h, s), by_nnls(h, s, 4))
    h, s = draw(128, 256, 2)
    assert_close(narrowband.precode(h, s), by_nnls(h, s, 4))


@pytest.mark.parametrize("name", ["bpsk", "16qam", "256qam", "16apsk", "32apsk"])
def test_any_constellation_against_cvxpy(name):
    (h, s), points = draw(5, 5, 17, name=name), ftnslp.Link(constellation=name).points
    x = cp.Variable((5, 17), complex=True)
    moves = h @ x - s
    inside = [cp.real(cp.multiply((s - other).conj(), moves)) >= 0 for other in points]
    cp.Problem(cp.Minimize(cp.sum_squares(x)), inside).solve(cp.CLARABEL)
    assert_close(narrowband.precode(h, s, constellation=name), x.value, 1e-3)


def test_the_linear_schemes_take_any_symbols_and_an_snr_per_channel():
    (h, s), snr_db = draw(3, 4, 5, (2,)), np.array([0, 20])
    s, adjoint = 0.3 * s + 1, h.conj().swapaxes(1, 2)
    for name in ("zf", "linear-zf"):
        assert_close(narrowband.precode(h, s, name, snr_db=7), np.linalg.pinv(h) @ s)
    gram = h @ adjoint + 3 / 10 ** (snr_db[:, None, None] / 10) * np.eye(3)
    assert_close(narrowband.precode(h, s, "rzf", snr_db=snr_db), adjoint @ np.linalg.solve(gram, s))


def test_leading_axes_broadcast_and_threads_change_nothing():
    h, s = draw(3, 4, 300, (2, 1))[0], draw(3, 4, 300, (5,), seed=1)[1]
    x = narrowband.precode(h, s, threads=3)
    assert x.shape == (2, 5, 4, 300) and (x == narrowband.precode(h, s, threads=1)).all()
    assert_close(x[1, 3], by_nnls(h[1, 0], s[3], 4))
    assert narrowband.precode(h[:0], s).shape == (0, 5, 4, 300)
    assert narrowband.precode(h, s[..., :0]).shape == (2, 5, 4, 0)


def test_points_of_ones_own_keep_their_scale():
    (h, s), points = draw(3, 3, 5), [2, 2j, -2, -2j]
    turned = 2 * s * np.exp(0.25j * np.pi)
    assert_close(narrowband.precode(h, turned, constellation=points), by_nnls(h, turned, 4))


def test_a_class_of_ones_own():
    h, s = draw(4, 4, 50, (3,), "16qam")
    shifts = (h @ narrowband.precode(h, s, THP, "16qam", snr_db=20) - s) / (8 / np.sqrt(10))
    assert np.allclose(shifts, shifts.round()) and np.abs(shifts).max() > 0.9


H, S = draw(2, 3, 4, (3,))
TWINS = np.stack([H[0], H[1, [0, 0]], H[2] * [[1], [0]]])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((TWINS, S), r"channel at index \(1,\) is singular"),
        ((TWINS[2], S[0], "linear-zf"), "the channel is singular"),
        ((H[..., :1], S), "more users"),
        ((H, S[:2]), "must broadcast"),
        ((H, S[:, :1]), "the same K"),
        ((H, S[0, :, 0]), r"s must have shape \(…, K, L\)"),
        ((H * np.nan, S), "H contains NaN"),
        ((H, 2 * S), "points of the constellation"),
        ((H, S, "rzf"), "needs snr_db"),
        ((H, S, "rzf", "qpsk", "high"), "snr_db must be a number"),
        ((H, S, "ofdm"), "no subcarriers"),
        ((np.ones((1, 257)), S[0, :1]), "limit of 256"),
        ((np.ones((4096, 1, 1, 256)), np.ones((4096, 1, 1))), "over the limit of 4 GiB"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        narrowband.precode(*arguments)


def test_regularised_schemes_serve_a_singular_channel():
    x = narrowband.precode(TWINS, S, "ci-mmse", snr_db=10)[1]
    np.testing.assert_allclose(x, by_nnls(TWINS[1], S[1], 4, 0.2), atol=1e-9)  # some x are 0

"""The rivals against closed forms and cvxpy, on dense matrices, and the fixed-power mode."""

import math
import warnings

import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.precoding.baselines.rzf import bin_weights
from gnuradio.ftnslp.sim.studies.scenario import Scenario
from gnuradio.ftnslp.sim.studies.simulation import simulate
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import circulant
from scipy.special import erfc
from support import (
    draw_symbols,
    draw_taps,
    error_rates,
    hear,
    pulse_matrix,
    region_violation,
    spoil,
)

LINK = ftnslp.Link(users=2, antennas=3, padding="cyclic", subcarriers=24, alpha=0.9)
FIXED = LINK.replace(transmit_snr_db=10, tolerance_db=1e-4)
# ε = Kσ² over the energy of a sample period, and the band is αξ(1 + ρ) symbol rates wide.
ENERGY = 10 * 0.9 * 1.25
REGULARISATION = 2 / ENERGY


def dense(link):
    """Taps of unit mean gain, their circulant matrix, and that of the energy with its ridge."""
    taps = draw_taps(link, paths=3)[..., : link.subcarriers]
    taps /= np.sqrt(np.mean(np.sum(np.abs(taps) ** 2, axis=2)))
    padded = np.pad(taps, ((0, 0), (0, 0), (0, link.subcarriers - taps.shape[2])))
    price = pulse_matrix(link) + 1e-3 * np.eye(link.subcarriers)
    channel = np.block([[circulant(h) for h in user] for user in padded])
    return taps, channel, np.kron(np.eye(link.antennas), price)


def assert_parallel(x, wanted, tolerance):
    scale = np.vdot(wanted, x).real / np.vdot(wanted, wanted).real
    assert scale > 0 and np.linalg.norm(x.ravel() - scale * wanted) < tolerance * np.linalg.norm(x)
    return scale


@pytest.mark.parametrize(("name", "link"), [("linear-zf", LINK), ("rzf", FIXED)])
def test_the_linear_ones_are_their_closed_forms(name, link):
    (taps, channel, price), symbols = dense(link), draw_symbols(link, 1)
    matched = np.linalg.solve(price, channel.conj().T)
    gram = channel @ matched + REGULARISATION * (name == "rzf") * np.eye(len(channel))
    wanted = matched @ np.linalg.solve(gram, symbols.ravel())
    scale = assert_parallel(ftnslp.Precoder(link, taps, scheme=name).precode(symbols), wanted, 1e-3)
    assert name == "rzf" or scale == pytest.approx(link.amplitudes[0], rel=1e-3)


def test_ci_mmse_is_what_cvxpy_finds():
    cp = pytest.importorskip("cvxpy")
    (taps, channel, price), symbols = dense(FIXED), draw_symbols(FIXED, 1)
    x, u, s = cp.Variable(72, complex=True), cp.Variable(48, complex=True), symbols.ravel()
    cost = cp.sum_squares(np.linalg.cholesky(price).T @ x)
    cost += cp.sum_squares(u - channel @ x) / REGULARISATION
    outward = [cp.multiply(s.real, cp.real(u - s)) >= 0, cp.multiply(s.imag, cp.imag(u - s)) >= 0]
    cp.Problem(cp.Minimize(cost), outward).solve(cp.CLARABEL)
    assert_parallel(ftnslp.Precoder(FIXED, taps, scheme="ci-mmse").precode(symbols), x.value, 1e-2)


def test_ofdm_is_regularised_zero_forcing_on_each_subcarrier():
    link = FIXED.replace(alpha=1)
    taps, symbols = dense(link)[0], draw_symbols(link, 1)
    columns = []
    for h, s in zip(np.fft.fft(taps, 24).transpose(2, 0, 1), symbols[0].T, strict=True):
        columns.append(
            np.linalg.solve(h.conj().T @ h + 2 / 12.5 * 1.001 * np.eye(3), h.conj().T @ s)
        )
    wanted = np.fft.ifft(np.transpose(columns)).ravel()
    assert_parallel(ftnslp.Precoder(link, taps, scheme="ofdm").precode(symbols), wanted, 1e-4)


@pytest.mark.parametrize("name", ["slp", "ci-mmse", "rzf", "linear-zf", "ofdm"])
def test_one_user_on_a_cable_has_the_error_rate_of_qpsk(name):
    link = ftnslp.Link(users=1, antennas=1, padding="cyclic", subcarriers=1024, alpha=1)
    link, cable = link.replace(transmit_snr_db=5), ftnslp.Paths(np.ones((1, 1, 1)), [0])
    result = simulate(link, Scenario(precoder=name), cable, 60, [0])
    expected = erfc(math.sqrt(10**0.5 * 1.25 / 2)) / 2 * result["bits"]
    assert abs(result["bit_errors"] - expected) < 4 * math.sqrt(expected)


@pytest.mark.parametrize("name", ["slp", "ci-mmse", "rzf", "linear-zf", "ofdm"])
def test_all_get_the_same_power(name):
    link = LINK.replace(subcarriers=512, transmit_snr_db=10)
    precoder = ftnslp.Precoder(link, draw_taps(link), scheme=name)
    x = precoder.precode(draw_symbols(link, 40, seed=7))
    energy = np.sum(x.conj() * (x @ pulse_matrix(link))).real / (40 * 512)
    assert energy == pytest.approx(ENERGY, rel=0.04)


@pytest.mark.parametrize("settings", [{}, {"padding": "zero", "lookahead": 8, "subcarriers": 16}])
def test_at_a_fixed_power_the_margin_follows_the_channel_and_keeps_the_users_ratio(settings):
    link = LINK.replace(transmit_snr_db=20, target_sinr_db=[0, 6], **settings)
    taps = draw_taps(link)
    precoder = ftnslp.Precoder(link, taps)
    strong = precoder.amplitudes
    precoder.update(taps / 2)
    np.testing.assert_allclose(precoder.amplitudes, strong / 2, rtol=0.02)
    assert strong[1] / strong[0] == pytest.approx(10**0.3)


def test_the_margin_at_a_fixed_power_is_the_greatest_that_cvxpy_finds():
    cp = pytest.importorskip("cvxpy")
    (taps, channel, price), symbols = dense(FIXED), draw_symbols(FIXED, 1)
    precoder = ftnslp.Precoder(FIXED, taps)
    ours, s = precoder.precode(symbols), symbols.ravel()
    x, margin = cp.Variable(72, complex=True), cp.Variable()
    power = cp.sum_squares(np.linalg.cholesky(price).T @ x)
    limits = [power <= np.vdot(ours, price @ ours.ravel()).real]
    limits += [cp.multiply(2 * s.real, cp.real(channel @ x)) >= margin]
    limits += [cp.multiply(2 * s.imag, cp.imag(channel @ x)) >= margin]
    cp.Problem(cp.Maximize(margin), limits).solve(cp.CLARABEL)
    np.testing.assert_allclose(precoder.amplitudes, margin.value, rtol=1e-3)
    reached = FIXED.replace(target_sinr_db=20 * np.log10(margin.value))
    assert region_violation(reached, hear(taps, precoder.serialise(ours), precoder), symbols) < 2e-3


def test_a_rival_says_what_it_cannot_do():
    with pytest.raises(ValueError, match='"rzf" needs padding = "cyclic"'):
        ftnslp.Precoder(ftnslp.Link(), np.ones((4, 4, 1)), scheme="rzf")
    with pytest.warns(ftnslp.LinkWarning, match="ignores papr_db"):
        ftnslp.Precoder(LINK.replace(papr_db=6), draw_taps(LINK), scheme="rzf")


@pytest.mark.parametrize("size", [16, 24, 32, 64, 100, 128, 256, 512, 1024, 2048, 4096, 8192])
def test_the_kernels_rzf_is_the_equation_at_any_block_length(size):
    link = FIXED.replace(subcarriers=size)
    taps, symbols = dense(FIXED)[0], draw_symbols(link, 1)
    precoder = ftnslp.Precoder(link, taps, scheme="rzf")
    lags = np.arange(taps.shape[2]) - (precoder.delay - precoder.guard)
    response = np.einsum(
        "knl,lf->fkn", taps, np.exp(-2j * np.pi * np.outer(lags, np.fft.fftfreq(size)))
    )
    weights = bin_weights(link, response, REGULARISATION, 0)
    wanted = np.fft.ifft(np.einsum("fnk,kf->nf", weights, np.fft.fft(symbols[0])))
    assert_parallel(precoder.precode(symbols), wanted.ravel(), 1e-3)


@pytest.mark.parametrize("how", ["silent", "twins", "all zero"])
@pytest.mark.parametrize("name", ["slp", "zf", "linear-zf", "rzf", "ci-mmse", "ofdm"])
def test_every_precoder_reports_a_shortfall(name, how):
    padding = {} if name == "zf" else {"padding": "cyclic", "subcarriers": 256}
    link = ftnslp.Link(alpha=1, target_sinr_db=20, **padding)
    taps, symbols = draw_taps(link), draw_symbols(link, 2)
    ftnslp.Precoder(link, taps, scheme=name).precode(symbols)  # which must not warn
    with pytest.warns(ftnslp.LinkWarning, match="cannot serve every user.*user [012]"):
        ftnslp.Precoder(link, spoil(taps, how), scheme=name).precode(symbols)


@given(
    st.sampled_from([0.8, 0.82, 0.9, 1]),
    st.sampled_from(["qpsk", "16qam", "64qam"]),
    st.sampled_from(["flat", "exponential"]),
    st.integers(0, 999),
)
def test_zero_forcing_makes_no_error_in_silence(alpha, constellation, channel, seed):
    link = ftnslp.Link(padding="cyclic", subcarriers=256, alpha=alpha, constellation=constellation)
    taps, symbols = draw_taps(link, channel, seed), draw_symbols(link, 3)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        precoder = ftnslp.Precoder(link, taps, scheme="linear-zf")
        stream = precoder.serialise(precoder.precode(symbols))
    assert said or not error_rates(link, hear(taps, stream, precoder), symbols).any()

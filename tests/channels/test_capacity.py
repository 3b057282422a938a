"""The sum capacity, against closed forms and a general optimiser."""

import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.channels.capacity import sum_capacity
from gnuradio.ftnslp.channels.profiles import complex_normal
from scipy.optimize import brentq, minimize
from support import PACKET_LINK


@pytest.mark.parametrize("snr", [0.1, 10, 1e4])
def test_parallel_channels_are_water_filled(snr):
    gains = np.random.default_rng(0).exponential(size=(8, 3))
    level = brentq(lambda x: np.maximum(x - 1 / gains, 0).sum() / 8 - snr, 0, 1e6)
    expected = np.log2(np.maximum(level * gains, 1)).sum() / 8
    responses = np.sqrt(gains)[..., None] * np.eye(3)
    assert sum_capacity(responses, snr) == pytest.approx(expected, rel=3e-3)


def test_users_that_interfere():
    h = complex_normal(np.random.default_rng(1), (3, 3))

    def cost(weights):
        powers = 5 * np.exp(weights) / np.exp(weights).sum()
        return -np.linalg.slogdet(np.eye(3) + (h.conj().T * powers) @ h)[1] / np.log(2)

    assert sum_capacity(h[None], 5) == pytest.approx(-minimize(cost, np.zeros(3)).fun, rel=3e-3)
    assert sum_capacity(np.zeros((1, 2, 2)), 5) == 0


def test_the_simulator_gives_shannons_formula_for_one_flat_path():
    powers = []

    def measure(samples):
        powers.extend(abs(samples[0]) ** 2)
        return samples

    link, paths = PACKET_LINK.replace(users=1, antennas=1), ftnslp.Paths([[[1]]], [0])
    result = ftnslp.LinkSimulator(link, paths, tx_hook=measure, snr_db=10, doppler_hz=0).run(0.3)
    snr = np.mean(powers) / 10 ** (-(3 + 12 + 10) / 10)
    assert result.capacity == pytest.approx(1e6 * np.log2(1 + snr), rel=1e-3)
    assert 0.3 < result.capacity_share == result.goodput.sum() / result.capacity < 1

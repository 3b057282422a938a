"""The virtual radio's faults have the sizes that they are given."""

import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.channels.air import Propagation
from gnuradio.ftnslp.channels.front_end import FrontEnd
from gnuradio.ftnslp.channels.impairments import Impairments, noise_deviation
from scipy import stats
from support import PACKET_LINK as LINK

CLEAN = {"snr_db": 200, "phase_noise_deg": 0, "dc_offset": 0, "cfo_hz": 0, "sfo_ppm": 0}
TONE = np.exp(2j * np.pi * np.arange(400_000) / 16)


def heard(samples, **faults):
    front_end = FrontEnd(LINK, Impairments(**CLEAN | faults), 0, 0)
    return front_end.push(samples)[0][2000:][:384_000].astype(complex) / front_end.gain


def level_db(samples, cycles):
    turns = np.exp(-2j * np.pi * cycles * np.arange(len(samples)))
    return 20 * np.log10(abs(np.mean(samples * turns)) + 1e-12)


def test_the_noise_is_white_circular_and_gaussian():
    noise = heard(0 * TONE, snr_db=-8) / noise_deviation(LINK, -8)
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(1, rel=0.01)
    assert abs(np.mean(noise**2)) < 0.01
    for part in noise.real, noise.imag:
        assert stats.kstest(part * np.sqrt(2), "norm").statistic < 0.004
    tail = np.mean(np.abs(noise) ** 2 > 7)
    assert tail == pytest.approx(np.exp(-7), rel=0.2)
    correlation = np.abs(np.fft.ifft(np.abs(np.fft.fft(noise)) ** 2)) / len(noise)
    assert correlation[1:].max() < 0.008


def test_the_phase_noise_has_its_rms_and_its_corner():
    samples = heard(np.ones(400_000), phase_noise_deg=10)
    phase = np.angle(samples / samples.mean())
    assert np.degrees(phase.std()) == pytest.approx(10, rel=0.03)
    assert np.mean(phase[32:] * phase[:-32]) / phase.var() == pytest.approx(np.exp(-1), abs=0.04)


def test_a_receivers_image_and_swap():
    samples = heard(TONE, rx_image_db=-25, snr_db=30)  # noise evens out the rounding
    assert level_db(samples, -1 / 16) - level_db(samples, 1 / 16) == pytest.approx(-25, abs=0.05)
    plain, swapped = heard(TONE), heard(TONE, swap_iq=True)
    assert np.array_equal(plain.real, swapped.imag) and np.array_equal(plain.imag, swapped.real)


def test_a_transmitters_image():
    faults = Impairments(doppler_hz=0, tx_image_db=-30)
    air = Propagation(LINK, ftnslp.Paths(np.eye(2)[..., None], [0]), faults, 0)
    samples = air.push(0.5 * np.array([TONE, TONE]))[1, 2000:386_000]
    assert level_db(samples, -1 / 16) - level_db(samples, 1 / 16) == pytest.approx(-30, abs=0.05)


def test_leakage_is_stated_against_the_frames_that_are_really_sent():
    ratios = []

    def measure(samples):
        ratios.append(np.mean(np.abs(samples[:, 0]) ** 2) / np.mean(np.abs(samples) ** 2))
        return samples

    paths = ftnslp.random_channel(LINK)
    ftnslp.LinkSimulator(LINK, paths, tx_hook=measure, tx_leakage_db=-25).run(0.2)
    assert 10 * np.log10(np.median(ratios)) == pytest.approx(-25, abs=1)

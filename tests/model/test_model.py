"""The link's settings, the constellations and the paper's theory."""

import dataclasses
import itertools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, digital, dtv, ftnslp, gr
from gnuradio.ftnslp import theory
from gnuradio.ftnslp.model import pulse
from gnuradio.ftnslp.model.link import alphabet
from gnuradio.ftnslp.waveform.modulator import Modulator
from support import raised_cosine


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"users": 5}, "users .* antennas"),
        ({"beta": 1.1}, "beta"),
        ({"alpha": float("nan")}, "alpha .* nan"),
        ({"subcarriers": 0}, "subcarriers"),
        ({"subcarriers": 10**9}, "limit of 1024"),
        ({"users": 2.5}, "users"),
        ({"users": True}, "users"),
        ({"guard": "most"}, "guard .*half"),
        ({"delay": -1}, "delay"),
        ({"constellation": "16qan"}, 'did you mean "16qam"'),
        ({"constellation": [1, 1]}, "same place"),
        ({"constellation": [1, float("nan")]}, "NaN"),
        ({"target_sinr_db": [1, 2]}, "2 values, but there are 4 users"),
        ({"noise_variance": 0}, "noise_variance"),
        ({"sample_rate": 10e6}, "sample_rate must be from 1.375e"),
    ],
)
def test_impossible_settings_are_refused_by_name(settings, named):
    with pytest.raises(ValueError, match=named):
        ftnslp.Link(**settings)


def test_alpha_below_its_minimum_warns(recwarn):
    ftnslp.Link(alpha=0.8)
    assert not recwarn
    with pytest.warns(ftnslp.LinkWarning, match="alpha_min = 0.8000"):
        ftnslp.Link(alpha=0.79)


def test_link_is_frozen_and_has_a_target_for_each_user():
    link = ftnslp.Link(users=2, target_sinr_db=[10, 20], noise_variance=np.array([0.1, 4]))
    np.testing.assert_allclose(link.amplitudes, [1, 20])
    assert hash(link) == hash(link.replace())
    with pytest.raises(dataclasses.FrozenInstanceError):
        link.alpha = 1


@pytest.mark.parametrize("name", ["BPSK", "qpsk", "8psk", "16-QAM", "64qam", "16apsk"])
def test_nearest_neighbours_differ_in_one_bit(name):
    points = ftnslp.Link(constellation=name).points
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1)
    distances = np.abs(points[:, None] - points) + 9 * np.eye(len(points))
    for a, b in np.argwhere(distances < distances.min(axis=1, keepdims=True) + 1e-9):
        assert int(a ^ b).bit_count() == 1


def test_gnu_radio_constellations_are_taken():
    link = ftnslp.Link(constellation=digital.constellation_16qam())
    assert np.bincount(alphabet(link).freedoms.sum(axis=1, dtype=int)).tolist() == [4, 8, 4]


def test_the_papers_numbers():
    minima = [theory.min_alpha(32, beta, 0.25) for beta in (0.8, 0.9, 1)]
    assert np.round(minima, 2).tolist() == [0.99, 0.89, 0.80]
    assert theory.packing_ratio(16, 0.79) == pytest.approx(0.803125)
    assert theory.error_free_spectral_efficiency(32, 8, 0.8, 1, 0.25, 2) == pytest.approx(0.8)


def test_proposition_4_against_brute_force():
    for period, order in itertools.product(range(1, 7), range(1, 20)):
        lags = np.arange(1 - period, period)
        for delay in range(order):
            taps = {b: b * period + lags + delay for b in range(-25, 25)}
            reach = [b for b, index in taps.items() if ((index >= 0) & (index <= order)).any()]
            forward = list(theory.forward_blocks(order, delay, period))
            backward = list(theory.backward_blocks(delay, period))
            assert forward == [b for b in reach if b > 0]
            assert backward == sorted(-b for b in reach if b < 0)
            bound = -(-order // period) + 2
            all_count = 1 <= delay % period <= order - (bound - 3) * period - 1
            assert 1 + len(forward) + len(backward) == (bound if all_count else bound - 1)


def test_proposition_5_against_brute_force():
    for size, delay in itertools.product(range(1, 8), range(30)):
        pairs = list(itertools.product(range(size), repeat=2))
        clean = [g for g in range(30) if all(i - j - 2 * g - size + delay < 0 for i, j in pairs)]
        assert theory.ibi_free_guard(delay) == clean[0]


@pytest.mark.parametrize("rolloff", [0.1, 0.25, 1.0])
def test_the_pulse_is_close_to_the_ideal(rolloff):
    time = np.arange(-300, 301) / 10
    ideal = raised_cosine(time, rolloff)
    np.testing.assert_allclose(pulse.raised_cosine(time, rolloff), ideal, atol=1e-6)
    np.testing.assert_allclose(pulse.matched_response(time, rolloff), ideal, atol=1.5e-3)


def test_the_modulator_is_the_shifted_ifrft():
    size, beta = 16, 0.88
    m = np.arange(size)
    ifrft = np.exp(2j * np.pi * beta * np.outer(m, m) / size)
    shift = np.exp(-1j * np.pi * beta * (size - 1) / size * m) / np.sqrt(size)
    modulator = Modulator(ftnslp.Link(subcarriers=size, alpha=1, beta=beta))
    np.testing.assert_allclose(modulator.samples(np.eye(size)).T, shift[:, None] * ifrft)


def test_the_mathematics_needs_neither_gnu_radio_nor_cvxpy():
    program = f"""
import sys
sys.modules["gnuradio"] = sys.modules["pmt"] = sys.modules["cvxpy"] = None
sys.path.insert(0, {str(Path(ftnslp.__file__).parents[1])!r})
import ftnslp
link = ftnslp.Link(users=1, antennas=1, subcarriers=4)
taps = ftnslp.equivalent_taps(link, ftnslp.random_channel(link))
print(ftnslp.Precoder(link, taps).precode([[link.points]]).shape)
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "(1, 1, 4)\n"


def test_32apsk_is_that_of_gnu_radios_dvb_s2_modulator():
    modulator = dtv.dvbs2_modulator_bc(
        dtv.FECFRAME_NORMAL, dtv.C3_4, dtv.MOD_32APSK, dtv.INTERPOLATION_OFF
    )
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_b(list(range(32)) * 810), modulator, sink)
    graph.run()
    theirs = np.array(sink.data()[:32])
    theirs /= np.sqrt(np.mean(np.abs(theirs) ** 2))
    np.testing.assert_allclose(ftnslp.Link(constellation="32apsk").points, theirs, atol=1e-6)

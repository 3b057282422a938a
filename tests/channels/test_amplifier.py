"""Rapp's amplifier: alone, in the channel, in a study, and on the virtual radio."""

import numpy as np
import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.channels.air import Propagation
from gnuradio.ftnslp.channels.amplifier import Amplifier
from gnuradio.ftnslp.channels.impairments import Impairments
from gnuradio.ftnslp.cli.loopback_graph import Conditions, run_loopback
from gnuradio.ftnslp.sim.studies.scenario import Scenario
from gnuradio.ftnslp.sim.studies.simulation import simulate
from hypothesis import given
from hypothesis import strategies as st

LINK = ftnslp.Link(users=2, antennas=2, padding="cyclic", subcarriers=512, target_sinr_db=25)


@given(st.complex_numbers(max_magnitude=30), st.floats(0.1, 10), st.floats(0.5, 10))
def test_the_textbook_formula(x, saturation, p):
    wanted = x / (1 + (abs(x) / saturation) ** (2 * p)) ** (1 / (2 * p))
    assert Amplifier(saturation, p)(np.array([x]))[0] == pytest.approx(wanted)


def test_a_hard_knee_does_not_overflow():
    samples = np.array([1e20j, 1], np.complex64)
    np.testing.assert_allclose(Amplifier(2, 100)(samples), [2j, 1], rtol=1e-6)


@pytest.mark.parametrize("bad", [{"amplifier_saturation": 0}, {"amplifier_smoothness": -1}])
def test_bad_settings_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        ftnslp.blocks.Channel(LINK, ftnslp.random_channel(LINK), **bad)


def test_a_study_and_the_flowgraph_agree_on_its_harm():
    link = LINK.replace(constellation="16qam")
    paths = ftnslp.random_channel(link)
    fast = simulate(link, Scenario(amplifier_backoff_db=3), paths, 40, [0])
    full = run_loopback(link, paths, Conditions(blocks=40, amplifier_backoff_db=3)).figures
    linear = simulate(link, Scenario(), paths, 40, [0])
    assert linear["errors"] == 0 and linear["aclr_db"] > 45
    assert fast["errors"] == pytest.approx(sum(full["errors"]), rel=0.15) and fast["errors"] > 1000
    assert fast["aclr_db"] == pytest.approx(full["aclr_db"], abs=0.7) and fast["aclr_db"] < 28


def test_a_peak_limit_spares_the_neighbouring_channels():
    scenario = Scenario(amplifier_backoff_db=7.5, amplifier_smoothness=10)
    free, limited = (
        simulate(LINK.replace(papr_db=limit), scenario, ftnslp.random_channel(LINK), 10, [0])
        for limit in (None, 6)
    )
    assert limited["aclr_db"] > free["aclr_db"] + 5


def test_on_the_virtual_radio():
    cables = ftnslp.Paths(np.eye(2)[..., None], [0])
    air = Propagation(LINK, cables, Impairments(doppler_hz=0, amplifier_saturation=0.5), 0)
    heard = air.push(np.full((2, 9000), 0.5, np.complex64))
    np.testing.assert_allclose(np.abs(heard[:, 1000:]), 0.5 / 2**0.25, rtol=1e-3)

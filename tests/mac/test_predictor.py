"""The channel predictor on other people's channels, beside holding the last sounding."""

import runpy

import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.channels.traces import Playback
from gnuradio.ftnslp.io.csi.playing import played
from support import ROOT, shared_file

BENCHMARK = runpy.run_path(str(ROOT / "benchmarks/predictor.py"))
errors_db = BENCHMARK["errors_db"]


@pytest.mark.parametrize("horizon", [0.02, 0.05])
@pytest.mark.parametrize("name", ["intel5300_trace_1x3", "indoor_walking_2x4", "indoor_seated_2x4"])
def test_on_a_trace_it_is_never_much_worse_than_holding(name, horizon):
    csi = ftnslp.load_csi(shared_file(f"traces/{name}.npz"))
    link = BENCHMARK["link_for"](csi.users, csi.antennas)
    channel = Playback(link, played(link, csi).channel)
    predicting, holding = errors_db(channel, csi.times[-1], horizon)
    assert predicting < holding + 1


def test_it_follows_a_weak_echo_beside_a_still_channel():
    predicting, holding = errors_db(BENCHMARK["moving_echo"](0), 2, 0.05)
    assert predicting < holding - 6


def test_under_clarkes_fading_it_is_far_better_than_holding():
    predicting, holding = errors_db(BENCHMARK["clarke"](2.7, 0), 2, 0.02)
    assert predicting < holding - 13

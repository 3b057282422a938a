"""Files that are played in time, against the closed form of the channel that they sample."""

import dataclasses

import numpy as np
import pytest
from gnuradio import blocks, ftnslp, gr
from gnuradio.ftnslp.channels.traces import Playback, Trace
from gnuradio.ftnslp.io.csi.playing import played
from gnuradio.ftnslp.io.csi.reader import Csi
from hypothesis import given, settings
from hypothesis import strategies as st
from support import PACKET_LINK as LINK
from support import raised_cosine

PATHS = ftnslp.random_channel(LINK, paths=4)
SHIFTS = np.random.default_rng(0).uniform(-8, 8, PATHS.gains.shape)
TIMES, BAND = np.arange(100) * 0.004, np.linspace(-0.45e6, 0.45e6, 31)


def gains(times):
    return PATHS.gains * np.exp(2j * np.pi * SHIFTS * np.reshape(times, (-1, 1, 1, 1)))


def response(values, delays, frequencies=BAND):
    return values @ np.exp(-2j * np.pi * np.multiply.outer(delays, frequencies))


def misfit_db(found, wanted):
    scale = np.vdot(wanted, found).real / np.vdot(wanted, wanted).real
    return 20 * np.log10(np.linalg.norm(found - scale * wanted) / np.linalg.norm(found))


def stored(kind):
    if kind == "paths":
        return Csi(gains(TIMES), delays=PATHS.delays)
    if kind == "shuffled paths":  # so that the delays differ from snapshot to snapshot
        orders = [np.roll(np.arange(4), index) for index in range(len(TIMES))]
        values = [each[..., order] for each, order in zip(gains(TIMES), orders, strict=True)]
        return Csi(np.array(values), delays=PATHS.delays[np.array(orders)])
    if kind == "response":
        frequencies = np.arange(-40, 41) * 25e3
        return Csi(response(gains(TIMES), PATHS.delays, frequencies), frequencies)
    lags = np.arange(40) - 16 - PATHS.delays[:, None] / LINK.symbol_period
    return Csi(gains(TIMES) @ raised_cosine(lags * LINK.alpha, LINK.rolloff))


@pytest.mark.parametrize("scale", [1e-9, 1e4])
@pytest.mark.parametrize("kind", ["paths", "shuffled paths", "response", "taps"])
def test_between_snapshots_it_is_the_channel_at_unit_gain(kind, scale):
    csi = stored(kind)
    trace, notes = played(LINK, dataclasses.replace(csi, values=scale * csi.values, times=TIMES))
    times, delays = TIMES[1:-2] + 0.0017, trace.delays - 16e-6 * (kind == "taps")
    found = response(np.array([trace.at(time) for time in times]), delays)
    assert misfit_db(found, response(gains(times), PATHS.delays)) < -40
    assert np.mean(np.abs(found) ** 2) == pytest.approx(1, rel=0.05)
    assert "100 snapshots are played, 4 ms apart" in notes[0] and "backwards" in notes[0]
    gain = np.mean(np.abs(scale * response(gains(TIMES), PATHS.delays)) ** 2)
    assert float(notes[1].split()[5]) == pytest.approx(-10 * np.log10(gain), abs=0.3)


@settings(max_examples=40)
@given(st.lists(st.floats(1e-3, 1), min_size=1, max_size=6), st.floats(0, 1), st.integers(0, 3))
def test_it_passes_through_uneven_snapshots_and_turns_round_at_the_ends(steps, share, laps):
    times = np.cumsum([0, *steps])
    trace, end = Trace(gains(times), PATHS.delays, times), times[-1]
    for time, wanted in zip(times, trace.gains, strict=True):
        np.testing.assert_allclose(trace.at(time), wanted, atol=1e-9)
    for time in (2 * laps + share) * end, (2 * laps + 2 - share) * end:
        np.testing.assert_allclose(trace.at(time), trace.at(share * end), atol=1e-9)


def test_what_is_not_played_is_said():
    csi = stored("paths")
    with pytest.warns(ftnslp.LinkWarning, match="only snapshot 0 of 100 .* --snapshot-interval"):
        ftnslp.LinkSimulator(LINK, csi)
    fading = ftnslp.LinkSimulator(LINK, csi, snapshot_interval=0.004, snapshot=7, doppler_hz=1)
    assert "only snapshot 7 of 100 is used, since doppler_hz is given" in fading.notes[0]
    playing = ftnslp.LinkSimulator(LINK, csi, snapshot_interval=0.004, snapshot=7)
    assert "93 snapshots are played" in playing.notes[0]
    playing.set(snr_db=10)
    with pytest.raises(ValueError, match="while a trace plays"):
        playing.set(doppler_hz=1)


def test_snapshots_that_cannot_be_interpolated_or_scaled_are_named():
    turns = np.exp(2j * np.pi * np.random.default_rng(0).random((100, 1, 1, 1)))
    with pytest.warns(ftnslp.LinkWarning, match="a random phase or delay"):
        played(LINK, Csi(gains(TIMES) * turns, delays=PATHS.delays, times=TIMES))
    with pytest.raises(ValueError, match="zero for every user"):
        played(LINK, Csi(0 * gains(TIMES), delays=PATHS.delays, times=TIMES))


def test_the_channel_block_plays_a_file():
    csi = dataclasses.replace(stored("paths"), times=TIMES)
    graph, channel, sink = (
        gr.top_block(),
        ftnslp.blocks.Channel(LINK, csi, 0),
        blocks.vector_sink_c(),
    )
    graph.connect(blocks.vector_source_c(np.ones(300_000)), (channel, 0), sink)
    graph.connect(blocks.vector_source_c(np.zeros(300_000)), (channel, 1), blocks.null_sink(8))
    ftnslp.blocks.run(graph)
    places = np.arange(10_000, 290_000, 1009)
    wanted = gains(places / LINK.waveform_rate)[:, 0, 0].sum(axis=1)
    assert misfit_db(np.array(sink.data())[places], wanted) < -50


def test_a_traces_taps_reach_as_far_as_any_snapshots():
    values = np.zeros((20, 2, 2, 2), complex)
    values[:10, ..., 0], values[10:, ..., 1] = 1, 1
    times = Playback(LINK, Trace(values, np.array([0, 50e-6]), TIMES[:20])).times
    assert times[0] < 0 and times[-1] > 50

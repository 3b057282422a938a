"""The virtual radio's tag rules, and what the real radios refuse outright. No device is opened."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, ftnslp, gr, soapy, uhd
from gnuradio.ftnslp.channels.front_end import FrontEnd
from gnuradio.ftnslp.channels.impairments import Impairments
from gnuradio.ftnslp.channels.profiles import complex_normal
from gnuradio.ftnslp.radios.bursts import time_value
from gnuradio.ftnslp.radios.virtual import Air

LINK = ftnslp.Link(users=2, antennas=2, nyquist_period=1.25e-6, frame_symbols=2048)


def burst(start, end, time):
    return [(start, "tx_sob", True), (start, "tx_time", time), (end, "tx_eob", True)]


def through_air(marks, port=0):
    def value(mark):
        return time_value(mark, 2e6) if type(mark) is int else pmt.to_pmt(mark)

    tags = [gr.tag_utils.python_to_tag((at, pmt.intern(key), value(v))) for at, key, v in marks]
    air = Air(LINK, ftnslp.Paths(np.eye(2)[..., None], [0]), Impairments(doppler_hz=0), 0, False)
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(2)]
    for index, sink in enumerate(sinks):
        source = blocks.vector_source_c([0.5] * 100, False, 1, tags if index == port else [])
        graph.connect(source, (air, index))
        graph.connect((air, index), sink)
    ftnslp.blocks.run(graph)
    return np.array(sinks[0].data())


def test_bursts_are_laid_out_at_their_times():
    edges = np.flatnonzero(
        np.diff(np.abs(through_air(burst(0, 39, 7) + burst(40, 99, 207))) > 0.25)
    )
    assert (edges - edges[0]).tolist() == [0, 40, 200, 260]


@pytest.mark.parametrize(
    ("marks", "port", "cause"),
    [
        (burst(0, 99, 0), 1, "port 0"),
        (burst(0, 39, 0) + burst(41, 99, 100), 0, "sample 40 is outside"),
        (burst(0, 39, 0) + burst(40, 99, 30), 0, "10 samples late"),
        (burst(0, 99, 0)[::2], 0, "needs both"),
        (burst(0, 99, 0.5), 0, "not a tuple"),
        (burst(0, 99, 0) + burst(50, 99, 60)[:2], 0, "before the last burst's tx_eob"),
        (burst(0, 99, 0)[:2], 0, "needs tx_eob"),
    ],
)
def test_a_breach_of_the_tag_rules_stops_the_run(marks, port, cause):
    with pytest.raises(ftnslp.blocks.BlockError, match=cause):
        through_air(marks, port)


def test_the_front_end_clips_quantises_and_drops_whatever_the_cuts():
    samples = 9 * complex_normal(np.random.default_rng(0), (60_000,))
    faults = Impairments(drops_per_second=200)
    whole, gaps = FrontEnd(LINK, faults, 0, 3).push(samples)
    radio = FrontEnd(LINK, faults, 0, 3)
    pieces = np.concatenate([radio.push(piece)[0] for piece in np.array_split(samples, 47)])
    np.testing.assert_allclose(pieces, whole, atol=2 / 2048)
    levels = whole.view(np.float32) * 2048
    assert (levels == levels.round()).all() and (levels.min(), levels.max()) == (-2048, 2047)
    assert len(gaps) > 1 and all(time > index for index, time in gaps)


@pytest.mark.parametrize("radio", ["UsrpSink", "UsrpSource", "SoapySink", "SoapySource"])
def test_nothing_is_opened_without_a_frequency_a_gain_and_a_soapy_driver(monkeypatch, radio):
    for module, kind in (
        (uhd, "usrp_sink"),
        (uhd, "usrp_source"),
        (soapy, "sink"),
        (soapy, "source"),
    ):
        monkeypatch.setattr(module, kind, lambda *_: pytest.fail("a device was opened"))
    with pytest.raises(ValueError, match="frequency and a gain"):
        getattr(ftnslp.radios, radio)(LINK, frequency=2.4e9, gain=None)
    if radio.startswith("Soapy"):
        for device_args in ("", "serial=1", "driver="):
            with pytest.raises(ValueError, match="must name its driver"):
                getattr(ftnslp.radios, radio)(LINK, frequency=1e9, gain=0, device_args=device_args)

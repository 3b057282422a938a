"""The virtual radio's tag rules, and the USRP blocks against a stand-in. No device is opened."""

import re

import numpy as np
import pmt
import pytest
from gnuradio import blocks, ftnslp, gr, uhd
from gnuradio.ftnslp.blocks.chains import connect_all
from gnuradio.ftnslp.channels.front_end import FrontEnd, Impairments
from gnuradio.ftnslp.channels.profiles import complex_normal
from gnuradio.ftnslp.radios.bursts import time_value
from gnuradio.ftnslp.radios.virtual import Air

LINK = ftnslp.Link(users=2, antennas=2, nyquist_period=1.25e-6, frame_symbols=2048)
REAL = {"usrp_sink": uhd.usrp_sink, "usrp_source": uhd.usrp_source}


def burst(start, end, time):
    return [(start, "tx_sob", True), (start, "tx_time", time), (end, "tx_eob", True)]


def through_air(marks, port=0):
    def value(mark):
        return time_value(mark, 2e6) if type(mark) is int else pmt.to_pmt(mark)

    tags = [gr.tag_utils.python_to_tag((at, pmt.intern(key), value(v))) for at, key, v in marks]
    air = Air(LINK, ftnslp.Paths(np.eye(2)[..., None], [0]), 0, 0, False)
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


def check_signature(function, arguments):
    """Some overload in pybind11's docstring of `function` must take `arguments`."""
    plain = {"str": str, "float": float, "int": int, "bool": bool}

    def takes(annotation, argument):
        name = annotation.split(" = ")[0].split(".")[-1]
        names = [each.__name__ for each in type(argument).__mro__]
        return isinstance(argument, plain[name]) if name in plain else name in names

    for overload in re.findall(r"\(self: [\w.]+,? ?(.*)\) ->", function.__doc__):
        wanted = [each.split(": ")[1] for each in overload.split(", ") if each]
        required = sum(" = " not in each for each in wanted)
        if required <= len(arguments) <= len(wanted) and all(map(takes, wanted, arguments)):
            return
    raise AssertionError(f"{function.__doc__}\ndoes not take {arguments}")


class StandIn:
    """Takes the calls that gr-uhd's block would take, and keeps the samples."""

    def __init__(self, kind, *arguments):
        check_signature(REAL[kind].__init__, arguments)
        self.kind, self.calls, self.now, self.rate, self.locked = kind, [], 5.0, 2e6, True
        self.channels = list(arguments[1].channels)
        self.sinks = [blocks.vector_sink_c() for _ in self.channels]
        self.events = ftnslp.blocks.CsiSource(LINK, ftnslp.random_channel(LINK))
        ports = gr.io_signature(len(self.channels), len(self.channels), 8), gr.io_signature(0, 0, 0)
        self.block = gr.hier_block2(kind, *(ports if kind == "usrp_sink" else ports[::-1]))
        if kind == "usrp_sink":
            for port, sink in enumerate(self.sinks):
                self.block.connect((self.block, port), sink)
            codes = pmt.list2(pmt.intern("underflow"), pmt.intern("time_error"))
            self.events._messages = [pmt.cons(pmt.intern("uhd_async_msg"), codes)]
            self.block.message_port_register_hier_out("async_msgs")
            self.block.msg_connect(self.events, "csi", self.block, "async_msgs")

    def to_basic_block(self):
        return self.block.to_basic_block()

    def to_bool(self):
        return self.locked

    def __getattr__(self, name):
        def call(*arguments):
            check_signature(getattr(REAL[self.kind], name), arguments)
            self.calls.append(name)
            return {
                "get_num_mboards": 1,
                "get_samp_rate": self.rate,
                "get_center_freq": 2.4e9,
                "get_time_now": uhd.time_spec(self.now),
                "get_mboard_sensor_names": ["ref_locked"],
                "get_mboard_sensor": self,
            }.get(name)

        getattr(REAL[self.kind], name)
        return call


@pytest.fixture
def devices(monkeypatch):
    made = []
    for kind in REAL:
        monkeypatch.setattr(
            uhd, kind, lambda *given, kind=kind: made.append(StandIn(kind, *given)) or made[-1]
        )
    return made


def test_the_signature_check_can_fail():
    for arguments in [("2.4e9",), (2.4e9, 0, 0), ()]:
        with pytest.raises(AssertionError):
            check_signature(uhd.usrp_sink.set_center_freq, arguments)


def test_nothing_is_opened_without_a_frequency_and_a_gain(devices):
    with pytest.raises(ValueError, match="frequency and a gain"):
        ftnslp.radios.UsrpSink(LINK, frequency=2.4e9, gain=None)
    assert not devices


@pytest.mark.parametrize("radio", ["UsrpSink", "UsrpSource"])
def test_set_up_follows_gr_uhds_signatures_and_tunes_on_time(devices, radio):
    sources = {"clock_source": "external", "time_source": "external", "antenna": "TX/RX"}
    getattr(ftnslp.radios, radio)(LINK, frequency=2_400_000_000, gain=10, **sources)
    calls = devices[0].calls
    order = ["set_clock_source", "set_samp_rate", "set_time_unknown_pps", "set_command_time"]
    assert [call for call in calls if call in order] == order
    timed = calls[calls.index("set_command_time") + 1 : calls.index("clear_command_time")]
    assert timed == ["set_center_freq"] * (2 if radio == "UsrpSink" else 1)


def test_a_rounded_rate_is_fitted_or_named_and_a_wrong_frequency_refused(devices):
    link, tuning = LINK.replace(sample_rate=2.1e6), {"frequency": 2.4e9, "gain": 0}
    assert ftnslp.radios.UsrpSink(link, fit=True, **tuning).link.sample_rate == 2e6
    with pytest.raises(ValueError, match="makes 2000000 samples"):
        ftnslp.radios.UsrpSink(link, **tuning)
    with pytest.raises(ValueError, match=r"tuned to 2\.4e"):
        ftnslp.radios.UsrpSink(LINK, frequency=9e9, gain=0)


def test_the_usrp_gets_timed_bursts_and_its_events_are_counted(devices):
    radio = ftnslp.radios.UsrpSink(LINK, frequency=2.4e9, gain=0)
    graph, framer = gr.top_block(), ftnslp.blocks.Framer(LINK, frames=3)
    devices[0].now = 20.0  # long past the start that was planned
    connect_all(graph, 2, framer, radio)
    ftnslp.blocks.run(graph)
    tags = [gr.tag_to_python(tag) for tag in devices[0].sinks[0].tags()]
    starts, ends, times = (
        [tag for tag in tags if tag.key == key] for key in ("tx_sob", "tx_eob", "tx_time")
    )
    size = framer.format.samples
    assert [tag.offset for tag in starts] == [tag.offset for tag in times] == [0, size, 2 * size]
    assert [tag.offset for tag in ends] == [size - 1, 2 * size - 1, 3 * size - 1]
    seconds = [sum(tag.value) for tag in times]
    np.testing.assert_allclose(seconds, 20.05 + np.arange(3) * (size + 64) / 2e6, atol=1e-6, rtol=0)
    assert radio.faults() == {"underflows": 1, "late_bursts": 1, "lost_packets": 0, "pauses": 0}

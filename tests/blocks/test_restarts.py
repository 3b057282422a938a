"""Stopping and starting, as beside stock blocks: `lock()`, `stop()` and a second `run()`."""

import gc
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, ftnslp, gr
from gnuradio.ftnslp.blocks.chains import connect_all
from gnuradio.ftnslp.blocks.messages import byte_pdu

ours = ftnslp.blocks
SHORT = ftnslp.Link(users=2, antennas=2, subcarriers=16, lookahead="auto", constellation="16qam")
LONG = SHORT.replace(padding="cyclic", subcarriers=256)
AIR = ftnslp.Link(users=2, antennas=2, lookahead=16, nyquist_period=1.25e-6, frame_symbols=6000)
CYCLIC_AIR = AIR.replace(padding="cyclic", subcarriers=1024)


def unlock(graph):
    graph.lock()
    graph.unlock()


def stop_and_start(graph):
    graph.stop()
    graph.wait()
    graph.start()


interruptions = pytest.mark.parametrize("interrupt", [unlock, stop_and_start])
schemes = pytest.mark.parametrize(
    ("link", "precoder"),
    [(SHORT, "slp"), (LONG, "slp"), (SHORT, "zf")],
    ids=["short", "long", "zf"],
)


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture
def graph():
    graph = gr.top_block()
    yield graph
    graph.stop()
    graph.wait()


def chain(graph, link, precoder, repeat, **options):
    """Sources, transmitter, a stock block, channel and receiver."""
    labels = np.random.default_rng(0).integers(16, size=(2, 3001)).tolist()
    sources = [blocks.vector_source_b(each, repeat) for each in labels]
    transmitter = ours.Transmitter(link, precoder, **options)
    receiver = ours.Receiver(link, precoder, **options)
    channel = ours.Channel(link, ftnslp.random_channel(link), noise_variance=0)
    graph.msg_connect(channel, "csi", transmitter, "csi")
    for port, source in enumerate(sources):
        stock = blocks.multiply_const_cc(1)
        graph.connect(source, (transmitter, port), stock, (channel, port), (receiver, port))
    return labels, sources, transmitter, receiver


@interruptions
@schemes
def test_a_stream_goes_on_without_errors(graph, interrupt, link, precoder):
    _, sources, transmitter, receiver = chain(graph, link, precoder, True, scramble=True)
    meter = ours.Meter(link, power=False)
    for port, source in enumerate(sources):
        source.set_min_output_buffer(1 << 17)
        graph.connect(source, (meter, port))
        graph.connect((receiver, port), (meter, 2 + port))
    graph.start()
    for target in (15, 18, 9):
        count = meter.symbols()
        wait_for(lambda count=count: meter.symbols() > count + 50_000)
        interrupt(graph)
        transmitter.set_link(link.replace(target_sinr_db=target))  # only a tag tells the receiver
    wait_for(lambda: meter.symbols() > count + 150_000)
    assert max(meter.error_rates()) < 1e-3


@schemes
@pytest.mark.parametrize("options", [{}, {"scramble": True, "packed": True}], ids=str)
def test_a_second_run_is_as_good_as_the_first(graph, link, precoder, options):
    labels, sources, _, receiver = chain(
        graph, link, precoder, False, **{"scramble": True} | options
    )
    sinks = [blocks.vector_sink_b() for _ in sources]
    for port, sink in enumerate(sinks):
        graph.connect((receiver, port), sink)
    for runs in (1, 2, 3):
        graph.run()
        assert [sink.data() for sink in sinks] == [each * runs for each in labels]
        for source in sources:
            source.rewind()
        gc.collect()  # nothing but the flowgraph holds the channel


def test_the_single_stages_run_again_too(graph):
    link, labels = SHORT.replace(beta=0.9, alpha=0.9), list(range(16))[::-3] * 3
    paths = ftnslp.random_channel(link)
    precoder, csi = ours.SlpPrecoder(link, output="subcarriers"), ours.CsiSource(link, paths)
    stages = [ours.Mapper(link, scramble=True), precoder, ours.Modulator(link)]
    stages += [ours.ZeroPadding(link), ours.TxResampler(link), ours.Channel(link, paths, 0)]
    stages += [ours.RxResampler(link), ours.ZeroJamming(link), ours.Demapper(link, scramble=True)]
    source, sinks = blocks.vector_source_b(labels), [blocks.vector_sink_b() for _ in range(2)]
    connect_all(graph, 2, *stages)
    graph.msg_connect(csi, "csi", precoder, "csi")
    for port, sink in enumerate(sinks):
        graph.connect(source, (stages[0], port))
        graph.connect((stages[-1], port), sink)
    for _ in range(2):
        graph.run()
        source.rewind()
    assert [sink.data() for sink in sinks] == [labels * 2] * 2


@interruptions
@pytest.mark.parametrize("link", [AIR, CYCLIC_AIR], ids=["zero", "cyclic"])
@pytest.mark.parametrize("whole", [True, False], ids=["whole", "stages"])
def test_packets_go_on(graph, interrupt, link, whole):
    radio = ftnslp.radios.VirtualRadio(link, ftnslp.random_channel(link), snr_db=35, doppler_hz=0)
    transmitter, store = ours.PacketTransmitter(link, stale_frames=50), blocks.message_debug()
    receivers = [ours.PacketReceiver(link, user) for user in range(2)]
    connect_all(graph, 2, transmitter, radio)
    for user, receiver in enumerate(receivers):
        graph.connect((radio, user), receiver)
        graph.msg_connect(receiver, "feedback", transmitter, "feedback")
    last = receivers[0]
    if not whole:
        finder, deframer, last = (
            ours.Synchroniser(link),
            ours.Deframer(link),
            ours.PacketDecoder(link),
        )
        graph.connect((radio, 0), finder, deframer)
        graph.msg_connect(deframer, "out", last, "in")
    graph.msg_connect(last, "out", store, "store")
    graph.start()
    for round_ in range(1, 4):
        served = receivers[0].synchroniser.served_frames
        wait_for(lambda served=served: receivers[0].synchroniser.served_frames > served + 12)
        for _ in range(20):
            transmitter.worker.to_basic_block()._post(pmt.intern("in0"), byte_pdu({}, bytes(200)))
        wait_for(lambda round_=round_: store.num_messages() == 20 * round_)
        interrupt(graph)


@interruptions
def test_a_recording_goes_on(graph, interrupt, tmp_path):
    sink = ftnslp.radios.RecordingSink(AIR, tmp_path / "heard", user=0)
    graph.connect(blocks.vector_source_c([1], True), blocks.throttle(8, 2e5), sink)
    graph.start()
    for _ in range(2):
        size = sink.worker.taken
        wait_for(lambda size=size: sink.worker.taken > size + 10_000)
        interrupt(graph)
    graph.stop()
    graph.wait()
    source = ftnslp.radios.RecordingSource(AIR, tmp_path / "heard")
    assert source.recording.length > 20_000

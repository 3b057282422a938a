"""Any file from a File Source to a File Sink, and what the blocks say when they are miswired."""

import time

import numpy as np
import pytest
from gnuradio import blocks, ftnslp, gr
from gnuradio.ftnslp.blocks import framer
from gnuradio.ftnslp.blocks.chains import connect_all
from gnuradio.ftnslp.blocks.runtime import worker
from gnuradio.ftnslp.mac import user_context

ours = ftnslp.blocks
LINK = ftnslp.Link(users=2, antennas=2, lookahead=16, nyquist_period=1.25e-6)
AIR = LINK.replace(padding="cyclic", subcarriers=1024, frame_symbols="auto", adaptive=True)
TAPS = ftnslp.equivalent_taps(LINK, ftnslp.random_channel(LINK))


def file_ends(graph, folder, contents, first, lasts):
    for port, (content, last) in enumerate(zip(contents, lasts, strict=True)):
        (folder / f"in{port}").write_bytes(content)
        graph.connect(blocks.file_source(1, str(folder / f"in{port}")), (first, port))
        sink = blocks.file_sink(1, str(folder / f"out{port}"))
        sink.set_unbuffered(True)
        graph.connect(last, sink)


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "8psk", "16qam", "64qam"])
@pytest.mark.parametrize("content", [b"\x33" * 2000, bytes(range(4)) * 500 + b"x"], ids=len)
def test_any_file_crosses_the_plain_link(tmp_path, name, content):
    link, graph = LINK.replace(constellation=name), gr.top_block()
    options = {"scramble": True, "packed": True}
    transmitter, receiver = ours.Transmitter(link, **options), ours.Receiver(link, **options)
    channel = ours.Channel(link, ftnslp.random_channel(link), noise_variance=0)
    connect_all(graph, 2, transmitter, channel, receiver)
    graph.msg_connect(channel, "csi", transmitter, "csi")
    file_ends(graph, tmp_path, [content] * 2, transmitter, [(receiver, 0), (receiver, 1)])
    ours.run(graph)
    assert [(tmp_path / f"out{port}").read_bytes() for port in range(2)] == [content] * 2


def test_packed_bytes_are_what_gnu_radios_repacker_makes():
    link, data = LINK.replace(users=1, constellation="8psk"), list(range(255))
    graph, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(2)]
    source, repack = (
        blocks.vector_source_b(data),
        blocks.repack_bits_bb(8, 3, "", False, gr.GR_MSB_FIRST),
    )
    graph.connect(source, ours.Mapper(link, packed=True), sinks[0])
    graph.connect(source, repack, ours.Mapper(link), sinks[1])
    ours.run(graph)
    assert len(sinks[0].data()) == 680 and sinks[0].data() == sinks[1].data()


@pytest.mark.parametrize(
    ("link", "sizes"), [(AIR, (500_000, 1)), (LINK, (40_000, 9000))], ids=["cyclic", "zero"]
)
def test_byte_streams_hold_their_sources_back_and_lose_nothing(tmp_path, monkeypatch, link, sizes):
    monkeypatch.setattr(framer, "WINDOW_BYTES", 100_000)
    contents = [np.random.default_rng(size).bytes(size) for size in sizes]
    graph, transmitter = gr.top_block(), ours.PacketTransmitter(link, streams=True)
    radio = ftnslp.radios.VirtualRadio(link, ftnslp.random_channel(link), drops_per_second=30)
    receivers = [ours.PacketReceiver(link, user, stream=True) for user in range(2)]
    connect_all(graph, 2, transmitter, radio)
    for user, receiver in enumerate(receivers):
        graph.connect((radio, user), receiver)
        graph.msg_connect(receiver, "feedback", transmitter, "feedback")
    file_ends(graph, tmp_path, contents, transmitter, receivers)
    ahead = []
    inlet, delivery = transmitter._inlets[0].worker, receivers[0].decoder
    ours.run(graph, lambda: ahead.append(inlet.taken - delivery.delivered_bytes))
    assert [(tmp_path / f"out{port}").read_bytes() for port in range(2)] == contents
    assert max(ahead, default=0) < 400_000 and delivery.packets.lost > 0


@pytest.mark.parametrize(
    ("make", "source", "size"),
    [
        (lambda: ours.Transmitter(LINK, taps=TAPS, scramble=True), blocks.vector_source_b, 8),
        (lambda: ours.Mapper(LINK), blocks.vector_source_b, 8),
        (lambda: ours.Receiver(LINK.replace(guard=3, delay=3)), blocks.vector_source_c, 1),
        (lambda: ours.Channel(LINK, ftnslp.random_channel(LINK)), blocks.vector_source_c, 8),
        (lambda: ours.TxResampler(LINK), blocks.vector_source_c, 8),
        (lambda: ours.Demapper(LINK), blocks.vector_source_c, 1),
    ],
)
@pytest.mark.parametrize("lengths", [(5000, 1000), (1000, 1000)], ids=str)
def test_inputs_of_unequal_length_and_a_loose_output_are_named(capfd, make, source, size, lengths):
    graph, block = gr.top_block(), make()
    for port, length in enumerate(lengths):
        graph.connect(source([1] * length), (block, port))
    graph.connect((block, 0), blocks.null_sink(size))
    with pytest.raises(RuntimeError, match=f"{block.name()}.*connected output ports"):
        graph.start()
    graph.connect((block, 1), blocks.null_sink(size))
    ours.run(graph)
    said = "".join(capfd.readouterr())
    wanted = f"{block.name()} :warning: input 1 ended after 1000 items, so the rest of input 0"
    assert (wanted in said) == ("ended after" in said) == (lengths[0] > 1000)


def until_said(capfd, graph, text):
    said, deadline = [], time.monotonic() + 30

    def done():
        said.extend(capfd.readouterr())
        return text in "".join(said) or time.monotonic() > deadline

    ours.run(graph, done)
    return "".join(said).count(text)


@pytest.mark.parametrize("precoder", ["slp", "zf"])
def test_a_precoder_says_that_it_waits_for_csi(capfd, monkeypatch, precoder):
    monkeypatch.setattr(worker, "PATIENCE_SECONDS", 0.05)
    graph, transmitter = gr.top_block(), ours.Transmitter(LINK, precoder)
    for port in range(2):
        graph.connect(blocks.vector_source_b([0], True), (transmitter, port), blocks.null_sink(8))
    assert until_said(capfd, graph, "ftnslp_transmitter :warning: the precoder has no CSI") == 1


def test_packets_say_that_they_wait_for_csi(capfd, monkeypatch):
    monkeypatch.setattr(user_context, "PATIENCE_SECONDS", 0.05)
    graph, transmitter = gr.top_block(), ours.PacketTransmitter(AIR)
    transmitter.transmitter.send(1, b"hello")
    connect_all(graph, 2, transmitter, blocks.null_sink(8))
    assert until_said(capfd, graph, "user 1's packets wait for its CSI") == 1
